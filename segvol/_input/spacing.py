"""How far apart rows are, and the words for that."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

DAY = pd.Timedelta(days=1)
_ROWS_IN_A_YEAR = 250
# Each unit, from the longest, with the least step that counts as one of it.
_UNITS = {
    "year": 360 * DAY,
    "quarter": 88 * DAY,
    "month": 27.5 * DAY,
    "week": 6.5 * DAY,
    "day": 0.9 * DAY,
    "hour": pd.Timedelta(hours=1),
    "minute": pd.Timedelta(minutes=1),
    "second": pd.Timedelta(seconds=1),
}


@dataclass(frozen=True)
class Spacing:
    """A row stands for ``count`` of a ``unit``, such as a week. Undated rows count as days."""

    unit: str = "day"
    count: int = 1
    step: pd.Timedelta = DAY
    rows_in_a_year: int = _ROWS_IN_A_YEAR

    @classmethod
    def of(cls, dates: pd.DatetimeIndex | None) -> "Spacing":
        """From the usual step between ``dates``."""
        if dates is None or len(dates) < 3:
            return cls()
        clock = dates.tz_localize(None)
        # Below the median, so that weekends and nights do not count in a few rows.
        step = pd.Timedelta(np.quantile(np.diff(clock), 0.4, method="lower"))
        unit = next((unit for unit, least in _UNITS.items() if step >= least), "second")
        count = max(int(step / _UNITS[unit]), 1)
        if unit == "day" and step < 4 * DAY:
            return cls()
        years = (clock.max() - clock.min()) / DAY / 365.25
        return cls(unit, count, step, max(round((len(clock) - 1) / years), 1))

    @property
    def noun(self) -> str:
        """What one row is called: "day", "week", or "row" where it holds several units."""
        return self.unit if self.count == 1 else "row"

    def horizon(self, n_rows: int, spelled: bool = False) -> str:
        """Such as "10-day" or "30-minute"; with ``spelled``, "one-week" for "1-week"."""
        length = n_rows * self.count
        return f"{'one' if spelled and length == 1 else length}-{self.unit}"

    @property
    def slack(self) -> pd.Timedelta:
        """The longest time between two rows that leaves none out: a step, or a long weekend."""
        return max(1.5 * self.step, 5 * DAY)
