"""The file reader's time and memory, beside pandas, as ratios within one run.

    python benchmarks/reading.py
    python benchmarks/reading.py --positions [--beside FOLDER]

The second times ``read_books``, also with the package in FOLDER, such as an earlier commit's.
Each reading runs in a fresh interpreter, which has read a small file first.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from fresh_runs import PEAK

N_ASSETS = 300
READERS = {
    "ours": "sv.read_prices(path)",
    "wide": "pd.read_csv(path, index_col=0, parse_dates=True)",
    "long": "pd.read_csv(path, parse_dates=[0])"
    ".pivot(index='Date', columns='Ticker', values='Close')",
}
SCRIPT = """
import sys, time, pandas as pd, segvol as sv
def read(path):
    start = time.perf_counter()
    assert {reader}.shape[1] == {n_assets}
    return time.perf_counter() - start
read(sys.argv[1])
before = peak()
first, extra = read(sys.argv[2]), peak() - before
print(min(first, read(sys.argv[2]), read(sys.argv[2])), extra)
"""
BOOKS = """
import sys, time, warnings, segvol as sv
warnings.simplefilter("ignore")
prices = sv.read_prices(sys.argv[1])
def read(path):
    start = time.process_time()
    assert len(sv.read_books(path, prices)) == 20
    return time.process_time() - start
read(sys.argv[2])
print(min(read(sys.argv[3]) for _ in range(int(sys.argv[4]))))
"""


def write(folder: Path, shape: str, n_days: int) -> Path:
    """A file of random prices."""
    walks = np.random.default_rng(0).normal(0, 0.003, (n_days, N_ASSETS)).cumsum(axis=0)
    days = pd.bdate_range("1830", periods=n_days, name="Date").strftime("%Y-%m-%d")
    names = pd.Index([f"A{number:03}" for number in range(N_ASSETS)], name="Ticker")
    prices, path = (
        pd.DataFrame((100 * np.exp(walks)).round(4), days, names),
        folder / f"{shape}{n_days}.csv",
    )
    (prices if shape == "wide" else prices.stack().rename("Close")).to_csv(path)
    return path


def measure(reader: str, small: Path, path: Path) -> np.ndarray:
    """Seconds, and bytes of extra memory."""
    script = PEAK + SCRIPT.format(reader=READERS[reader], n_assets=N_ASSETS)
    return np.array(
        subprocess.check_output([sys.executable, "-c", script, small, path]).split(), float
    )


def write_positions(folder: Path, n_rows: int, prices: pd.DataFrame) -> Path:
    """A firm's lots on 20 desks, about 25 for each name."""
    rng = np.random.default_rng(0)
    last = prices.iloc[-1].iloc[rng.integers(0, n_rows // 25, n_rows)]
    quantities = rng.integers(1, 9000, n_rows)
    table = {
        "Desk": [f"Desk {number}" for number in rng.integers(0, 20, n_rows)],
        "Ticker": last.index,
        "Name": "Company " + last.index,
        "Currency": "USD",
        "Quantity": quantities,
        "Price": last.to_numpy(),
        "Market Value": (quantities * last.to_numpy()).round(2),
    }
    pd.DataFrame(table).to_csv(path := folder / f"positions{n_rows}.csv", index=False)
    return path


def time_positions(folder: Path, beside: Path | None) -> None:
    """Print the seconds of CPU for 50,000 rows, and their ratios."""
    levels = np.random.default_rng(0).uniform(20, 200, (30, 2000)).round(2)
    days = pd.bdate_range("2020", periods=30, name="Date")
    prices = pd.DataFrame(levels, days).add_prefix("A")
    prices.to_csv(folder / "prices.csv")
    first, small, large = (write_positions(folder, n, prices) for n in (500, 5_000, 50_000))

    def seconds(path: Path, package: Path, repeats: int) -> float:
        words = [sys.executable, "-c", BOOKS, "prices.csv", first, path, str(repeats)]
        environment = os.environ | {"PYTHONPATH": str(package.resolve())}
        return float(subprocess.check_output(words, cwd=folder, env=environment))

    ours, fewer = (seconds(path, Path(__file__).parents[1], 2) for path in (large, small))
    print(f"50,000 rows take {ours:.1f} s, {ours / fewer:.1f} times as long as 5,000.")
    if beside is not None:
        print(f"That is {seconds(large, beside, 1) / ours:.1f} times as fast as in {beside}.")


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=3000)
    parser.add_argument("--positions", action="store_true")
    parser.add_argument("--beside", type=Path, metavar="FOLDER")
    options = parser.parse_args()
    if options.positions:
        with tempfile.TemporaryDirectory() as name:
            return time_positions(Path(name), options.beside)
    n_days = options.days
    print(
        "| File | Time over pandas | Memory over size | At ten times the days |\n|---|---|---|---|"
    )
    with tempfile.TemporaryDirectory() as name:
        for shape in ("wide", "long"):
            small, path, large = (write(Path(name), shape, n) for n in (20, n_days, 10 * n_days))
            ours, theirs = (measure(reader, small, path) for reader in ("ours", shape))
            growth = "{:.1f} times the time, {:.1f} the memory".format(
                *measure("ours", small, large) / ours
            )
            print(
                f"| {shape}, {path.stat().st_size / 1e6:.0f} MB | {ours[0] / theirs[0]:.1f} "
                f"({ours[0]:.2f} s) | {ours[1] / path.stat().st_size:.1f} | {growth} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
