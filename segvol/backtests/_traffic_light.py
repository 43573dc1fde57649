"""The Basel Committee's traffic light (1996)."""

from collections.abc import Sequence
from numbers import Integral
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import bdtr, bdtrc

from segvol._estimators.parameters import Interval
from segvol._input.panel import Panel
from segvol._typing import IntArray
from segvol.backtests._base import Backtest
from segvol.backtests._input import Record

_YELLOW_FROM, _RED_FROM = 0.95, 0.9999
# The add-on to the capital multiplier, by the number of breaches in 250 days at 99%.
_YELLOW_ADD_ONS = {5: 0.40, 6: 0.50, 7: 0.65, 8: 0.75, 9: 0.85}


class TrafficLightTest(Backtest):
    """The zone of the latest year's number of breaches. Only too many count against a model.

    With P the chance of at most that many breaches, the zone is green below 95%, red from 99.99%
    and yellow between. A sample without a breach is green however short it is.

    Parameters
    ----------
    confidence, significance
        As in :class:`KupiecTest`, whose fitted attributes it has too, for the days judged.
    window : int or None
        The latest days to judge. ``None`` pools all days, as Cho and Korkas do.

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
    history_, breach_history_ : Series
        The zone, and the number of breaches, of the window that ends on each day.
    worst_year_ : Series
        The ``start``, ``end``, ``n_breaches`` and ``zone`` of the latest window with most breaches.

    References
    ----------
    Basel Committee on Banking Supervision (1996), "Supervisory framework for the use of backtesting
    in conjunction with the internal models approach to market risk capital requirements".

    Examples
    --------
    >>> import numpy as np
    >>> from segvol import TrafficLightTest
    >>> returns = np.where(np.arange(250) < 6, -2.0, 0.0)
    >>> light = TrafficLightTest().fit(np.column_stack([returns, np.ones(250)]))
    >>> light.zone_, light.add_on_
    ('yellow', 0.5)
    """

    _parameter_constraints: ClassVar[dict[str, Sequence[object]]] = {
        **Backtest._parameter_constraints,
        "window": [Interval(Integral, 1, None, closed="left"), None],
    }

    def __init__(
        self, confidence: float | None = None, significance: float = 0.05, window: int | None = 250
    ) -> None:
        self.confidence = confidence
        self.significance = significance
        self.window = window

    def _judged(self, record: Record) -> Record:
        return record if self.window is None else record.latest(self.window)

    def _test(self, record: Record, panel: Panel) -> tuple[float, float]:
        count, n_days = int(record.breaches.sum()), len(record.returns)
        at_least = bdtrc(count - 1, n_days, record.tail) if count else 1.0
        return float(bdtr(count, n_days, record.tail)), float(at_least)

    def _describe(self, record: Record, panel: Panel) -> None:
        self.zone_ = str(zones(self.n_breaches_, self.n_days_, record.tail))
        self.add_on_ = add_on(self.n_breaches_, self.n_days_, record.tail)

        n_days, days = (
            min(self.window or len(record.rows), len(record.rows)),
            panel.days[record.rows],
        )
        sums = np.append(0, np.cumsum(record.breaches))
        counts, ends = sums[n_days:] - sums[:-n_days], days[n_days - 1 :]
        self.breach_history_ = pd.Series(counts, ends, name="n_breaches")
        self.history_ = pd.Series(zones(counts, n_days, record.tail), ends, name="zone")
        at = len(counts) - 1 - int(counts[::-1].argmax())
        worst = days[at], ends[at], int(counts[at]), self.history_.iloc[at]
        self.worst_year_ = pd.Series(worst, ["start", "end", "n_breaches", "zone"], object)


def zones(counts: int | IntArray, n_days: int | IntArray, tail: float) -> NDArray[np.str_]:
    """The zone of each number of breaches."""
    chances = np.where(np.asarray(counts) > 0, bdtr(counts, n_days, tail), 0)
    return np.select([chances >= _RED_FROM, chances >= _YELLOW_FROM], ["red", "yellow"], "green")


def add_on(count: int, n_days: int, tail: float) -> float:
    """The addition to the capital multiplier: that of a count as improbable in Basel's table."""
    chance = bdtr(count, n_days, tail)
    reached = (n for n in _YELLOW_ADD_ONS if bdtr(n, 250, 0.01) >= chance - 1e-12)
    yellow = _YELLOW_ADD_ONS[next(reached, 9)]
    return {"green": 0.0, "yellow": yellow, "red": 1.0}[str(zones(count, n_days, tail))]
