"""The file reader's time and memory, beside pandas, as ratios within one run.

    python benchmarks/reading.py

Each reading runs in a fresh interpreter, which has read a small file first.
"""

import argparse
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


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=3000)
    n_days = parser.parse_args().days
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
