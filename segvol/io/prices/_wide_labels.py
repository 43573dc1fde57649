"""The asset and the field of each column of a wide table, from its header rows."""

import re

import pandas as pd

from segvol._input.labels import (
    ASSET_COLUMNS,
    FIELDS,
    are_fields,
    heads_dates,
    key,
    names_dates,
    split_label,
)
from segvol.io._raw_table import RawTable
from segvol.io.cells._dates import is_spelled_date

Labels = dict[int, str]


def wide_labels(table: RawTable, filled: list[int], file_name: str) -> tuple[Labels, Labels | None]:
    """The asset of each column in use and, if the header's words name fields, its field."""
    rows = [row for row in table.header if any(row[c] for c in filled)]
    if not rows:
        return {column: str(column + 1) for column in filled}, None
    lowest, wanted, corner = rows[-1], table.options.field, table.date_columns[0]
    own = {c: lowest[c] for c in table.value_columns if c in filled or lowest[c]}
    upper = _upper_labels(table, rows, list(own))
    if are_fields(list(own.values()), wanted):
        return upper or _by_block(table, list(own), file_name), own
    if upper is not None and are_fields(list(upper.values()), wanted):
        return own, upper
    parts = {column: found for column in own if (found := split_label(own[column]))}
    if len(parts) == len(own) and len({key(field) for _, field in parts.values()}) > 1:
        return {c: name for c, (name, _) in parts.items()}, {c: f for c, (_, f) in parts.items()}
    # Rows of units, currencies or notes may follow the names.
    distinct = [row for row in rows if len({row[c] for c in own} - {""}) == len(own)]
    named = [row for row in distinct if heads_dates(row[corner])]
    named = named or [row for row in distinct if key(row[corner]) in ASSET_COLUMNS][:1]
    if not named and lowest[corner] and len(rows) > 2:
        named = [row for row in distinct if not row[corner]][:1]
    named = named or [row for row in distinct if names_dates(row[corner])]
    chosen = (named or distinct or [lowest])[-1]
    unnamed = [column for column in own if not chosen[column] or key(chosen[column]) == "unnamed0"]
    if unnamed and not (unnamed == [0] and all(str(c).isdigit() for c in table.body[0].unique())):
        raise ValueError(f"column {unnamed[-1] + 1} has values but no name in the header.")
    return {column: chosen[column] for column in own if column not in unnamed}, None


def possible_groupings(
    table: RawTable, names: Labels, file_name: str
) -> list[tuple[Labels, Labels]]:
    """Assets and fields that the header could stand for, if its words are unknown."""
    upper = _upper_labels(table, table.header, list(names)) if table.header else None
    groupings = [(upper, names), (names, upper)] if upper else []
    for pattern in (r"(.+)[\s._:|-]+(.+)", r"(.+?)[\s._:|-]+(.+)"):
        parts = {c: match for c in names if (match := re.fullmatch(pattern, names[c]))}
        if len(parts) == len(names):
            first, second = ({c: parts[c][at] for c in parts} for at in (1, 2))
            groupings += [(first, second), (second, first)]
    groupings.append((_by_block(table, list(names), file_name), names))
    return [
        (assets, fields)
        for assets, fields in groupings
        if len(set(zip(assets.values(), fields.values(), strict=True))) == len(names)
        and len(set(assets.values())) * len(set(fields.values())) == len(names)
    ]


def _upper_labels(table: RawTable, rows: list[list[str]], columns: list[int]) -> Labels | None:
    """Labels above the lowest row. They reach over empty cells to their right, as if merged."""
    corner, blocks = table.date_columns[0], len(table.date_columns)

    def spread(row: list[str]) -> Labels:
        cells = pd.Series([cell or None for cell in row], dtype=object).ffill().fillna("")
        return {column: cells[column] for column in columns}

    def is_label_row(row: list[str]) -> bool:
        """Titles start in the column of dates; label rows leave it empty or say what they are."""
        said = key(row[corner]) in (*ASSET_COLUMNS, *FIELDS, "field", "attributes")
        return (said or names_dates(row[corner]) or not row[corner]) and not any(
            map(is_spelled_date, row)
        )

    above = table.header[: table.header.index(rows[-1])] if blocks > 1 else rows[:-1]
    announced = [row for row in above if key(row[corner]) in ASSET_COLUMNS]
    if announced:
        return spread(announced[0])
    # Bloomberg puts each field's description between the securities and the fields' codes.
    described = len(rows) > 2 and are_fields([rows[-2][c] for c in columns], None)
    if described and are_fields([rows[-1][c] for c in columns], None) and is_label_row(rows[-3]):
        return spread(rows[-3])
    if len(rows) > 1 and is_label_row(rows[-2]) and (blocks == 1 or not rows[-2][corner]):
        return spread(rows[-2])
    telling = [row for row in above if len(set(spread(row).values()) - {""}) == blocks > 1]
    telling = [row for row in telling if not any(map(is_spelled_date, row))]
    return spread(telling[-1]) if telling else None


def _by_block(table: RawTable, columns: list[int], file_name: str) -> Labels:
    """The file's name, numbered if there are several blocks with their own dates."""
    blocks = {c: sum(at < c for at in table.date_columns) for c in columns}
    if len(set(blocks.values())) == 1:
        return dict.fromkeys(columns, file_name)
    return {column: f"{file_name}_{block}" for column, block in blocks.items()}
