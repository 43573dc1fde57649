"""The base of the methods that give today's moves the size of the stress period's."""

from typing import Any, TypeVar

import numpy as np

from segvol._estimators.stored import State
from segvol._typing import BoolArray, FloatArray
from segvol.covariance import estimate_covariance
from segvol.risk.methods import _halts as halts
from segvol.risk.methods._base import Method, unit_shock
from segvol.risk.methods._matrix_form import MatrixForm

Self = TypeVar("Self", bound="Stressed")


class Stressed(Method):
    """Knows the stress period's covariance, and which assets have stopped since."""

    _mixes_units = False
    _matrix: MatrixForm | None = None

    def prepare(self, **settings: Any) -> None:
        super().prepare(**settings)
        self._mixes_units = settings.get("mixes_units", False)

    def fit(self: Self, stress: FloatArray | None, /) -> Self:
        super().fit(stress)
        self._matrix = None
        if self.stress_ is not None:
            self._habits, linear = halts.habits(self.stress_), self._linear(self.stress_)
            self._moving = self._habits[0] > 0
            self._centered, self._estimate = linear - linear.mean(axis=0), None
            if self._covariance is not None and self._root == "portfolio" and self._moving.any():
                self._estimate = self._users_covariance(linear[:, self._moving])
        return self

    def halted(self, past: FloatArray, sizes: FloatArray, /) -> BoolArray:
        """Which held assets have stopped, and keep the risk that they had in the stress period.

        Parameters
        ----------
        past : array of shape (n_days, n_assets)
        sizes : array of shape (n_assets,)

        Returns
        -------
        array of bool
        """
        if self.stress_ is None or len(past) < self._window:
            return np.zeros(len(sizes), bool)
        return halts.worth_naming(past[-self._window :], sizes, self._habits)

    def _has_stopped(self, past: FloatArray, sizes: FloatArray) -> bool:
        """Whether the window cannot stand for the book: in the matrix form, for any of it."""
        if self.stress_ is None or len(past) < self._window:
            return False
        window = past[-self._window :]
        if self._root == "portfolio":
            return halts.book_is_halted(window, sizes, self._habits)
        return bool(halts.halted(window, self._habits)[sizes != 0].any())

    def _stress_shock(self, window: FloatArray, sizes: FloatArray) -> FloatArray:
        """The assets' moves when the book gains one standard deviation of the stress period."""
        if self._root != "portfolio":
            return unit_shock(self._matrix_form(sizes).pull(window, sizes), sizes)
        pull = self._centered.T @ (self._centered @ sizes) / len(self._centered)
        if self._estimate is not None:
            pull[self._moving] = self._estimate @ sizes[self._moving]
        if not self._moving.all():
            # An asset that was still then, such as cash, has today's variance.
            today = (window - window.mean(axis=0))[:, ~self._moving]
            pull[~self._moving] = today.T @ (today @ sizes[~self._moving]) / len(today)
        return unit_shock(pull, sizes)

    def _users_covariance(self, moves: FloatArray) -> FloatArray:
        """Returns and differences are put on one scale first, since an estimator may shrink."""
        units = moves.std(axis=0) if self._mixes_units else np.ones(moves.shape[1])
        return estimate_covariance(self._covariance, moves / units) * np.outer(units, units)

    def _matrix_form(self, sizes: FloatArray) -> MatrixForm:
        """For the assets held on a day, so that unheld columns move no figure."""
        held, latest = (sizes != 0) | self._priced, self._matrix
        if latest is None or not np.array_equal(latest.held, held):
            assert self.stress_ is not None
            settings = self._compounds, self._mixes_units, self._root, self._covariance
            latest = self._matrix = MatrixForm.of(self.stress_, held, *settings)
        return latest

    def _plain_state(self) -> State:
        return {name: value for name, value in super()._plain_state().items() if name != "_matrix"}
