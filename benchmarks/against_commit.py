"""This checkout's speed over that of another commit, each pair timed in one run.

    python benchmarks/against_commit.py COMMIT PRICES [PRICES ...]

Each file of prices gives a panel of its complete columns, and the first also one of 64 of them.
benchmarks/README.md says where to get the data. The two commits take turns, since a shared
machine's speed varies, and each counts with its least time.
"""

import argparse
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from fresh_runs import COMMAND, FIT, FIVE_BREAKS, checkout, timed

import segvol as sv

_LONGEST = 3_600


def panels(files: list[Path]) -> Iterator[tuple[str, np.ndarray]]:
    """The name and the returns of each."""
    for file in files:
        returns = sv.log_returns(sv.read_prices(file)).iloc[-_LONGEST:].dropna(axis=1).to_numpy()
        yield file.name, returns
        if file is files[0] and returns.shape[1] > 64:
            yield f"64 of {file.name}", returns[:, :64]


def main() -> None:
    """Print each row as it ends."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("commit")
    parser.add_argument("prices", nargs="+", type=Path)
    parser.add_argument("--rounds", type=int, default=2)
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    print("| Job | Seconds | Times as fast | Same result |\n|---|---|---|---|")
    with checkout(options.commit) as other, tempfile.TemporaryDirectory() as folder:

        def compare(job: str, code: str) -> float:
            turns = [(timed(code, other), timed(code)) for _ in range(options.rounds)]
            theirs, ours = (min(runs) for runs in zip(*turns, strict=True))
            ratio, same = theirs.seconds / ours.seconds, theirs.result == ours.result
            print(f"| {job} | {ours.seconds:.2f} | {ratio:.2f} | {same} |", flush=True)
            return ratio

        for maker in ("make_paper_detector", "make_detector"):
            ratios = []
            for name, returns in panels(options.prices):
                np.save(path := str(Path(folder, "returns.npy")), returns)
                code = f"returns = np.load({path!r})" + FIT.format(maker=maker, repeats=2)
                ratios.append(compare("{}, {}: {} × {}".format(maker, name, *returns.shape), code))
            print(f"| {maker}, median | | {np.median(ratios):.2f} | |")
        compare("segvol demo", COMMAND.format(words=["demo", "-o", f"{folder}/demo.html"]))
        wide = FIVE_BREAKS.format(shape=(1250, 1000)) + FIT.format(maker="make_detector", repeats=1)
        compare("make_detector, 1,000 assets × 1,250 days", wide)


if __name__ == "__main__":
    main()
