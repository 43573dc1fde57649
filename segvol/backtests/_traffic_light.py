"""The Basel Committee's traffic light (1996)."""

from scipy.special import bdtr, bdtrc

from segvol._input.panel import Panel
from segvol.backtests._base import Backtest
from segvol.backtests._input import Record

_YELLOW_FROM, _RED_FROM = 0.95, 0.9999
# By breaches in 250 days at 99%.
_YELLOW_ADD_ONS = {5: 0.40, 6: 0.50, 7: 0.65, 8: 0.75, 9: 0.85}


class TrafficLightTest(Backtest):
    """The zone of the number of breaches. Only too many count against a model.

    With P the chance of at most that many breaches, the zone is green below 95%, red from 99.99%
    and yellow between. A sample without a breach is green however short it is.

    Parameters
    ----------
    confidence, significance
        As in :class:`KupiecTest`, whose fitted attributes it has too.

    Attributes
    ----------
    zone_ : {"green", "yellow", "red"}
    statistic_ : float
        P.
    p_value_ : float
        The chance of at least that many breaches.
    add_on_ : float
        Basel's addition to the capital multiplier. Its table is for 250 days at 99%; any other
        sample gets the entry of the count that has as high a P there.

    Examples
    --------
    >>> import numpy as np
    >>> from segvol import TrafficLightTest
    >>> returns = np.where(np.arange(250) < 6, -2.0, 0.0)
    >>> light = TrafficLightTest().fit(np.column_stack([returns, np.ones(250)]))
    >>> light.zone_, light.add_on_
    ('yellow', 0.5)
    """

    def __init__(self, confidence: float | None = None, significance: float = 0.05) -> None:
        self.confidence = confidence
        self.significance = significance

    def _test(self, record: Record, panel: Panel) -> tuple[float, float]:
        count, n_days = int(record.breaches.sum()), len(record.returns)
        at_least = bdtrc(count - 1, n_days, record.tail) if count else 1.0
        return float(bdtr(count, n_days, record.tail)), float(at_least)

    def _describe(self, record: Record) -> None:
        if self.statistic_ < _YELLOW_FROM or not self.n_breaches_:
            self.zone_, self.add_on_ = "green", 0.0
        elif self.statistic_ >= _RED_FROM:
            self.zone_, self.add_on_ = "red", 1.0
        else:
            reached = (n for n in _YELLOW_ADD_ONS if bdtr(n, 250, 0.01) >= self.statistic_ - 1e-12)
            self.zone_, self.add_on_ = "yellow", _YELLOW_ADD_ONS[next(reached, 9)]
