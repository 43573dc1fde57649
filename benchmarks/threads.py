"""The default detector's gain from a second thread, beside that of scans that share nothing.

    python benchmarks/threads.py FOLDER PRICES

It is timed on the six stock panels. All the jobs take turns, since a shared machine's speed varies,
and each counts with its least time.
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from market_samples import stock_panels
from speed import seconds
from threadpoolctl import threadpool_limits

import segvol as sv
from segvol._compute.parallel import parallel_map
from segvol.segmentation.views._scan import PairRows, column_signs

_N_SCANS = 200


def bare_scans(returns: np.ndarray) -> Callable[[int], object]:
    """A job for a number of threads, which is all compiled scans."""
    residuals = sv.GarchResidualTransformer().fit_transform(returns)
    pairs = PairRows.of(residuals, column_signs(residuals))

    def scan(_: int) -> object:
        return pairs.scan(slice(None), 1, every_split=False)

    return partial(parallel_map, scan, range(_N_SCANS))


def fit(returns: np.ndarray, n_jobs: int) -> object:
    """The job that is judged."""
    return sv.make_detector(random_state=0, n_jobs=n_jobs).fit(returns)


def on_one_and_two(job: Callable[[int], object]) -> list[float]:
    """Its seconds on so many threads."""
    return [seconds(partial(job, n_threads), 1) for n_threads in (1, 2)]


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("prices", type=Path)
    parser.add_argument("--rounds", type=int, default=20)
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    named = {name: X.to_numpy() for name, X in stock_panels(options.folder, options.prices)}
    with threadpool_limits(1):
        jobs = [bare_scans(next(iter(named.values()))), *(partial(fit, X) for X in named.values())]
        times = [[on_one_and_two(job) for job in jobs] for _ in range(options.rounds)]
    one, two = np.min(times, axis=0).T
    gains = one / two
    print("| Job | Seconds on one thread | Gain | Over that of bare scans |\n|---|---|---|---|")
    for name, taken, gain in zip(["Bare scans", *named], one, gains, strict=True):
        print(f"| {name} | {taken:.2f} | {gain:.2f} | {gain / gains[0]:.2f} |")
    print(f"| Median | | {np.median(gains[1:]):.2f} | {np.median(gains[1:]) / gains[0]:.2f} |")


if __name__ == "__main__":
    main()
