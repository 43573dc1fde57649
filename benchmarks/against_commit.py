"""This checkout's speed over that of another commit, each pair timed in one run.

    python benchmarks/against_commit.py COMMIT FOLDER PRICES

The detectors are timed on the six stock panels, and on two wide ones. benchmarks/README.md says
where to get the data. The two commits take turns, since a shared machine's speed varies, and each
counts with its least time.
"""

import argparse
import re
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from fresh_runs import FIT, FIVE_BREAKS, ROOT, checkout, python, timed
from market_samples import read_levels, stock_panels

import segvol as sv


def first_run(folder: Path) -> float:
    """The seconds of the README's first example, with nothing compiled yet."""
    [code, *_] = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)
    with tempfile.TemporaryDirectory() as cache:
        start = time.perf_counter()
        python(code, folder, NUMBA_CACHE_DIR=cache, MPLBACKEND="agg", PYTHONWARNINGS="ignore")
        return time.perf_counter() - start


def main() -> None:
    """Print each row as it ends."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("commit")
    parser.add_argument("folder", type=Path)
    parser.add_argument("prices", type=Path)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    print("| Job | Seconds | Times as fast | Same result | Peak GB |\n|---|---|---|---|---|")
    with checkout(options.commit) as other, tempfile.TemporaryDirectory() as folder:

        def compare(job: str, code: str) -> float:
            turns = [(timed(code, other), timed(code)) for _ in range(options.rounds)]
            theirs, ours = (min(runs) for runs in zip(*turns, strict=True))
            ratio, same = theirs.seconds / ours.seconds, theirs.result == ours.result
            peak = ours.megabytes / 1e3
            print(
                f"| {job} | {ours.seconds:.2f} | {ratio:.2f} | {same} | {peak:.2f} |",
                flush=True,
            )
            return ratio

        def saved(name: str, returns: pd.DataFrame) -> str:
            np.save(path := str(Path(folder, f"{name}.npy")), returns.to_numpy())
            return path

        paths = {
            name: saved(name, own) for name, own in stock_panels(options.folder, options.prices)
        }
        for maker in ("make_paper_detector", "make_detector"):
            fit = FIT.format(maker=maker, repeats=5)
            ratios = [
                compare(f"{maker}, {name}", f"returns = np.load({path!r}){fit}")
                for name, path in paths.items()
            ]
            print(f"| {maker}, median | | {np.median(ratios):.2f} | | |")
        fit = FIT.format(maker="make_detector", repeats=1)
        compare("1,000 assets × 1,250 days", FIVE_BREAKS.format(shape=(1250, 1000)) + fit)
        wide = saved("wide", sv.log_returns(read_levels(options.folder, "us_wide")))
        compare(
            "us_wide",
            f"returns = np.load({wide!r})"
            + fit.replace("returns[:400, :20]", "returns[-400:, :20]"),
        )
        turns = [(first_run(other), first_run(ROOT)) for _ in range(options.rounds)]
        theirs, ours = np.min(turns, axis=0)
        print(f"| The first run, with an empty cache | {ours:.1f} | {theirs / ours:.2f} | | |")


if __name__ == "__main__":
    main()
