"""Christoffersen's tests of whether breaches follow one another."""

from collections.abc import Sequence
from functools import partial
from typing import ClassVar

import numpy as np
from scipy.sparse import csr_array
from scipy.special import xlogy

from segvol._estimators.parameters import StrOptions
from segvol._estimators.seeds import SEED_CONSTRAINT
from segvol._input.panel import Panel
from segvol._typing import FloatArray, Seed
from segvol.backtests._base import Backtest, as_series, chi_squared, simulated
from segvol.backtests._input import Record
from segvol.backtests._kupiec import coverage_ratio


class ChristoffersenTest(Backtest):
    """Is a breach likelier on the day after a breach?

    Parameters
    ----------
    kind : {"conditional_coverage", "independence"}
        Conditional coverage adds Kupiec's proportion of failures to the independence statistic.
    confidence, significance
        As in :class:`KupiecTest`, whose fitted attributes it has too.
    p_value : {"asymptotic", "simulated"}
        Simulation, of 9,999 series of independent breaches, is better for short samples.
    random_state : int, Generator or RandomState, optional

    References
    ----------
    P. F. Christoffersen (1998), "Evaluating interval forecasts", International Economic Review 39,
    841-862.

    Examples
    --------
    >>> import numpy as np
    >>> from segvol import ChristoffersenTest
    >>> returns = np.zeros(500)
    >>> returns[100:105] = -2
    >>> ChristoffersenTest().fit(np.column_stack([returns, np.ones(500)])).reject_
    True
    """

    _parameter_constraints: ClassVar[dict[str, Sequence[object]]] = {
        **Backtest._parameter_constraints,
        "kind": [StrOptions({"conditional_coverage", "independence"})],
        "p_value": [StrOptions({"asymptotic", "simulated"})],
        "random_state": SEED_CONSTRAINT,
    }

    def __init__(
        self,
        kind: str = "conditional_coverage",
        confidence: float | None = None,
        significance: float = 0.05,
        p_value: str = "asymptotic",
        random_state: Seed = 0,
    ) -> None:
        self.kind = kind
        self.confidence = confidence
        self.significance = significance
        self.p_value = p_value
        self.random_state = random_state

    def _test(self, record: Record, panel: Panel) -> tuple[float, float]:
        both = self.kind == "conditional_coverage"
        statistic = partial(_joint_ratio, tail=record.tail) if both else _independence_ratio
        if self.p_value == "simulated":
            return simulated(statistic, record, self.random_state)
        return chi_squared(statistic(as_series(record))[0], 1 + both)


def _independence_ratio(series: csr_array) -> FloatArray:
    before, after, n_pairs = series[:, :-1], series[:, 1:], series.shape[1] - 1
    both = before.multiply(after).sum(axis=1)
    ended, began = before.sum(axis=1) - both, after.sum(axis=1) - both
    counts = np.array([[n_pairs - both - ended - began, began], [ended, both]])
    expected = counts.sum(axis=1)[:, None] * counts.sum(axis=0) / max(n_pairs, 1)
    return 2 * xlogy(counts, counts / np.maximum(expected, 1e-300)).sum(axis=(0, 1))


def _joint_ratio(series: csr_array, tail: float) -> FloatArray:
    return _independence_ratio(series) + coverage_ratio(series.sum(axis=1), series.shape[1], tail)
