"""How often the 90% intervals of ``describe_changes`` cover the true date.

    python benchmarks/date_intervals.py

It reads the breaks that ``accuracy.py`` saved for the default detector. A found break counts if it
is the nearest to a true one, and within log(T)² rows of it. It also reports how many of the assets
whose volatility changed in M1.2 are named.
"""

import argparse
import math
from pathlib import Path

import pandas as pd
from accuracy import RESULTS, load
from study_tables import true_breaks

import segvol as sv


def main() -> None:
    """Print coverage and width by group of cells."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--results", type=Path, default=RESULTS)
    parser.add_argument("--runs", type=int, default=20, help="the most runs of a cell to read")
    options = parser.parse_args()
    rows, named = [], []
    for (method, cell, run), found in load(options.results).items():
        family = {"M1": "M1", "st": "steps", "co": "steps"}.get(cell.model[:2])
        if method != "default" or not family or not found or run >= options.runs:
            continue
        panel = cell.simulate(run)
        changes = sv.describe_changes(panel.returns, found)
        for number, true in enumerate(true_breaks(cell, run)):
            change = changes.loc[min(found, key=lambda point, true=true: abs(point - true))]
            if abs(change["date"] - true) >= math.log(cell.n_rows) ** 2:
                continue
            first, last = change["earliest"], change["latest"]
            rows.append((family, cell.n_assets, 100 * (first <= true <= last), last - first + 1))
            if cell.model == "M1.2" and number == 0:
                moved, listed = (
                    set(panel.changed_assets[0].tolist()),
                    set(change["volatility_assets"]),
                )
                wrong = len(listed - moved) / max(len(listed), 1)
                named.append((cell.share, 100 * len(listed & moved) / len(moved), 100 * wrong))
    table = pd.DataFrame(rows, columns=["family", "n_assets", "covered", "rows"])
    for keys in (["family"], ["family", "n_assets"]):
        summary = table.groupby(keys).agg({"covered": ["mean", "size"], "rows": "median"})
        print(summary.round(1), end="\n\n")
    columns = ["share", "changed assets named, %", "named wrongly, %"]
    print(pd.DataFrame(named, columns=columns).groupby("share").mean().round(1))


if __name__ == "__main__":
    main()
