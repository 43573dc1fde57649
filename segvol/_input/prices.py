"""A user's frame of prices, reduced to one close for each asset and day."""

import re
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from segvol._input.checks import check_dates
from segvol._input.labels import FIELDS, PRICES, are_fields, best, key, split_label
from segvol._input.notices import tell
from segvol._input.panel import Panel, as_panel
from segvol._input.spacing import DAY, Spacing
from segvol._typing import Table
from segvol.exceptions import CalendarWarning, ReadingWarning

# Adjusted closes give returns, but a share is worth the price at which it traded.
_LAST_RESORTS = [name for name in PRICES if re.search("adj|return|rate|value", name)]
TRADED_PRICES = [name for name in PRICES if name not in _LAST_RESORTS] + _LAST_RESORTS


def price_panel(prices: Table, ranking: list[str] = PRICES) -> Panel:
    """The closes of ``prices``, checked for their order, with one row a day."""
    if isinstance(prices, pd.DataFrame):
        prices = closes(prices, ranking)
    panel = as_panel(prices, "prices")
    if panel.container == "polars":
        chosen = closes(pd.DataFrame(panel.values, columns=panel.columns), ranking)
        panel = replace(panel, values=chosen.to_numpy(), columns=chosen.columns)
    check_dates(panel, "prices")
    if panel.dates is not None:
        daily = one_row_a_day(pd.DataFrame(panel.values, panel.dates))
        if len(daily) != len(panel):
            tell(
                "Daily prices stamped at different hours were put on one row a day", CalendarWarning
            )
            panel = replace(panel, values=daily.to_numpy(), index=daily.index)
    return panel


def closes(frame: pd.DataFrame, ranking: list[str] = PRICES) -> pd.DataFrame:
    """Each asset's best price, if the columns hold several fields."""
    parts = _assets_and_fields(frame.columns)
    if parts is None or len({key(field) for _, field in parts}) < 2:
        return frame
    filled = frame.notna().any().to_numpy()
    offered: dict[object, dict[str, int]] = {}
    for column, (asset, field) in enumerate(parts):
        if filled[column]:
            offered.setdefault(asset, {})[field] = column
    chosen = {a: own for a, fields in offered.items() if (own := best(list(fields), ranking))}
    if not chosen:
        raise ValueError(
            f"prices has the fields {sorted({field for _, field in parts})}, and none is a close. "
            f"Select the one to use."
        )
    lacking = [asset for asset, _ in parts if asset not in chosen]
    tell(
        f"prices has several fields; using {' or '.join(map(repr, dict.fromkeys(chosen.values())))}"
        + (f", and leaving out {list(dict.fromkeys(lacking))}, which lack it" if lacking else ""),
        ReadingWarning,
    )
    columns = [offered[asset][field] for asset, field in chosen.items()]
    return frame.iloc[:, columns].set_axis([a or field for a, field in chosen.items()], axis=1)


def _assets_and_fields(columns: pd.Index) -> list[tuple[object, str]] | None:
    if columns.nlevels > 1:
        levels = [[str(label) for label in columns.unique(at)] for at in range(columns.nlevels)]
        shares = [np.mean([key(label) in FIELDS for label in level]) for level in levels]
        at = int(np.argmax(shares))
        if not are_fields(levels[at], None):
            return None
        return list(zip(columns.droplevel(at), map(str, columns.get_level_values(at)), strict=True))
    labels = [str(label) for label in columns]
    split = [split_label(label) if re.search(r"[\W_]", label) else None for label in labels]
    if all(split) and not all(key(label) in FIELDS for label in labels):
        return [part for part in split if part]
    known = sum(key(label) in FIELDS for label in labels)
    fields = known >= 2 and 2 * known > len(labels) and are_fields(labels, None)
    return [("", label) for label in labels] if fields else None


def check_one_calendar(panel: Panel, assets: list[int]) -> None:
    """Refuse weeks or months that end on different days, whose rows would take turns."""
    if panel.dates is None or len(assets) < 2:
        return
    present = np.isfinite(panel.values[:, assets])
    if present.all():
        return
    calendars = {row.tobytes(): (asset, row) for asset, row in zip(assets, present.T, strict=True)}
    spaced = []
    for asset, row in calendars.values():
        spacing = Spacing.of(panel.dates[row])
        if row.sum() > 5 and spacing.step < 6 * DAY:
            return
        spaced += [(asset, row, spacing)] if row.sum() > 5 else []
    for (one, own, spacing), (other, theirs, alike) in combinations(spaced, 2):
        rows = np.flatnonzero(own), np.flatnonzero(theirs)
        both = slice(max(rows[0][0], rows[1][0]), min(rows[0][-1], rows[1][-1]))
        apart = min((own & ~theirs)[both].sum(), (theirs & ~own)[both].sum())
        if alike.unit == spacing.unit and apart > 2 + own[both].sum() / 5:
            days = [panel.dates[row][-1] for row in (own & ~theirs, theirs & ~own)]
            raise ValueError(
                f"The prices follow two calendars: the {spacing.unit}s of {panel.asset(one)} end "
                f"on days such as {days[0]:%A %Y-%m-%d}, and those of {panel.asset(other)} on days "
                f"such as {days[1]:%A %Y-%m-%d}. Each row would be part of a {spacing.unit}. Put "
                f"them on one calendar, with prices.resample(...).last()."
            )


def one_row_a_day(frame: pd.DataFrame) -> pd.DataFrame:
    """Join the rows of one day, if each asset has one price a day and only their hours differ.

    Midnight in one zone is the evening before in another, so each asset's stamps are read in the
    way that puts fewest of them on weekends.
    """
    stamps = frame.index.tz_localize(None)
    if frame.shape[1] < 2 or not stamps.normalize().has_duplicates:
        return frame
    readings = [(stamps + pd.Timedelta(hours=hours)).normalize() for hours in (0, 12, -12)]
    columns = []
    for _, column in frame.items():
        present = column.notna().to_numpy()
        possible = [days[present] for days in readings if not days[present].has_duplicates]
        if not possible:
            return frame
        days = min(possible, key=lambda days: (days.day_of_week >= 5).sum())
        columns.append(column[present].set_axis(days))
    joined = pd.concat(columns, axis=1, sort=True).rename_axis(frame.index.name)
    return joined if len(joined) < len(frame) else frame
