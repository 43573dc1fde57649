"""Kupiec's tests of the number of breaches and of the wait for the first."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from scipy.special import xlogy

from segvol._estimators.parameters import StrOptions
from segvol._input.panel import Panel
from segvol._typing import FloatArray, IntArray
from segvol.backtests._base import TIE, Backtest, chi_squared
from segvol.backtests._input import Record

Counts = int | IntArray | FloatArray


def coverage_ratio(n_breaches: Counts, n_days: Counts, tail: float) -> FloatArray:
    """Twice the log ratio of the binomial likelihoods at the observed rate and at ``tail``."""
    rate = n_breaches / n_days
    return 2 * (
        xlogy(n_breaches, rate / tail) + xlogy(n_days - n_breaches, (1 - rate) / (1 - tail))
    )


class KupiecTest(Backtest):
    """Are there as many breaches as the confidence implies? Too few reject as well.

    Parameters
    ----------
    kind : {"pof", "tff"}
        Proportion of failures, or time to first failure. Without any breach the two agree.
    confidence : float, optional
        By default that in the ``confidence`` column of ``X``, else 0.99.
    significance : float
    p_value : {"asymptotic", "exact"}
        From the chi-squared distribution, or from the binomial or geometric one, which is the
        better choice for short samples.

    Attributes
    ----------
    statistic_, p_value_, confidence_ : float
    reject_ : bool
    n_breaches_, n_days_, n_skipped_ : int
        The last counts the days that are not tested, for lack of a VaR or an observed return.
    first_breach_ : int or None
        Its day, counted from 1.

    References
    ----------
    P. H. Kupiec (1995), "Techniques for verifying the accuracy of risk measurement models", Journal
    of Derivatives 3, 73-84.

    Examples
    --------
    >>> import numpy as np
    >>> from segvol import KupiecTest
    >>> quiet_year = np.column_stack([np.zeros(250), np.ones(250)])
    >>> round(KupiecTest().fit(quiet_year).p_value_, 3)
    0.025
    """

    _parameter_constraints: ClassVar[dict[str, Sequence[object]]] = {
        **Backtest._parameter_constraints,
        "kind": [StrOptions({"pof", "tff"})],
        "p_value": [StrOptions({"asymptotic", "exact"})],
    }

    def __init__(
        self,
        kind: str = "pof",
        confidence: float | None = None,
        significance: float = 0.05,
        p_value: str = "asymptotic",
    ) -> None:
        self.kind = kind
        self.confidence = confidence
        self.significance = significance
        self.p_value = p_value

    def _test(self, record: Record, panel: Panel) -> tuple[float, float]:
        from scipy.stats import binom

        breaches, tail = record.breaches, record.tail
        n_days = len(breaches)
        outcomes = np.arange(n_days + 1)
        if self.kind == "pof":
            observed, chances = int(breaches.sum()), binom.pmf(outcomes, n_days, tail)
            statistics = coverage_ratio(outcomes, n_days, tail)
        else:
            # An outcome is the number of days before the first breach; all of them, if none came.
            observed, ended = int(np.append(breaches, True).argmax()), (outcomes < n_days) * 1
            chances = (1 - tail) ** outcomes * tail**ended
            statistics = coverage_ratio(ended, outcomes + ended, tail)
        statistic, p_value = chi_squared(statistics[observed], 1)
        if self.p_value == "exact":
            p_value = min(float(chances[statistics >= statistic - TIE].sum()), 1.0)
        return statistic, p_value

    def _describe(self, record: Record, panel: Panel) -> None:
        self.first_breach_ = int(record.breaches.argmax()) + 1 if record.breaches.any() else None
