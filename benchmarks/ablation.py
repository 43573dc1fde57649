"""Take out each of the default detector's rules in turn, and see what it was worth.

    python benchmarks/ablation.py --runs 40

Each rule is tried on the groups of cells where it can act, with and without it, on the same panels.
Rows are printed as they end.
"""

import argparse
import importlib
from collections.abc import Callable
from functools import cache
from typing import Any
from unittest import mock

import numpy as np
from study_cells import Cell
from study_methods import detect
from study_tables import true_breaks

# These runs are apart from those that the simulation study reports.
FIRST_RUN = 10_000
STEPS = ("step x0.5", "step x2", "step x3")
GROUPS = {
    "exact, steps, 1 asset": [Cell(m, d, 1, 700) for m in STEPS for d in ("iid", "garch")],
    "exact, steps, 6 assets": [Cell(m, d, 6, 700) for m in STEPS for d in ("iid", "garch")],
    "exact, crisis, 1 and 6": [
        Cell("crisis", d, n, 1000) for d in ("iid", "garch") for n in (1, 6)
    ],
    "false alarms, market, 1 and 5": [Cell("market", "t6", n, 1000) for n in (1, 5)],
    "false alarms, market, 50": [Cell("market", "t6", 50, 1000)],
    "false alarms, factor, 50": [Cell("factor", "t6", 50, 1000)],
    "false alarms, stochastic, 50": [Cell("stochastic", "t6", 50, 1000)],
}
NARROW, MARKET, FACTOR, SWINGING = list(GROUPS)[:4], *list(GROUPS)[4:]
# A rule's name, then the module and attribute to replace, the replacement, and the groups.
RULES: dict[str, tuple[str, str, Any, list[str]]] = {
    "first stage": ("_first_stage", "fit_breaks", lambda *_: np.zeros(0, int), NARROW[:3]),
    "swings divided out": ("regimes._search", "_STEADY", np.inf, [SWINGING]),
    "factor model": ("regimes._search", "_LASTING", np.inf, [FACTOR]),
    "bias of persistence": ("null_models._garch", "PERSISTENCE_BIAS", 0.0, [NARROW[3], MARKET]),
}


def rate(group: str, n_runs: int) -> float:
    """The percentage of runs with a false alarm, or with just as many breaks as there are."""
    # A rate near 5% needs more runs than one near 50%.
    runs = range(FIRST_RUN, FIRST_RUN + n_runs * (4 if "alarms" in group else 1))
    right = [
        len(detect("default", cell, run, None)) == len(true_breaks(cell, run))
        for cell in GROUPS[group]
        for run in runs
    ]
    return 100 * float(1 - np.mean(right) if "alarms" in group else np.mean(right))


def without(rule: str, measure: Callable[[], float]) -> float:
    """A measure with one rule taken out."""
    module, name, value, _ = RULES[rule]
    with mock.patch.object(importlib.import_module(f"segvol.segmentation.{module}"), name, value):
        return measure()


def main() -> None:
    """Print a row for each rule and group."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--runs", type=int, default=40)
    parser.add_argument("--rules", nargs="+", choices=RULES, default=list(RULES))
    options = parser.parse_args()
    usual = cache(rate)
    print("| Rule | Measure, % | With | Without |\n|---|---|---|---|")
    for rule in options.rules:
        for group in RULES[rule][3]:
            lacking = without(rule, lambda group=group: rate(group, options.runs))
            print(
                f"| {rule} | {group} | {usual(group, options.runs):.1f} | {lacking:.1f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
