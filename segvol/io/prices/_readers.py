"""The public readers."""

from typing import Any
from unicodedata import normalize

import numpy as np
import pandas as pd

from segvol._input.dates import format_day
from segvol._input.labels import PRICES, RETURNS
from segvol._input.limits import check_panel_size
from segvol._input.notices import tell
from segvol._input.prices import TRADED_PRICES, one_row_a_day
from segvol.exceptions import LeftOutWarning, ReadingWarning, UnitWarning
from segvol.io._options import ReadOptions
from segvol.io._table import find_table
from segvol.io.formats._files import Source, bare_name, list_files, load_sheet, reporting
from segvol.io.prices._choice import one_per_date
from segvol.io.prices._long import find_asset_column, from_long
from segvol.io.prices._wide import from_wide

_MISSING_RETURN_CODES = [-99.99, -999.0, -9999.0]
# CRSP's codes for a missing return. No return as a fraction can be so low, though one in percent
# can.
_CRSP_CODES = [-44.0, -55.0, -66.0, -77.0, -88.0, -99.0]


def read_prices(source: Source, **options: Any) -> pd.DataFrame:
    """Read prices into a frame of dates by assets, oldest first.

    The layout is recognised from the contents; docs/files.md lists the rules. Where a file could
    be read in two ways, the error names the option that settles it. Whatever is left out is named
    in a warning, but for dates on which no asset has a value.

    Parameters
    ----------
    source : path, or list of paths
        Text files, workbooks, or Parquet, Feather or Stata files, compressed or not, or folders of
        them. A file of one unnamed asset gives it its own name.
    **options
        See :class:`segvol.io.ReadOptions`.

    Returns
    -------
    DataFrame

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
    values = prices.to_numpy()
    if (values < 0).sum() > 0.25 * np.isfinite(values).sum() and not _wander(prices):
        raise ValueError(
            "Many of these values are negative, so they look like returns, not prices. "
            "Read them with read_returns."
        )
    return prices


def read_traded_prices(source: Source, options: ReadOptions) -> pd.DataFrame:
    """As :func:`read_prices`, but with the close before the adjusted close."""
    return _read(source, TRADED_PRICES, options)


def read_returns(
    source: Source, *, percent: bool | None = None, simple: bool = False, **options: Any
) -> pd.DataFrame:
    """Read returns, as :func:`read_prices` reads prices. Nothing is converted unasked.

    The codes -99.99, -999 and -9999 count as missing, and among fractions CRSP's -44 to -99 too.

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

    Returns
    -------
    DataFrame
    """
    returns = _read(source, RETURNS, ReadOptions(**options))
    returns = returns.mask(returns.isin(_MISSING_RETURN_CODES))
    coded = returns.isin(_CRSP_CODES)
    if coded.any().any() and not percent and returns.mask(coded).abs().mean().median() < 0.15:
        tell(f"{coded.sum().sum()} codes from -44 to -99 are read as missing", UnitWarning)
        returns = returns.mask(coded)
    returns = _without_empty(returns)
    if len(returns) >= 10 and (returns.min() > 0).all():
        raise ValueError(
            "These values are all positive, so they look like prices, not returns. "
            "Read them with read_prices."
        )
    if percent is None and returns.abs().mean().median() > 0.15:
        doubt = "The returns look like percent. Set percent=True to divide by 100, or"
        if simple:
            raise ValueError(f"{doubt} percent=False if they are fractions.")
        tell(f"{doubt} percent=False to keep them as they are here", UnitWarning)
    returns = returns / 100 if percent else returns
    if simple and (returns <= -1).any().any():
        row, column = np.argwhere((returns <= -1).to_numpy())[0]
        raise ValueError(
            f"{returns.columns[column]!r} loses 100% or more on {format_day(returns.index[row])}, "
            f"which has no log return. Correct it, or check percent=."
        )
    return np.log1p(returns) if simple else returns


def _read(source: Source, ranking: list[str], options: ReadOptions) -> pd.DataFrame:
    frames: list[pd.DataFrame] = []
    assets: dict[str, int] = {}
    for path in list_files(source):
        with reporting(path) as notes:
            sheet = load_sheet(path, options, notes)
            table, guessed = find_table(sheet, options, notes), sheet.guessed_encoding
            del sheet
            if (column := find_asset_column(table)) is not None:
                frame = from_long(table, column, ranking, notes)
            else:
                frame = from_wide(table, ranking, bare_name(path), notes)
            if guessed and not "".join(frame.columns).isascii():
                notes.append(f"names are read as {guessed}; encoding= overrides that.")
            for at in sorted({assets[name] for name in frame if name in assets}):
                shared = frames[at].columns.intersection(frame.columns)
                advice = "An earlier file has the same asset; rename or remove one."
                frames[at] = one_per_date(pd.concat([frames[at], frame[shared]]), advice)
                frame = frame.drop(columns=shared)
            assets |= dict.fromkeys(frame.columns, len(frames))
            frames.append(frame)
    spellings: dict[str, list[str]] = {}
    for name in assets:
        spellings.setdefault(normalize("NFKC", name).casefold().rstrip(". "), []).append(name)
    if twins := [names for names in spellings.values() if len(names) > 1]:
        tell(f"Read as separate assets, though named alike: {twins[:5]}", ReadingWarning)
    days = pd.DatetimeIndex(np.unique(np.concatenate([frame.index for frame in frames])))
    check_panel_size(len(days), len(assets))
    values = np.vstack([frame.reindex(days).to_numpy(float).T for frame in frames]).T
    joined = pd.DataFrame(values, days.rename("Date"), list(assets), copy=False)
    return one_row_a_day(_without_empty(joined))


def _wander(levels: pd.DataFrame) -> bool:
    """Whether a day's step is small beside the spread, as for yields below zero."""
    return len(levels) >= 20 and bool((levels.diff().std() / levels.std()).median() < 0.5)


def _without_empty(frame: pd.DataFrame) -> pd.DataFrame:
    missing = np.isnan(frame.to_numpy())
    empty = frame.columns[missing.all(axis=0)]
    if len(empty) == frame.shape[1]:
        raise ValueError("No asset has any value.")
    if len(empty):
        tell(f"Left out for having no values: {', '.join(empty)}", LeftOutWarning)
    frame = frame.drop(columns=empty) if len(empty) else frame
    has_value = ~missing.all(axis=1)
    return frame if has_value.all() else frame[has_value]
