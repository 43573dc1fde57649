"""Engle and Manganelli's dynamic quantile test."""

from numbers import Integral
from typing import Any, ClassVar

import numpy as np
from scipy.linalg import orth

from segvol._estimators.parameters import Interval, StrOptions
from segvol._estimators.seeds import SEED_CONSTRAINT
from segvol._input.checks import check_dates, check_finite
from segvol._input.dates import in_zone_of
from segvol._input.panel import Panel, as_panel
from segvol._typing import BoolArray, FloatArray, Seed
from segvol.backtests._base import Backtest, chi_squared, simulated
from segvol.backtests._input import Record

_RANK_TOLERANCE = 1e-9


class DQTest(Backtest):
    """Could the breaches have been foreseen?

    It regresses each day's breach, less its nominal chance, on a constant, the day's VaR and the
    breaches of earlier days. The degrees of freedom are the rank of those regressors.

    Parameters
    ----------
    lags : int
    confidence, significance
        As in :class:`KupiecTest`, whose fitted attributes it has too.
    regressors : table, Series, "squared_return" or function, optional
        More regressors, each known on the eve of its day. A table is matched by date or else by
        position. ``"squared_return"`` is yesterday's. A function maps the tested days' returns
        and VaR to a table, and must do its own lagging.
    p_value, random_state
        As in :class:`ChristoffersenTest`.

    Examples
    --------
    >>> import numpy as np
    >>> from segvol import DQTest
    >>> returns = np.zeros(500)
    >>> returns[100:110:2] = -2
    >>> DQTest().fit(np.column_stack([returns, np.ones(500)])).reject_
    True
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **Backtest._parameter_constraints,
        "lags": [Interval(Integral, 0, None, closed="left")],
        "regressors": ["array-like", StrOptions({"squared_return"}), callable, None],
        "p_value": [StrOptions({"asymptotic", "simulated"})],
        "random_state": SEED_CONSTRAINT,
    }

    def __init__(
        self,
        lags: int = 4,
        confidence: float | None = None,
        significance: float = 0.05,
        regressors: Any = None,
        p_value: str = "asymptotic",
        random_state: Seed = 0,
    ) -> None:
        self.lags = lags
        self.confidence = confidence
        self.significance = significance
        self.regressors = regressors
        self.p_value = p_value
        self.random_state = random_state

    def _test(self, record: Record, panel: Panel) -> tuple[float, float]:
        from statsmodels.regression.linear_model import OLS

        n_days, lags, tail = len(record.returns), self.lags, record.tail
        skip = max(lags, isinstance(self.regressors, str))
        if n_days < skip + 2:
            raise ValueError(
                f"DQTest(lags={lags}) needs {skip + 2} days with a VaR; n_samples={n_days}."
            )
        known = np.column_stack([record.value_at_risk, self._extra(record, panel, skip)])[skip:]
        # Standardised, so that neither the rank nor the fit depends on the units.
        known = known[:, np.ptp(known, axis=0) > 1e-12 * np.abs(known).max(axis=0)]
        known = (known - known.mean(axis=0)) / known.std(axis=0)

        def regression(breaches: BoolArray) -> tuple[FloatArray, FloatArray]:
            earlier = [breaches[skip - lag : n_days - lag] for lag in range(1, lags + 1)]
            design = np.column_stack([np.ones(n_days - skip), known, *earlier]).astype(float)
            return (breaches[skip:] - tail) / np.sqrt(tail * (1 - tail)), design

        def statistic(breaches: BoolArray) -> float:
            """Thousands of regressions need only their fitted values, and NumPy is quicker."""
            hits, design = regression(breaches)
            return float(hits @ design @ np.linalg.lstsq(design, hits, rcond=_RANK_TOLERANCE)[0])

        if self.p_value == "simulated":
            return simulated(statistic, record, self.random_state)
        hits, design = regression(record.breaches)
        # Without breaches, or with a constant VaR, some regressors repeat others.
        basis = orth(design, _RANK_TOLERANCE)
        fitted = OLS(hits, basis, hasconst=False).fit().fittedvalues
        return chi_squared(fitted @ fitted, basis.shape[1])

    def _extra(self, record: Record, panel: Panel, skip: int) -> FloatArray:
        """The user's regressors on the tested days."""
        given, n_days = self.regressors, len(record.returns)
        if given is None:
            return np.empty((n_days, 0))
        if isinstance(given, str):
            return np.roll(record.returns, 1)[:, None] ** 2
        if callable(given):
            given = given(record.returns.copy(), record.value_at_risk.copy())
        flat = np.ndim(given) == 1 and not hasattr(given, "to_frame")
        table, tested = (
            as_panel(np.c_[given] if flat else given, "regressors"),
            panel[record.skipped :],
        )
        check_dates(table, "regressors")
        if table.dates is not None and tested.dates is not None:
            rows = table.dates.get_indexer(in_zone_of(tested.dates, table.dates))
            values = np.where((rows >= 0)[:, None], table.values[rows], np.nan)
        elif len(table) in (len(panel), n_days):
            values = table.values[-n_days:]
        else:
            raise ValueError(f"regressors has {len(table)} rows for the {len(panel)} days of X.")
        used = Panel(values[skip:], tested.days[skip:], table.columns)
        check_finite(used, "regressors", way_out="Each tested day needs a value.")
        return values
