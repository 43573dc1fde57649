"""The real samples, and the two books held on each."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import segvol as sv


@dataclass(frozen=True)
class Sample:
    """``onsets`` are the model-labelled days on which well-known crises began."""

    name: str
    moves: pd.DataFrame
    books: dict[str, sv.Book]
    onsets: pd.DatetimeIndex


def read_levels(folder: Path, name: str) -> pd.DataFrame:
    """Prices or yields; of the industries, the index that their returns compound to."""
    path = folder / f"{name}.csv.gz"
    if name == "us_industries":
        return np.exp(sv.read_returns(path, percent=True, simple=True).cumsum())
    return sv.read_prices(path)


def book_of(weights: pd.Series, levels: pd.DataFrame, are_yields: bool) -> sv.Book:
    """Yields earn differences, as does a price that has been below zero."""
    if are_yields:
        return sv.Book(sensitivities=weights)
    signed = (levels[weights.index] <= 0).any()
    return sv.Book(weights[~signed], (weights / levels.median())[signed.index[signed]])


def samples(folder: Path, book_seed: int) -> Iterator[Sample]:
    """Those of ``samples.csv``. The books hold what trades at the end and has a year's history."""
    for row in pd.read_csv(folder / "samples.csv", dtype=str).fillna("").itertuples():
        levels = read_levels(folder, row.file).loc[row.start : row.end].dropna(how="all", axis=1)
        levels = levels[row.columns.split("|")] if row.columns else levels
        live = levels.columns[levels.iloc[-5:].notna().any() & (levels.count() > 250)]
        name = f"{row.file} {row.start}-{row.end}"
        name += f", {row.columns if len(live) == 1 else len(live)}" * bool(row.columns)
        rng = np.random.default_rng([book_seed, zlib.crc32(name.encode())])
        signs = rng.permutation(np.resize([-1, 1], len(live)))
        weights = {"equal": np.ones(len(live)), "long-short": signs * rng.uniform(1, 2, len(live))}
        books = {
            kind: book_of(pd.Series(w / np.abs(w).sum(), live), levels, "yields" in row.file)
            for kind, w in weights.items()
        }
        yield Sample(name, books["equal"].moves(levels), books, pd.to_datetime(row.onsets.split()))


def stock_panels(folder: Path, prices: Path) -> Iterator[tuple[str, pd.DataFrame]]:
    """Six decades of stocks' returns: the columns that are 97% complete, with short gaps filled."""
    spans = [(prices, 2007, 2016), (prices, 2011, 2020)]
    spans += [(folder / "us_stocks.csv.gz", 2004, 2013), (folder / "us_stocks.csv.gz", 2015, 2024)]
    spans += [(folder / f"{place}_stocks.csv.gz", 2005, 2015) for place in ("euro", "hong_kong")]
    for path, first, last in spans:
        levels = pd.read_csv(path, index_col=0, parse_dates=True).loc[str(first) : str(last)]
        levels = levels.dropna(how="all")
        levels = levels.loc[:, levels.notna().mean() >= 0.97].ffill(limit=10)
        yield f"{path.name.split('.')[0]} {first}-{last}", np.log(levels).diff().iloc[1:]
