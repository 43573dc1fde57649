"""What every backtest does with its statistic."""

from numbers import Real
from typing import Any, ClassVar, TypeVar

import numpy as np
from scipy.special import chdtrc
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from segvol._estimators.parameters import Interval, check_parameters
from segvol._estimators.seeds import as_generator
from segvol._input.checks import match_columns
from segvol._input.panel import Panel, as_panel
from segvol._typing import BoolArray, Table
from segvol.backtests._input import Record, read_record

Self = TypeVar("Self", bound="Backtest")
N_SIMULATIONS = 9_999
# Equal statistics that differ by rounding must count as equally extreme.
TIE = 1e-9


class Backtest(BaseEstimator):
    """A test of whether the days on which losses passed the VaR fit its confidence."""

    confidence: float | None
    significance: float
    _parameter_constraints: ClassVar[dict[str, Any]] = {
        "confidence": [Real, None],
        "significance": [Interval(Real, 0, 1, closed="neither")],
    }

    def fit(self: Self, X: Table, y: Any = None) -> Self:
        """Test ``X``: the output of ``StressVaR.transform``, or two columns, return and VaR."""
        check_parameters(self)
        panel = as_panel(X)
        record = read_record(panel, self.confidence)
        self.statistic_, self.p_value_ = self._test(record, panel)
        self.reject_ = bool(self.p_value_ < self.significance)
        self.n_breaches_, self.n_days_ = int(record.breaches.sum()), len(record.returns)
        self.confidence_, self.n_skipped_ = record.confidence, record.skipped
        self._describe(record)
        match_columns(self, panel, reset=True)
        return self

    def predict(self, X: Table) -> Any:
        """Whether each day was a breach; never so on a day without a VaR."""
        panel, record = self._read(X)
        return panel.by_day(np.pad(record.breaches, (record.skipped, 0)), "breach")

    def score(self, X: Table, y: Any = None) -> float:
        """The p-value on ``X``."""
        panel, record = self._read(X)
        return self._test(record, panel)[1]

    def _read(self, X: Table) -> tuple[Panel, Record]:
        check_is_fitted(self)
        panel = as_panel(X)
        match_columns(self, panel, reset=False)
        return panel, read_record(panel, self.confidence)

    def _test(self, record: Record, panel: Panel) -> tuple[float, float]:
        """The statistic and its p-value."""
        raise NotImplementedError

    def _describe(self, record: Record) -> None:
        """Set the fitted attributes that only this test has."""


def chi_squared(statistic: Any, freedom: int) -> tuple[float, float]:
    """A statistic with its asymptotic p-value."""
    statistic = max(float(statistic), 0.0)
    return statistic, float(chdtrc(freedom, statistic))


def simulated(statistic: Any, record: Record, random_state: Any) -> tuple[float, float]:
    """``statistic`` of the breaches, with its p-value among independent ones at the right rate."""
    observed, rng = max(float(statistic(record.breaches)), 0.0), as_generator(random_state)

    def draw() -> BoolArray:
        return rng.random(len(record.returns)) < record.tail

    as_large = sum(statistic(draw()) >= observed - TIE for _ in range(N_SIMULATIONS))
    return observed, float((1 + as_large) / (1 + N_SIMULATIONS))
