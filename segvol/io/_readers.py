"""The public readers."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import zip_longest
from pathlib import Path
from typing import Any
from unicodedata import normalize

import numpy as np
import pandas as pd

from segvol._input.dates import format_day
from segvol._input.labels import PRICES, RETURNS
from segvol._input.limits import check_panel_size
from segvol.io._dates import parse_dates
from segvol.io._files import Source, bare_name, list_files, load_sheet
from segvol.io._layout import extract, one_per_date
from segvol.io._numbers import is_number, parse_numbers
from segvol.io._options import ReadOptions
from segvol.io._table import NoDates, find_table, find_undated_table

_MISSING_RETURN_CODES = [-99.99, -999.0, -9999.0]


def read_prices(source: Source, **options: Any) -> pd.DataFrame:
    """Read prices into a frame of dates by assets, oldest first.

    The layout is recognised from the contents; docs/files.md lists the rules. Where a file could
    be read in two ways, the error names the option that settles it. Whatever is left out is named
    in a warning, but for dates on which no asset has a value.

    Parameters
    ----------
    source : path, or list of paths
        CSV, TSV, xlsx or Parquet files, compressed or not, or folders of them. A file of one
        unnamed asset gives it its own name.
    **options
        See :class:`segvol.io.ReadOptions`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from segvol import read_prices
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "ACME.csv").write_text("Datum;Schluss\\n14.01.2021;1.480,6")
    ...     read_prices(folder)["ACME"].tolist()
    [1480.6]
    """
    prices = _read(source, PRICES, ReadOptions(**options))
    if (prices < 0).sum().sum() > 0.25 * prices.count().sum():
        raise ValueError(
            "Many of these values are negative, so they look like returns, not prices. "
            "Read them with read_returns."
        )
    return prices


def read_returns(
    source: Source, *, percent: bool | None = None, simple: bool = False, **options: Any
) -> pd.DataFrame:
    """Read returns, as :func:`read_prices` reads prices. Nothing is converted unasked.

    Parameters
    ----------
    source : path, or list of paths
    percent : bool, optional
        ``True`` divides by 100. If it is not given and the values look like percent, a warning
        says so.
    simple : bool
        The file holds simple returns: convert them to log returns.
    **options
        See :class:`segvol.io.ReadOptions`.

    The codes -99.99, -999 and -9999 count as missing.
    """
    returns = _read(source, RETURNS, ReadOptions(**options))
    returns = _without_empty(returns.mask(returns.isin(_MISSING_RETURN_CODES)))
    if len(returns) >= 10 and (returns.min() > 0).all():
        raise ValueError(
            "These values are all positive, so they look like prices, not returns. "
            "Read them with read_prices."
        )
    if percent is None and returns.abs().mean().median() > 0.15:
        doubt = "The returns look like percent. Set percent=True to divide by 100, or"
        if simple:
            raise ValueError(f"{doubt} percent=False if they are fractions.")
        warnings.warn(f"{doubt} percent=False to keep them as they are here.", stacklevel=2)
    returns = returns / 100 if percent else returns
    if simple and (returns <= -1).any().any():
        row, column = np.argwhere((returns <= -1).to_numpy())[0]
        raise ValueError(
            f"{returns.columns[column]!r} loses 100% or more on {format_day(returns.index[row])}, "
            f"which has no log return. Correct it, or check percent=."
        )
    return np.log1p(returns) if simple else returns


def read_columns(path: Path, **options: Any) -> pd.DataFrame:
    """Every column of numbers in one file, under its label; by date, if the file has dates."""
    settings = ReadOptions(**options)
    with _reporting(list_files(path)[0]) as notes:
        sheet = load_sheet(path, settings, notes)
        try:
            table = find_table(sheet, settings, notes)
            days = parse_dates(table.body[table.date_columns[0]], settings)
        except NoDates:
            table, days = find_undated_table(sheet, settings, notes), None
            if any(not is_number(cell) for cell in table.body[0] if cell != ""):
                raise
        labels = table.header[-1] if table.header else [str(c + 1) for c in table.body]
        used = [c for c in table.value_columns if labels[c] and any(map(is_number, table.body[c]))]
        frame = pd.DataFrame({c: table.numbers(c, repr(labels[c])) for c in used}, days)
        signs = {c: 100 if any("%" in str(cell) for cell in table.body[c]) else 1 for c in used}
        return (frame / pd.Series(signs)).set_axis([labels[c] for c in used], axis=1).sort_index()


def read_named_numbers(path: Path) -> pd.Series:
    """Names and numbers, such as weights, in two columns or in two rows."""
    with _reporting(path) as notes:
        sheet = load_sheet(path, ReadOptions(), notes)
        rows = {line: [cell for cell in row if cell != ""] for line, row in sheet.rows.items()}
        if len(rows) == 2 and all(map(is_number, rows[max(rows)])) and len(rows[max(rows)]) > 1:
            rows = dict(enumerate(map(list, zip_longest(*rows.values(), fillvalue="")), 1))
        if rows and not is_number(rows[min(rows)][-1]):
            del rows[min(rows)]
        if not rows or any(len(row) != 2 for row in rows.values()):
            raise ValueError("it must have two columns: the asset's name and its weight.")
        cells = pd.Series({line: row[1] for line, row in rows.items()}, dtype=object)
        mark = "," if sheet.separator == ";" else "."
        numbers = parse_numbers(cells, "the weight", None, lambda: mark)
        scale = 100 if any("%" in str(cell) for cell in cells) else 1
        return pd.Series(numbers / scale, [str(row[0]) for row in rows.values()])


@contextmanager
def _reporting(path: Path) -> Iterator[list[str]]:
    """Put the file's name before every error and note."""
    notes: list[str] = []
    try:
        yield notes
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    for note in notes:
        warnings.warn(f"{path}: {note}", stacklevel=5)


def _read(source: Source, ranking: list[str], options: ReadOptions) -> pd.DataFrame:
    assets: dict[str, pd.Series] = {}
    for path in list_files(source):
        with _reporting(path) as notes:
            sheet = load_sheet(path, options, notes)
            found = extract(find_table(sheet, options, notes), ranking, bare_name(path), notes)
            if sheet.guessed_encoding and not "".join(found).isascii():
                notes.append(
                    f"names are read as {sheet.guessed_encoding}; encoding= overrides that."
                )
            for name, series in found.items():
                if name in assets:
                    advice = "An earlier file has the same asset; rename or remove one."
                    series = one_per_date(pd.concat([assets[name], series]), name, advice)
                assets[name] = series
    spellings: dict[str, list[str]] = {}
    for name in assets:
        spellings.setdefault(normalize("NFKC", name).casefold().rstrip(". "), []).append(name)
    if twins := [names for names in spellings.values() if len(names) > 1]:
        warnings.warn(f"Read as separate assets, though named alike: {twins[:5]}.", stacklevel=3)
    days = pd.DatetimeIndex(np.unique(np.concatenate([s.index for s in assets.values()] or [[]])))
    check_panel_size(len(days), len(assets))
    frame = pd.DataFrame({name: series.reindex(days) for name, series in assets.items()}, days)
    return _without_empty(frame.rename_axis("Date"))


def _without_empty(frame: pd.DataFrame) -> pd.DataFrame:
    empty = frame.columns[frame.count() == 0]
    if len(empty) == frame.shape[1]:
        raise ValueError("No asset has any value.")
    if len(empty):
        warnings.warn(f"Left out for having no values: {', '.join(empty)}.", stacklevel=4)
    return frame.drop(columns=empty).dropna(how="all")
