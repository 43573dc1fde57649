"""Long tables, which have a column of asset names."""

from unicodedata import normalize

import numpy as np
import pandas as pd

from segvol._input.labels import ASSET_COLUMNS, FIELDS, RETURNS, best, key, names_dates
from segvol._input.limits import check_panel_size
from segvol._typing import BoolArray, FloatArray, IntArray
from segvol.io._raw_table import RawTable
from segvol.io.cells._dates import date_codes
from segvol.io.cells._numbers import distinct, has_number, is_missing
from segvol.io.prices._choice import choose_field, field_values, one_per_date
from segvol.io.prices._fields import find_close, helper_columns


def is_text(cells: pd.Series) -> bool:
    """Whether a column has words and no number."""
    return not has_number(cells) and not all(map(is_missing, cells.unique()))


def find_asset_column(table: RawTable) -> int | None:
    """The column of asset names, if the table is long."""
    labels, body = {column: table.labels[column] for column in table.value_columns}, table.body
    if (wanted := table.options.asset_column) is not None:
        column = next((c for c, label in labels.items() if key(label) == key(wanted)), None)
        if column is None:
            raise ValueError(f"it has no asset_column={wanted!r}, only {list(labels.values())}.")
        return column
    days = table.stamps(table.date_columns[0])
    days = days[days != ""] if len(table.date_columns) > 1 else days
    repeats = days.nunique() < 0.8 * len(days)

    def holds_names(cells: pd.Series) -> bool:
        """Names may look like missing values (NA), or like a number that never changes (7203)."""
        return cells.iloc[0] != "" and len(cells) > 1 if cells.nunique() == 1 else is_text(cells)

    named = {
        label: column
        for column, label in reversed(labels.items())
        if key(label) in ASSET_COLUMNS and (repeats or holds_names(body[column]))
    }
    if (label := best(list(named), ASSET_COLUMNS)) is not None:
        return named[label]
    if not repeats:
        return None
    texts = [c for c in labels if is_text(body[c]) and body[c].nunique() > 1]
    texts = [c for c in texts if not all(key(cell) in FIELDS for cell in body[c].unique())]
    most = days.value_counts().max()
    codes = [c for c in list(labels)[:8] if most <= body[c].nunique() <= len(body) / 3]
    codes = [c for c in codes if all(str(cell).isalnum() for cell in body[c].unique())]
    # The column of names is one that differs among a day's rows. A column of codes and one of names
    # may both do so.
    telling = [c for c in texts or codes if not body[[table.date_columns[0], c]].duplicated().any()]
    counts = {body[c].nunique() for c in telling}
    if telling and len(counts) == 1:
        return telling[0]
    if len(texts) > 1 or len(telling) > 1:
        raise ValueError(
            f"dates repeat, and any of {[labels[c] for c in telling or texts]} could name the "
            f"assets. Set asset_column=."
        )
    return texts[0] if texts else None


def from_long(
    table: RawTable, asset_column: int, ranking: list[str], notes: list[str]
) -> pd.DataFrame:
    """Dates by assets."""
    labels, body, wanted = table.labels, table.body, table.options.field
    others = [column for column in table.value_columns if column != asset_column]
    numeric = {labels[c]: c for c in others if has_number(body[c])}
    rows: slice | BoolArray = slice(None)
    for column in set(others) - set(numeric.values()):
        # A table with a row for each date, asset and field.
        fields = [str(cell) for cell in body[column].unique()]
        if all(key(field) in FIELDS for field in fields):
            chosen, wanted = choose_field(fields, ranking, wanted), None
            rows = (body[column] == chosen).to_numpy(bool)
    announced = [column for column in table.date_columns if names_dates(labels[column])]
    day_codes, days = date_codes(table.stamps((announced or table.date_columns)[0]), table.options)
    asset_codes, names = distinct(body[asset_column])
    if (blank := (names == "") | names.isna()).any():
        raise ValueError(f"line {blank.idxmax()} names no asset. Fill it in, or set asset_column=.")
    spelled = [normalize("NFC", f"{n:.15g}" if isinstance(n, float) else str(n)) for n in names]
    (same_asset, assets), (same_day, days) = (
        pd.factorize(pd.Index(spelled)),
        days.factorize(sort=True),
    )
    check_panel_size(len(days), len(assets))
    places = (same_day * len(assets))[day_codes[rows]]
    places += same_asset[asset_codes[rows]]
    del day_codes, asset_codes

    def read(field: str) -> pd.DataFrame:
        values = field_values(table, numeric[field], repr(field), field, notes)[rows]
        return _pivot(values, places, days, assets)

    fields = [label for label in numeric if key(label) not in ASSET_COLUMNS]
    if wanted is None and best(fields, ranking) is None:
        fields, wanted = _by_numbers(table, fields, numeric, places, (days, assets), ranking, notes)
    field = choose_field(fields, ranking, wanted)
    frame = read(field)
    while wanted is None and len(empty := frame.columns[frame.count() == 0]):
        fields.remove(field)
        if (field := best(fields, ranking) or "") == "" or key(field) in ("value", "rate"):
            break
        frame[empty] = read(field)[empty]
        if found := [name for name in empty if frame[name].count()]:
            notes.append(f"{field!r} is read for {', '.join(found)}, for lack of a better field.")
    return frame


def _by_numbers(
    table: RawTable,
    fields: list[str],
    columns: dict[str, int],
    places: IntArray,
    axes: tuple[pd.DatetimeIndex, pd.Index],
    ranking: list[str],
    notes: list[str],
) -> tuple[list[str], str | None]:
    """The fields, and the one to read if the numbers of the longest asset tell."""
    if len(fields) == 1:
        return fields, None if key(fields[0]) in FIELDS else fields[0]
    if ranking is RETURNS or len(places) != len(table.body) or not fields:
        return fields, None
    day_codes, asset_codes = np.divmod(places, len(axes[1]))
    own = asset_codes == np.bincount(asset_codes).argmax()
    try:
        numbers = [table.numbers(columns[field], repr(field))[own] for field in fields]
    except ValueError:
        return fields, None
    frame = pd.DataFrame(dict(enumerate(numbers)), axes[0][day_codes[own]]).sort_index()
    frame = frame.drop(columns=list(helper_columns(frame, True)))
    at = frame.columns[0] if frame.shape[1] == 1 else find_close(frame, [])[1]
    if at is None or key(close := fields[at]) in FIELDS:
        return fields, None
    notes.append(f"by its numbers, {close!r} is read as the close; field= picks another.")
    return fields, close


def _pivot(
    values: FloatArray, places: IntArray, days: pd.DatetimeIndex, assets: pd.Index
) -> pd.DataFrame:
    if (missing := np.isnan(values)).any():
        values, places = values[~missing], places[~missing]
    matrix = np.full(len(days) * len(assets), np.nan)
    matrix[places] = values
    if (clash := matrix[places] != values).any():
        asset = places[clash][0] % len(assets)
        own = places % len(assets) == asset
        repeated = pd.DataFrame({assets[asset]: values[own]}, days[places[own] // len(assets)])
        one_per_date(repeated)
    return pd.DataFrame(matrix.reshape(len(days), -1), days, assets, copy=False)
