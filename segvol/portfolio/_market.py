"""The prices and exchange rates of the day on which positions are valued."""

from collections.abc import Hashable
from math import isnan, log, nan
from typing import NamedTuple

import numpy as np
import pandas as pd

from segvol._input.dates import format_day
from segvol._input.panel import Panel
from segvol.portfolio._currencies import major, share_of_major
from segvol.portfolio._rate_checks import check_time_zone, warn_of_contradiction
from segvol.portfolio._rates import NoRate, Pair, Rates
from segvol.portfolio.claims import Remarks

# A last price is stale if it is more than this many rows behind the others'.
_STALE_ROWS = 5
# The ``max_gap`` of a rate. On a single day, that is some eight weeks.
_OLDEST_RATE = 10
# A last rate is doubted if it is this far, in logs, from the median of the five before it.
_LEAP = 0.2


class LastPrice(NamedTuple):
    """An asset's, with its date."""

    price: float = nan
    day: str = ""
    is_stale: bool = False


class Market:
    """As of the end of ``day``; by default, of the last of the prices, or else of the rates."""

    def __init__(self, prices: Panel | None, rates: Rates, day: pd.Timestamp | None) -> None:
        self.rates, self.has_prices = rates, prices is not None
        self._last = {} if prices is None else _last_prices(_up_to(prices, day))
        self._day = _day_of_rates(prices, rates, day)
        self._known_rates: dict[tuple[str, str], float] = {}

    def last(self, asset: Hashable) -> LastPrice:
        """NaN for an asset that has none."""
        return self._last.get(asset) or LastPrice()

    def rate(self, source: str, target: str) -> float:
        """Units of ``target`` for one of ``source``; NaN if the rates do not say."""
        if (source, target) not in self._known_rates:
            try:
                rate = float(self.rates.between(source, target, self._day, _OLDEST_RATE)[-1])
            except NoRate:
                rate = nan
            self._known_rates[source, target] = rate
        return self._known_rates[source, target]

    def checked_rate(self, source: str, home: str, name: str, remarks: Remarks) -> float:
        """:meth:`rate`, for converting the position ``name``. It must exist, and is told."""
        try:
            route = self.rates.route(home, source)
        except NoRate as error:
            raise ValueError(f"{name!r} is in {source}, but {error}.") from None
        if isnan(rate := self.rate(source, home)):
            raise ValueError(
                f"there is no rate from {source} to {home} near {self._day.day(0)}. Give later "
                f"rates, or set as_of=."
            )
        days = [self._check(pair, remarks) for pair, _ in route]
        in_majors = share_of_major(source) / share_of_major(home) / rate
        remarks.note(
            f"values in {major(source)} are converted at {in_majors:.6g} {major(source)} for one "
            f"{major(home)}, as of {min(days)}."
        )
        return rate

    def _check(self, pair: Pair, remarks: Remarks) -> str:
        """Tell of the faults of a pair's latest rate, and give its date."""
        check_time_zone(pair, self._day)
        warn_of_contradiction(pair, self.rates, self._day)
        known = pair.rates.iloc[: int(pair.rows_on(self._day)[0][0]) + 1]
        stamp, today = known.index[-1], self._day.dates
        if today is not None:
            stamp = stamp.tz_localize(None).normalize()
            if today[0].tz_localize(None).normalize() - stamp > self._day.spacing.slack:
                remarks.doubt(
                    f"the last rate is old, for values of {self._day.day(0)}: {{}}.",
                    f"{known.name!r} on {format_day(stamp)}",
                )
        usual = known.iloc[-6:-1].median() if len(known) > 1 else nan
        if abs(log(known.iloc[-1] / usual)) > _LEAP:
            remarks.doubt(
                "the rate that converts its values is far from those just before it: {}.",
                f"{known.name!r} {known.iloc[-1]:.6g} against {usual:.6g}",
            )
        return format_day(stamp)


def _up_to(prices: Panel, day: pd.Timestamp | None) -> Panel:
    if day is None or prices.dates is None:
        return prices
    if not (n_rows := int((prices.dates.tz_localize(None) <= day).sum())):
        raise ValueError(f"the prices start after as_of={format_day(day.floor('D'))}.")
    return prices[:n_rows]


def _last_prices(prices: Panel) -> dict[Hashable, LastPrice]:
    ages = np.isfinite(prices.values)[::-1].argmax(axis=0)
    rows = len(prices) - 1 - ages
    days = {row: prices.day(row) for row in set(rows.tolist())}
    return {
        asset: LastPrice(float(prices.values[row, at]), days[row], bool(ages[at] > _STALE_ROWS))
        for at, (asset, row) in enumerate(zip(prices.assets, rows.tolist(), strict=True))
    }


def _day_of_rates(prices: Panel | None, rates: Rates, day: pd.Timestamp | None) -> Panel:
    if day is not None:
        days: pd.Index = pd.DatetimeIndex([day.floor("D")])
    elif prices is not None and prices.dates is not None:
        days = prices.dates[-1:]
    else:
        ends = [pair.rates.index[-1:] for pair in rates.pairs] or [pd.RangeIndex(1)]
        days = max(ends, key=lambda end: end[0])
    return Panel(np.empty((1, 0)), days)
