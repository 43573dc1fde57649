"""How steady the default stressed VaR is, on real samples and on a peg that breaks.

    python benchmarks/steadiness.py FOLDER

FOLDER holds the real samples; benchmarks/README.md says where to get them.
"""

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from market_samples import samples

import segvol as sv

FIRST_SEED = 1_000_000


def cases(folder: Path) -> Iterator[tuple[str, sv.Book, pd.DataFrame]]:
    """Two books on each sample, one of a few of its assets, and a quiet rate that jumps by 19%."""
    for sample in samples(folder, FIRST_SEED):
        for kind, book in sample.books.items():
            yield f"{sample.name}, {kind}", book, sample.moves
    steps = np.random.default_rng(FIRST_SEED).standard_t(4, 2000) * np.repeat([5e-3, 5e-4], 1000)
    steps[1600] = -0.19
    moves = pd.DataFrame({"peg": steps}, pd.bdate_range("2008-01-01", periods=2000))
    yield "a peg breaks", sv.Book({"peg": 1.0}), moves


def measure(book: sv.Book, moves: pd.DataFrame) -> dict[str, float]:
    """For a fixed book and period, without the floor."""
    period = sv.StressVaR(period="worst_year", portfolio=book).fit(moves).stress_period_
    model = sv.StressVaR(period=period, portfolio=book).fit(moves)
    replayed = sv.StressVaR(period=period, portfolio=book, method="replay").fit(moves).forecast()
    daily = model.predict(moves).dropna()
    held = {
        name: dict(list(sizes.items())[:4])
        for name, sizes in vars(book).items()
        if isinstance(sizes, dict)
    }
    few = sv.Book(held["values"], held["sensitivities"])
    specks = model.forecast(portfolio=few + 1e-6 * book) / model.forecast(portfolio=few)
    return {
        "Change from positions of a millionth": abs(specks - 1),
        "Largest fall in one day": -daily.pct_change().min(),
        "Least figure over that of replay": daily.min() / replayed,
        "Highest over lowest figure": daily.max() / daily.min(),
    }


def main() -> None:
    """Print the median and the extremes over the cases."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    warnings.simplefilter("ignore", UserWarning)
    rows = {name: measure(*case) for name, *case in cases(parser.parse_args().folder)}
    table = pd.DataFrame(rows).T
    print(
        f"{len(table)} cases\n",
        table.agg(["min", "median", "max", "idxmin", "idxmax"]).T.to_string(),
    )


if __name__ == "__main__":
    main()
