"""The time and memory of ``segvol daily`` on a log of ten years, over those on a year's log.

The firm has 500 assets and 100 desks. Each log repeats one real line under earlier dates.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

N_ASSETS, N_DESKS, HELD_BY_A_DESK, YEAR = 500, 100, 25, 250
DAILY = "daily prices.csv --weights book.csv --method replay --period worst_year --limit 1e9 --log"


def segvol(folder: Path, line: str) -> tuple[float, float]:
    """The seconds, and the peak megabytes, of a command in a process of its own."""
    start, quiet = time.perf_counter(), subprocess.DEVNULL
    words = [sys.executable, "-m", "segvol", *line.split()]
    process = subprocess.Popen(words, cwd=folder, stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"segvol {line} failed")
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def write_firm(folder: Path) -> list[str]:
    """Write the prices and the positions, and give the days."""
    rng, days = np.random.default_rng(0), pd.bdate_range("2010", periods=11 * YEAR, name="Date")
    steps = 0.01 * (rng.normal(size=(len(days), N_ASSETS)) + rng.normal(size=(len(days), 1)))
    assets = [f"A{number}" for number in range(N_ASSETS)]
    prices = pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), days, assets)
    prices.round(4).to_csv(folder / "prices.csv")
    rows = [
        (f"Desk {desk}", assets[(5 * desk + at) % N_ASSETS], rng.integers(100, 5000))
        for desk in range(N_DESKS)
        for at in range(HELD_BY_A_DESK)
    ]
    pd.DataFrame(rows, columns=["Desk", "Ticker", "Shares"]).to_csv(
        folder / "book.csv", index=False
    )
    return days.strftime("%Y-%m-%d").tolist()


def write_log(path: Path, text: str, days: list[str]) -> None:
    """A line for each of ``days`` but the first, from the ``text`` of the last day's."""
    line = json.loads(text)
    profits = line["profits"]["days"][line["date"]]
    with path.open("w") as file:
        for before, day in pairwise(days[:-1]):
            own = {"date": day, "profits": {"since": before, "days": {day: profits}}}
            file.write(json.dumps(line | own) + "\n")
        file.write(text + "\n")


def main() -> None:
    """Print the best of some runs on each log."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=2)
    runs, results = parser.parse_args().runs, {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        days = write_firm(folder)
        for day in days[-3:-1]:
            segvol(folder, f"{DAILY} seed --as-of {day}")
        text = (folder / "seed").read_text().splitlines()[-1]
        for years in (1, 10):
            measured = []
            for _ in range(runs):
                write_log(folder / "log", text, days[-2 - years * YEAR : -1])
                measured.append(segvol(folder, f"{DAILY} log"))
            seconds, megabytes = results[years] = np.min(measured, axis=0)
            size = (folder / "log").stat().st_size / 1e6
            print(f"{years:2} years, {size:3.0f} MB of log: {seconds:.1f} s and {megabytes:.0f} MB")
    (short, least), (long, most) = results.values()
    print(f"Ten years take {long / short:.2f} times as long, and {most - least:.0f} MB more.")


if __name__ == "__main__":
    main()
