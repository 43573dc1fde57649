"""The stress period's own days."""

from typing import ClassVar

from segvol._typing import FloatArray
from segvol.risk._measures import overlapping
from segvol.risk.methods._base import Method


class Replay(Method):
    """``method="replay"``: the stress period's days as they were, applied to today's positions.

    This is what banks call historical simulation. Without a stress period, the days are the last
    ``window``. Several days' moves overlap, and compound.

    Attributes
    ----------
    stress_ : array of shape (n_days, n_assets), or None

    References
    ----------
    P. Jorion (2006), Value at Risk, third edition, McGraw-Hill.

    Examples
    --------
    >>> import numpy as np
    >>> from segvol.risk import Replay
    >>> stress = np.array([[-1.0], [-2.0], [4.0]])
    >>> Replay().fit(stress).scenarios(stress[:0], np.ones(1), 2).ravel()
    array([-3.,  2.])
    """

    ignores_positions: ClassVar[bool] = True
    overlaps = True

    @property
    def rows_needed(self) -> int:
        """The history that a day needs: none, if there is a stress period."""
        return self._window if self.stress_ is None else 0

    def scenarios(self, past: FloatArray, sizes: FloatArray, horizon: int, /) -> FloatArray:
        """The moves over each run of ``horizon`` days.

        Parameters
        ----------
        past : array of shape (n_days, n_assets)
            The rows before the day.
        sizes : array of shape (n_assets,)
            Not used.
        horizon : int

        Returns
        -------
        array of shape (n_scenarios, n_assets)
        """
        moves = past[-self._window :] if self.stress_ is None else self.stress_
        if len(moves) < horizon:
            what = f"window={self._window}" if self.stress_ is None else "The stress period"
            raise ValueError(f"{what} has too few rows ({len(moves)}) for horizon={horizon}.")
        return overlapping(moves, horizon)
