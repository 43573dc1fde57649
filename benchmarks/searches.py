"""How well a search by RiskPipeline's own score chooses, and what sharing work saves.

    python benchmarks/searches.py --runs 12

The grid has poor candidates in it. Each family's row is printed as it ends.
"""

import argparse
import tempfile
import time
from collections import defaultdict

import numpy as np
from sklearn.model_selection import GridSearchCV, ParameterGrid, TimeSeriesSplit, cross_val_score
from study_cells import Cell

import segvol as sv
from segvol.metrics import precision_recall_f1
from segvol.model_selection import WholeSample

# These runs are apart from those that the simulation study reports.
FIRST_RUN = 20_000
DAMPENING, ALPHA = "garchresidualtransformer__dampening", "doublecusumsegmenter__threshold__alpha"
GRID = {DAMPENING: [1.0, 3.0, "auto"], ALPHA: [1e-6, 0.05, 0.6]}
FAMILIES = {
    "recurring": [
        Cell(f"recurring {kind}", "t7", 10, 1500) for kind in ("mixed", "volatility", "correlation")
    ],
    "M1": [Cell(f"M1.{n}", "gaussian", 50, 1000, share) for n in (1, 2) for share in (1.0, 0.5)],
    "M3": [Cell(f"M3.{n}", "gaussian", 50, 500, share) for n in (1, 2) for share in (1.0, 0.5)],
    "M4": [Cell(f"M4.{n}", "gaussian", 50, 1000, 0.5, 500) for n in (1, 3, 5, 7)],
    "no break": [Cell(m, "t6", 20, 1000) for m in ("market", "factor", "leverage", "stochastic")],
}


def search(cell: Cell, run: int, with_folds: bool) -> dict[str, float]:
    """What the best-scoring candidate finds in one panel."""
    panel, found, scores, held_out = cell.simulate(run), [], [], []
    with tempfile.TemporaryDirectory() as memory:
        for settings in ParameterGrid(GRID):
            detector = sv.make_detector(random_state=cell.seed(run), memory=memory)
            detector.set_params(**settings).fit(panel.returns)
            found.append(tuple(detector[-1].change_points_))
            scores.append(detector.score(panel.returns))
            if with_folds:
                folds = cross_val_score(detector, panel.returns, cv=TimeSeriesSplit(2))
                held_out.append(folds.mean())
    chosen = int(np.argmax(scores))
    f1 = [precision_recall_f1(panel.change_points, points, tolerance=20).f1 for points in found]
    at_the_top = {points for points, own in zip(found, scores, strict=True) if own == max(scores)}
    return {
        "F1 of the chosen": f1[chosen],
        "F1 by folds": f1[int(np.argmax(held_out))] if with_folds else np.nan,
        "any break": bool(found[chosen]),
        "ties": len(at_the_top) > 1,
    } | dict(enumerate(f1))


def cost_of_five_alphas(run: int) -> float:
    """The time of a search over five values, over that of the same search with one."""
    returns, seconds = Cell("recurring mixed", "t7", 40, 1500).simulate(run).returns, []
    for alphas in ([0.05], [0.001, 0.01, 0.05, 0.1, 0.15]):
        with tempfile.TemporaryDirectory() as memory:
            start, detector = time.perf_counter(), sv.make_detector(random_state=0, memory=memory)
            options = {"cv": WholeSample(), "refit": False}
            GridSearchCV(detector, {ALPHA: alphas}, **options).fit(returns)
            seconds.append(time.perf_counter() - start)
    return seconds[1] / seconds[0]


def main() -> None:
    """Print the table, then the cost."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--runs", type=int, default=12, help="for each model of a family")
    parser.add_argument("--first-run", type=int, default=FIRST_RUN)
    parser.add_argument("--folds", action="store_true", help="also choose by TimeSeriesSplit(2)")
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    options = parser.parse_args()
    runs = range(options.first_run, options.first_run + options.runs)
    print("| Family | Panels | F1 chosen | Best candidate | Worst | Best for each panel |", end="")
    print(" Ties | Any break | F1 by folds |\n" + "|---" * 9 + "|")
    for family in options.families:
        cells, results = FAMILIES[family], defaultdict(list)
        for cell in cells:
            for run in runs:
                for name, value in search(cell, run, options.folds).items():
                    results[name].append(value)
        f1 = np.array([results[at] for at in range(len(ParameterGrid(GRID)))])
        print(
            f"| {family} | {f1.shape[1]} | {np.mean(results['F1 of the chosen']):.2f} | "
            f"{f1.mean(axis=1).max():.2f} | {f1.mean(axis=1).min():.2f} | "
            f"{f1.max(axis=0).mean():.2f} | {np.mean(results['ties']):.0%} | "
            f"{np.mean(results['any break']):.0%} | {np.mean(results['F1 by folds']):.2f} |",
            flush=True,
        )
    costs = [cost_of_five_alphas(run) for run in runs]
    print(f"\nFive values of alpha over one: median {np.median(costs):.2f}, most {max(costs):.2f}")


if __name__ == "__main__":
    main()
