"""Engle and Manganelli's dynamic quantile test."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations_with_replacement
from numbers import Integral
from typing import ClassVar

import numpy as np
from scipy.linalg import orth
from scipy.sparse import csr_array

from segvol._estimators.parameters import Interval, StrOptions
from segvol._estimators.seeds import SEED_CONSTRAINT
from segvol._input.checks import check_dates, check_finite
from segvol._input.dates import in_zone_of
from segvol._input.panel import Panel, as_panel
from segvol._typing import FloatArray, Seed, Table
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

    References
    ----------
    R. F. Engle and S. Manganelli (2004), "CAViaR: conditional autoregressive value at risk by
    regression quantiles", Journal of Business and Economic Statistics 22, 367-381.

    Examples
    --------
    >>> import numpy as np
    >>> from segvol import DQTest
    >>> returns = np.zeros(500)
    >>> returns[100:110:2] = -2
    >>> DQTest().fit(np.column_stack([returns, np.ones(500)])).reject_
    True
    """

    _parameter_constraints: ClassVar[dict[str, Sequence[object]]] = {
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
        regressors: Table = None,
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

        if self.p_value == "simulated":
            fixed = orth(np.column_stack([np.ones(n_days - skip), known]), _RANK_TOLERANCE)
            statistic = partial(_explained, fixed=fixed, lags=lags, tail=tail)
            return simulated(statistic, record, self.random_state)
        earlier = [record.breaches[skip - lag : n_days - lag] for lag in range(1, lags + 1)]
        design = np.column_stack([np.ones(n_days - skip), known, *earlier]).astype(float)
        hits = (record.breaches[skip:] - tail) / np.sqrt(tail * (1 - tail))
        # Without breaches, or with a constant VaR, some regressors repeat others.
        basis = orth(design, _RANK_TOLERANCE)
        return chi_squared(((hits @ basis) ** 2).sum(), basis.shape[1])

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
            Panel(panel.values[record.rows], panel.days[record.rows]),
        )
        check_dates(table, "regressors")
        if table.dates is not None and tested.dates is not None:
            rows = table.dates.get_indexer(in_zone_of(tested.dates, table.dates))
            values = np.where((rows >= 0)[:, None], table.values[rows], np.nan)
        elif len(table) in (len(panel), n_days):
            values = table.values if len(table) == n_days else table.values[record.rows]
        else:
            raise ValueError(f"regressors has {len(table)} rows for the {len(panel)} days of X.")
        used = Panel(values[skip:], tested.days[skip:], table.columns)
        check_finite(used, "regressors", way_out="Each tested day needs a value.")
        return values


def _explained(series: csr_array, fixed: FloatArray, lags: int, tail: float) -> FloatArray:
    """The statistic of many series at once, from sums over their few breaches.

    ``fixed`` is an orthonormal basis of the regressors that are the same for all of them.
    """
    n_days, n_used = series.shape[1], len(fixed)
    today, *earlier = (series[:, n_days - n_used - lag : n_days - lag] for lag in range(lags + 1))
    on_fixed = today @ fixed - tail * fixed.sum(axis=0)
    explained = (on_fixed**2).sum(axis=1)
    if lags:
        shared = np.stack([lagged @ fixed for lagged in earlier], axis=1)
        products = np.empty((series.shape[0], lags, lags))
        for a, b in combinations_with_replacement(range(lags), 2):
            products[:, a, b] = products[:, b, a] = earlier[a].multiply(earlier[b]).sum(axis=1)
        values, vectors = np.linalg.eigh(products - shared @ shared.transpose(0, 2, 1))
        crossed = np.array([a.multiply(today).sum(axis=1) - tail * a.sum(axis=1) for a in earlier])
        left = crossed.T - np.einsum("slk,sk->sl", shared, on_fixed)
        along = np.einsum("sl,slk->sk", left, vectors)
        explained += (along**2 / np.where(values > 1e-7, values, np.inf)).sum(axis=1)
    return explained / (tail * (1 - tail))
