"""From a raw table, wide or long, to one dated series for each asset."""

from typing import Any
from unicodedata import normalize

import pandas as pd

from segvol._input.dates import format_day
from segvol._input.labels import (
    ASSET_COLUMNS,
    FIELDS,
    are_fields,
    best,
    key,
    names_dates,
    split_label,
)
from segvol.io._dates import is_spelled_date, parse_dates
from segvol.io._numbers import is_missing, is_number
from segvol.io._table import RawTable


def extract(
    table: RawTable, ranking: list[str], file_name: str, notes: list[str]
) -> dict[str, pd.Series]:
    """Each asset's values of the field that stands highest in ``ranking``."""
    asset_column = _asset_column(table)
    if asset_column is not None:
        return _from_long(table, asset_column, ranking)
    names, fields = _wide_labels(table, file_name)
    if fields is not None:
        field = _choose_field(list(fields.values()), ranking, table.options.field)
        lacking = set(names.values()) - {names[c] for c in names if key(fields[c]) == key(field)}
        if lacking:
            notes.append(f"left out for having no {field!r}: {', '.join(sorted(lacking))}.")
        names = {
            column: name for column, name in names.items() if key(fields[column]) == key(field)
        }
    elif table.options.field is not None:
        raise ValueError(f"it has no field={table.options.field!r}; its columns name assets.")
    listed = pd.Index(list(names.values()))
    if listed.has_duplicates:
        raise ValueError(f"more than one column is named {listed[listed.duplicated()][0]!r}.")

    calendars: dict[int, tuple[Any, pd.DatetimeIndex]] = {}
    series = {}
    for column, name in names.items():
        if _is_text(table.body[column]):
            notes.append(f"the column {name!r} holds text and is left out.")
            continue
        # Where each asset has its own dates, they stand to its left.
        own = max((c for c in table.date_columns if c < column), default=table.date_columns[0])
        if own not in calendars:
            dated = (table.body[own] != "").to_numpy()
            calendars[own] = dated, parse_dates(table.body[own][dated], table.options)
        (dated, days), values = calendars[own], table.numbers(column, repr(name))
        if (undated := ~dated & (values == values)).any():
            raise ValueError(f"line {table.body.index[undated][0]} has no date for {name!r}.")
        series[name] = one_per_date(pd.Series(values[dated], days), name)
    return series


def one_per_date(series: pd.Series, name: str, advice: str = "Remove one.") -> pd.Series:
    """Without missing values and exact repeats; two values for one date are an error."""
    series = series.dropna()
    if not series.index.has_duplicates:
        return series
    spread = series.groupby(level=0).agg(["min", "max"])
    if len(clash := spread[spread["min"] != spread["max"]]):
        low, high = clash.iloc[0]
        raise ValueError(
            f"{name!r} has two values on the repeated date {format_day(clash.index[0])}: "
            f"{low:.10g} and {high:.10g}. {advice}"
        )
    return spread["min"]


def _is_text(cells: pd.Series) -> bool:
    if any(map(is_number, cells.iloc[:: max(len(cells) // 20, 1)])) or any(map(is_number, cells)):
        return False
    return not all(map(is_missing, cells))


def _holds_names(cells: pd.Series) -> bool:
    """Names may look like missing values (NA), or like a number that never changes (7203)."""
    if cells.nunique() == 1:
        return cells.iloc[0] != "" and len(cells) > 1
    return _is_text(cells)


def _asset_column(table: RawTable) -> int | None:
    """The column of asset names, if the table is long."""
    labels = dict(enumerate(table.header[-1])) if table.header else {}
    labels = {column: labels.get(column, "") for column in table.value_columns}
    if (wanted := table.options.asset_column) is not None:
        column = next((c for c, label in labels.items() if key(label) == key(wanted)), None)
        if column is None:
            raise ValueError(f"it has no asset_column={wanted!r}, only {list(labels.values())}.")
        return column
    days = table.body[table.date_columns[0]]
    repeats = days[days != ""].duplicated().mean() > 0.2
    named = {
        column: label
        for column, label in labels.items()
        if key(label) in ASSET_COLUMNS and (repeats or _holds_names(table.body[column]))
    }
    if (label := best(list(named.values()), ASSET_COLUMNS)) is not None:
        return next(column for column in named if named[column] == label)
    texts = [
        c for c in labels if repeats and _is_text(table.body[c]) and table.body[c].nunique() > 1
    ]
    if len(texts) > 1:
        raise ValueError(
            f"dates repeat, and any of {[labels[c] for c in texts]} could name the assets. "
            f"Set asset_column=."
        )
    return texts[0] if texts else None


def _from_long(table: RawTable, asset_column: int, ranking: list[str]) -> dict[str, pd.Series]:
    header = table.header[-1] if table.header else [""] * table.body.shape[1]
    others = [column for column in table.value_columns if column != asset_column]
    numeric = {header[c]: c for c in others if any(map(is_number, table.body[c]))}
    wanted, rows = table.options.field, pd.Series(True, table.body.index)
    for column in set(others) - set(numeric.values()):
        # Longer still: a row for each date, asset and field.
        fields = [str(cell) for cell in table.body[column].unique()]
        if all(key(field) in FIELDS for field in fields):
            rows, wanted = table.body[column] == _choose_field(fields, ranking, wanted), None
    labels = [label for label in numeric if key(label) not in ASSET_COLUMNS]
    lone = len(labels) == 1 and wanted is None and key(labels[0]) not in FIELDS
    field = labels[0] if lone else _choose_field(labels, ranking, wanted)
    announced = [column for column in table.date_columns if names_dates(header[column])]
    days = parse_dates(table.body[(announced or table.date_columns)[0]], table.options)
    values = pd.Series(table.numbers(numeric[field], repr(field)), days)[rows.to_numpy()]
    assets = table.body[asset_column][rows].map(lambda name: normalize("NFC", str(name)))
    if (assets == "").any():
        raise ValueError(
            f"line {(assets == '').idxmax()} names no asset. Fill it in, or set asset_column=."
        )
    advice = "Remove one, or set asset_column= to a column that tells them apart."
    groups = values.groupby(assets.to_numpy(object), sort=False)
    return {name: one_per_date(group, name, advice) for name, group in groups}


def _choose_field(fields: list[str], ranking: list[str], wanted: str | None) -> str:
    field = best(fields, ranking if wanted is None else [key(wanted)])
    if field is None:
        problem = (
            "it is unclear which column to read" if wanted is None else f"it has no {wanted!r}"
        )
        raise ValueError(f"{problem}. Set field= to one of {list(dict.fromkeys(fields))}.")
    exact = [label for label in fields if label == wanted]
    rivals = {label.casefold() for label in fields if key(label) == key(field)}
    if len(rivals) > 1 and not exact:
        raise ValueError(
            f"it is unclear which column to read. Set field= to one of {sorted(rivals)}."
        )
    return exact[0] if exact else field


def _wide_labels(table: RawTable, file_name: str) -> tuple[dict[int, str], dict[int, str] | None]:
    """The asset of each column that is in use and, if the header has them, its field."""
    filled = [c for c in table.value_columns if any(map(is_number, table.body[c]))]
    rows = [row for row in table.header if any(row[c] for c in filled)][-4:]
    if not rows:
        if len(filled) > 1:
            raise ValueError("it has no header row to name its columns; add one.")
        return dict.fromkeys(filled, file_name), None
    lowest, wanted = rows[-1], table.options.field
    columns = [c for c in table.value_columns if c in filled or lowest[c]]

    def labels(row: list[str]) -> dict[int, str]:
        """Those of an upper row reach over the empty cells to their right, as merged cells do."""
        spread = pd.Series([cell or None for cell in row], dtype=object).ffill().fillna("")
        return {column: spread[column] for column in columns}

    def is_label_row(row: list[str]) -> bool:
        """Titles start in the column of dates; label rows leave it empty or say what they are."""
        corner = row[table.date_columns[0]]
        said = key(corner) in (*ASSET_COLUMNS, *FIELDS, "field", "attributes") or names_dates(
            corner
        )
        return (said or not corner) and not any(map(is_spelled_date, row))

    own = {column: lowest[column] for column in columns}
    upper = labels(rows[-2]) if len(rows) > 1 and is_label_row(rows[-2]) else None
    if len(table.date_columns) > 1 and len(table.header) > 1 and upper is None:
        upper = labels(table.header[-2])
    if are_fields(list(own.values()), wanted):
        return upper or dict.fromkeys(columns, file_name), own
    if upper is not None and are_fields(list(upper.values()), wanted):
        return own, upper
    parts = {column: found for column in columns if (found := split_label(own[column]))}
    if len(parts) == len(columns) and len({key(field) for _, field in parts.values()}) > 1:
        return {c: name for c, (name, _) in parts.items()}, {c: f for c, (_, f) in parts.items()}
    # Rows of units or currencies may follow the names.
    distinct = [row for row in rows if len({row[c] for c in columns} - {""}) == len(columns)]
    announced = [row for row in distinct if names_dates(row[table.date_columns[0]])]
    chosen = (announced or distinct or [lowest])[-1]
    unnamed = [
        column for column in columns if not chosen[column] or key(chosen[column]) == "unnamed0"
    ]
    if unnamed and not (unnamed == [0] and _counts_rows(table.body[0])):
        raise ValueError(f"column {unnamed[-1] + 1} has values but no name in the header.")
    return {column: chosen[column] for column in columns if column not in unnamed}, None


def _counts_rows(cells: pd.Series) -> bool:
    return all(str(cell).isdigit() for cell in cells)
