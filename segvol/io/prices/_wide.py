"""Wide tables, which have a column for each asset, or several."""

import numpy as np
import pandas as pd

from segvol._input.labels import FIELDS, RETURNS, best, key
from segvol.io._raw_table import RawTable
from segvol.io.cells._dates import parse_dates
from segvol.io.prices._choice import choose_field, field_values, one_per_date
from segvol.io.prices._fields import MOST_FIELDS, are_twins, find_close, helper_columns
from segvol.io.prices._long import is_text
from segvol.io.prices._wide_labels import Labels, possible_groupings, wide_labels


def from_wide(
    table: RawTable, ranking: list[str], file_name: str, notes: list[str]
) -> pd.DataFrame:
    """Dates by assets."""
    filled = [column for column in table.value_columns if table.has_number(column)]
    names, fields = wide_labels(table, filled, file_name)
    wanted, assets = table.options.field, table.options.columns_are_assets
    if fields is not None and assets:
        names, fields = {column: table.labels[column] for column in names}, None
    if fields is None and wanted is not None:
        groupings = possible_groupings(table, names, file_name)
        having = [g for g in groupings if key(wanted) in map(key, g[1].values())]
        if not having:
            raise ValueError(
                f"it has no field={wanted!r}; its columns are {list(names.values())[:20]}."
            )
        names, fields = having[0]
    if fields is not None:
        names = _best_fields(names, fields, filled, ranking, wanted, notes)
    for column in [c for c in names if c not in filled and is_text(table.body[c])]:
        notes.append(f"the column {names.pop(column)!r} holds text and is left out.")
    frame = _read(table, names, fields or {}, notes)
    if fields is None and not assets:
        names = _without_fields(table, frame, names, ranking is not RETURNS, file_name, notes)
    listed = pd.Index(list(names.values()))
    if listed.has_duplicates:
        raise ValueError(f"more than one column is named {listed[listed.duplicated()][0]!r}.")
    frame = frame if len(names) == frame.shape[1] else frame[list(names)]
    return one_per_date(frame.set_axis(listed, axis=1))


def _best_fields(
    names: Labels,
    fields: Labels,
    filled: list[int],
    ranking: list[str],
    wanted: str | None,
    notes: list[str],
) -> Labels:
    """The columns of the best field that has values and, for an asset that lacks it, the next."""
    field = choose_field(
        [fields[c] for c in names if c in filled] or fields.values(), ranking, wanted
    )
    offered: dict[str, list[int]] = {}
    for column, name in names.items():
        offered.setdefault(name, []).append(column)
    chosen: Labels = {}
    lacking, second = [], {}
    for name, columns in offered.items():
        usable = [c for c in columns if c in filled]
        own = best([fields[c] for c in usable], ranking) if wanted is None else None
        same = [c for c in columns if key(fields[c]) == key(own or field)]
        same = [c for c in same if fields[c] == field] or same
        chosen |= dict.fromkeys(same, name)
        lacking += [name] * (not same)
        if own and key(own) != key(field):
            second[name] = own
    if lacking:
        notes.append(f"left out for having no {field!r}: {', '.join(sorted(lacking))}.")
    if second:
        listed = ", ".join(f"{own!r} for {name}" for name, own in list(second.items())[:20])
        notes.append(f"where {field!r} is empty, another field is read: {listed}.")
    return dict(sorted(chosen.items()))


def _read(table: RawTable, names: Labels, fields: Labels, notes: list[str]) -> pd.DataFrame:
    """The numbers of these columns by date, oldest first. A date may still be repeated."""
    blocks: dict[int, list[int]] = {}
    for column in names:
        # Where each asset has its own dates, they stand to its left.
        own = max((c for c in table.date_columns if c < column), default=table.date_columns[0])
        blocks.setdefault(own, []).append(column)
    frames = []
    for own, columns in blocks.items():
        dated = (table.body[own] != "").to_numpy(bool)
        days = parse_dates(table.stamps(own)[dated], table.options)
        values = np.array(
            [field_values(table, c, repr(names[c]), fields.get(c, ""), notes) for c in columns]
        )
        if not dated.all():
            if len(undated := np.argwhere(~dated & ~np.isnan(values))):
                at, row = undated[0]
                raise ValueError(
                    f"line {table.body.index[row]} has no date for {names[columns[at]]!r}."
                )
            values = values[:, dated]
        frames.append(pd.DataFrame(values.T, days, columns, copy=False).sort_index(kind="stable"))
    if len(frames) < 2:
        return frames[0] if frames else pd.DataFrame(index=pd.DatetimeIndex([]))
    merged = [one_per_date(f.rename(columns=names)).set_axis(f.columns, axis=1) for f in frames]
    return pd.concat(merged, axis=1, sort=True)


def _without_fields(
    table: RawTable,
    frame: pd.DataFrame,
    names: Labels,
    are_prices: bool,
    file_name: str,
    notes: list[str],
) -> Labels:
    """The assets, where the labels seem to name them and the numbers may say otherwise."""
    way_out = "columns_are_assets=True keeps every column"
    for assets, fields in possible_groupings(table, names, file_name) if are_prices else ():
        first = next(iter(assets.values()))
        own = frame[[column for column in assets if assets[column] == first]]
        if own.shape[1] > MOST_FIELDS:
            continue
        are_fields, close = find_close(own, [fields[c] for c in own] if table.header else [])
        if are_fields and close is None:
            raise ValueError(
                f"by their numbers its columns are fields, not assets, and it is unclear which to "
                f"read. Set field= to one of {[fields[c] for c in own]}; or {way_out}."
            )
        if close is not None:
            notes.append(
                f"by their numbers its columns are fields, and {fields[close]!r} is read as the "
                f"close; field= picks another, and {way_out}."
            )
            return {column: assets[column] for column in assets if fields[column] == fields[close]}
    helpers = helper_columns(frame, are_prices)
    if helpers:
        listed = ", ".join(f"{names[column]!r} is {kind}" for column, kind in helpers.items())
        notes.append(f"left out for being no asset: {listed}; {way_out}.")
    names = {column: name for column, name in names.items() if column not in helpers}
    if not any(row[column] for row in table.header for column in names):
        if len(names) > 1:
            raise ValueError(
                f"it has no header row to name its columns. Add one, or set field= to one of "
                f"{list(names.values())[:20]}; or {way_out}."
            )
        return dict.fromkeys(names, file_name)
    if len(names) == 2 and are_prices and are_twins(*(frame[column] for column in names)):
        doubt = f"{list(names.values())} may be two fields of one asset. Set field= to one of them"
        if helpers:
            raise ValueError(f"{doubt}; or {way_out}.")
        notes.append(f"{doubt} if so.")
    elif len(names) > 1 and (
        odd := [n for n in names.values() if key(n) in FIELDS and not n.isupper()]
    ):
        notes.append(
            f"{odd} are read as assets, though named like fields; field= picks one column."
        )
    return names
