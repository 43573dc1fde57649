"""How often the review's 90% intervals cover the true 99% VaR and expected shortfall.

    python benchmarks/figure_intervals.py

Each run simulates a stress period, and then a window of the same process at a third of its size.
The truth is read from two million days of that process. Under "garch" it is the figure of the
process as a whole, of which one period may be a calm or a wild part.
"""

import argparse
import itertools
import warnings

import numpy as np
import pandas as pd

import segvol as sv
from segvol.report._interval import with_intervals

MEASURES = ("value_at_risk", "expected_shortfall")
WINDOW, BURN_IN = 250, 250
SETTINGS = (("replay", 1), ("replay", 10), ("historical", 1))


def simulate(process: str, n_paths: int, n_days: int, rng: np.random.Generator) -> np.ndarray:
    """Paths by days of returns."""
    if process == "gaussian":
        return 0.02 * rng.normal(size=(n_paths, n_days))
    if process == "t4":
        return 0.02 * rng.standard_t(4, (n_paths, n_days))
    days, variance = rng.standard_t(6, (BURN_IN + n_days, n_paths)) / np.sqrt(1.5), 1.0
    for day in days:
        day *= np.sqrt(variance)
        variance = 0.05 + 0.1 * day**2 + 0.85 * variance
    return 0.02 * days[BURN_IN:].T


def truth(process: str, horizon: int) -> tuple[float, float]:
    """The 99% VaR and shortfall of the process."""
    days = simulate(process, 2000, 1000, np.random.default_rng(1))
    profits = np.lib.stride_tricks.sliding_window_view(days, horizon, axis=1).sum(axis=2)
    edge = np.quantile(profits, 0.01)
    return -edge, -profits[profits <= edge].mean()


def main() -> None:
    """Print the coverage in percent, and the median ratio of the VaR's upper end to its lower."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    warnings.simplefilter("ignore", sv.DataWarning)
    rng, rows = np.random.default_rng(options.seed), []
    for (method, horizon), process in itertools.product(SETTINGS, ("gaussian", "t4", "garch")):
        true = truth(process, horizon)
        for n_days in (125, 250):
            model = sv.StressVaR(period=(0, n_days - 1), method=method, horizon=horizon)
            for path in simulate(process, options.runs, n_days + WINDOW, rng):
                path[n_days:] /= 3
                found = with_intervals(model.fit(path[:, None]))._asdict()
                covered = [
                    100 * (found[f"{name}_lower"] <= own <= found[f"{name}_upper"])
                    for name, own in zip(MEASURES, true, strict=True)
                ]
                width = found["value_at_risk_upper"] / found["value_at_risk_lower"]
                rows.append((method, horizon, process, n_days, *covered, width))
    cell = ["method", "horizon", "process", "n_days"]
    table = pd.DataFrame(rows, columns=[*cell, *MEASURES, "width"]).groupby(cell, sort=False)
    print(table.agg({**dict.fromkeys(MEASURES, "mean"), "width": "median"}).round(1))


if __name__ == "__main__":
    main()
