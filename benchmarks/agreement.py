"""Whether the breaks in real markets hold up when the assets, the days or the seed change.

    python benchmarks/agreement.py FOLDER PRICES

It needs no labels, so it is the measure to design a detector by. Two sets of breaks agree by their
F1 within ten rows. Each panel's line is printed as it ends. benchmarks/README.md says where to get
the data.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from market_samples import stock_panels

import segvol as sv
from segvol.metrics import precision_recall_f1

# The detector's constants were chosen on seeds below 20,000.
FIRST_SEED = 1_000_000
NEAR, ROWS_IN_A_YEAR = 10, 252
SUPPORTS = (-0.01, 0.3, 0.5, 0.75, 1)


def detect(returns: pd.DataFrame, seed: int) -> sv.DoubleCusumSegmenter:
    """The default detector's last step, fitted."""
    return sv.make_detector(random_state=seed).fit(returns)[-1]


def f1(first: np.ndarray, second: np.ndarray) -> float:
    """Of two sets of breaks."""
    return precision_recall_f1(first, second, tolerance=NEAR).f1


def measure(returns: pd.DataFrame, seed: int, n_splits: int) -> tuple[dict, list[tuple]]:
    """One panel's agreements, and for each break of a half, its support and if the other has it."""
    whole, (n_days, n_assets) = detect(returns, seed).change_points_, returns.shape
    halves, tenths, seeds, found_again = [], [], [], []
    for split in range(n_splits):
        order = np.random.default_rng([seed, split]).permutation(n_assets)
        one, other = (detect(returns.iloc[:, part], seed) for part in np.array_split(order, 2))
        halves.append(f1(one.change_points_, other.change_points_))
        for own, theirs in ((one, other), (other, one)):
            for row, support in zip(own.change_points_, own.support_, strict=True):
                found_again.append((support, (np.abs(theirs.change_points_ - row) <= NEAR).any()))
        most = returns.iloc[:, order[round(n_assets / 10) :]]
        tenths.append(f1(whole, detect(most, seed).change_points_))
        seeds.append(f1(whole, detect(returns, seed + 1 + split).change_points_))
    n_kept = n_days - ROWS_IN_A_YEAR
    shorter = f1(whole[whole < n_kept], detect(returns.iloc[:n_kept], seed).change_points_)
    figures = {"two halves": halves, "nine tenths": tenths, "a year less": shorter, "seeds": seeds}
    return {name: np.mean(values) for name, values in figures.items()}, found_again


def main() -> None:
    """Run the six panels."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("prices", type=Path)
    parser.add_argument("--splits", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    rows, breaks = [], []
    for number, (name, returns) in enumerate(stock_panels(options.folder, options.prices)):
        figures, found_again = measure(returns, options.first_seed + 100 * number, options.splits)
        rows.append(figures)
        breaks += found_again
        print(name, *(f"{key} {value:.2f}" for key, value in figures.items()), sep=", ", flush=True)
    print(f"\nMean F1\n{pd.DataFrame(rows).mean().round(3).to_string()}")
    table = pd.DataFrame(breaks, columns=["support", "found again"])
    by_support = table.groupby(pd.cut(table["support"], SUPPORTS), observed=True)["found again"]
    print(f"\nFound again in the other half\n{by_support.agg(['mean', 'size']).round(2)}")


if __name__ == "__main__":
    main()
