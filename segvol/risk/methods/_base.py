"""What segvol's own VaR methods share."""

from typing import Any, ClassVar, TypeVar

import numpy as np

from segvol._estimators.parameters import Constraints, check_parameters
from segvol._estimators.stored import Estimator
from segvol._typing import BoolArray, FloatArray
from segvol.portfolio import to_additive, to_earnings
from segvol.protocols import CovarianceEstimator

Self = TypeVar("Self", bound="Method")
# Profits this small beside the positions' own are rounding error, as in a perfect hedge.
ROUNDING = 1e-9


class Method(Estimator):
    """Keeps the model's settings and the stress period's days."""

    _parameter_constraints: ClassVar[Constraints] = {}
    thread_safe: ClassVar[bool] = True
    # These hold for a method that is used on its own, without :meth:`prepare`.
    _window, _root = 250, "portfolio"
    _covariance: CovarianceEstimator | None = None
    _compounds: BoolArray = np.zeros(1, bool)
    _priced: BoolArray = np.zeros(1, bool)

    def prepare(self, **settings: Any) -> None:
        """Take the settings of the model that holds this method.

        Parameters
        ----------
        **settings
            As :class:`segvol.protocols.VaRMethod` lists them.
        """
        self._window, self._root = settings["window"], settings["root"]
        self._covariance = settings["covariance"]
        self._compounds, self._priced = settings["compounds"], settings["priced"]

    def fit(self: Self, stress: FloatArray | None, /) -> Self:
        """Keep the stress period's moves, as ``stress_``.

        Parameters
        ----------
        stress : array of shape (n_days, n_assets), or None
            ``None`` gives the plain VaR.

        Returns
        -------
        self
        """
        check_parameters(self)
        self.stress_ = None if stress is None else np.array(stress, dtype=float)
        return self

    @property
    def rows_needed(self) -> int:
        """The history that a day needs."""
        return self._window

    def _linear(self, moves: FloatArray) -> FloatArray:
        """What is rescaled: earnings, so that a hedge stays one; in the paper's form, log moves."""
        return to_earnings(moves, self._compounds) if self._root == "portfolio" else moves

    def _additive(self, linear: FloatArray) -> FloatArray:
        """The reverse of :meth:`_linear`."""
        return to_additive(linear, self._compounds) if self._root == "portfolio" else linear

    def _is_riskless(self, window: FloatArray, sizes: FloatArray) -> bool:
        """Whether the positions cancel on every day of the window and of the stress period."""
        if self._priced.any():
            return False
        for moves in (window[-5:], window, self.stress_):
            earnings = to_earnings(window if moves is None else moves, self._compounds)
            if (np.abs(earnings @ sizes) > ROUNDING * (np.abs(earnings) @ np.abs(sizes))).any():
                return False
        return True


def unit_shock(pull: FloatArray, sizes: FloatArray) -> FloatArray:
    """The assets' expected moves when the book gains one standard deviation.

    ``pull`` is each asset's covariance with the book's profit.
    """
    return pull / (np.sqrt(max(float(pull @ sizes), 0.0)) or np.inf)
