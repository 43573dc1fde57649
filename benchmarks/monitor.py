"""StressMonitor on real markets beside two plain rules, on markets without a crisis, and its cost.

    python benchmarks/monitor.py FOLDER

FOLDER holds the real samples; benchmarks/README.md says where to get them.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from market_samples import samples

import segvol as sv
from segvol import datasets

# The constants were chosen on seeds below 20,000.
FIRST_SEED = 1_000_000
YEAR, FIRST_FIT, NEAR, SAME_ALARM = 250, 500, 10, 20
NULLS: dict[str, Callable] = {
    "market": datasets.simulate_market_null,
    "factor": partial(datasets.simulate_market_null, factor_garch=True),
    "leverage": datasets.simulate_leverage_null,
    "stochastic": datasets.simulate_stochastic_null,
}
Watched = list[tuple[np.ndarray, np.ndarray]]
"""For each sample, a rule's daily evidence and the rows of the onsets."""


def count_alarms(is_on: np.ndarray) -> int:
    """Days within twenty rows of each other count once."""
    return int((np.diff(np.flatnonzero(is_on), prepend=-np.inf) > SAME_ALARM).sum())


def refitted_each_year(moves: pd.DataFrame, seed: int) -> pd.Series:
    """The monitor's evidence over its threshold."""
    return pd.concat(
        sv.StressMonitor(random_state=seed).fit(moves[:row]).decision_function(moves[row:][:YEAR])
        for row in range(FIRST_FIT, len(moves), YEAR)
    )


def plain_rules(moves: pd.DataFrame) -> dict[str, pd.Series]:
    """Both watch the equally weighted book. Ties in the count go to the larger last loss."""
    book = moves.mean(axis=1)
    value_at_risk = -book.rolling(YEAR).quantile(0.01).shift()
    ratio = np.sqrt((book**2).rolling(5).mean() / (book**2).rolling(YEAR).mean())
    excess = (-book / value_at_risk).rolling(10).max().clip(0, 99) / 100
    return {
        "5-day over 250-day volatility": ratio,
        "VaR exceedances in ten days": (book < -value_at_risk).rolling(10).sum() + excess,
    }


def measure(watched: Watched, level: float) -> tuple[float, list[int], int]:
    """Alarms a year, the delay of each onset that is found, and the number of onsets."""
    years = sum(len(evidence) for evidence, _ in watched) / YEAR
    rate = sum(count_alarms(evidence > level) for evidence, _ in watched) / years
    after = [evidence[at : at + NEAR + 1] > level for evidence, rows in watched for at in rows]
    return rate, [int(days.argmax()) for days in after if days.any()], len(after)


def real_markets(folder: Path) -> None:
    """Each plain rule's level is set, with hindsight, for the monitor's rate of alarms."""
    rules: dict[str, Watched] = {}
    for sample in samples(folder, FIRST_SEED):
        if sample.moves.shape[1] >= 4:
            moves = sample.moves.dropna(how="all")
            onsets = moves.index.searchsorted(sample.onsets) - FIRST_FIT
            own = {"StressMonitor": refitted_each_year(moves, FIRST_SEED)}
            own |= {name: daily[FIRST_FIT:] for name, daily in plain_rules(moves).items()}
            for name, daily in own.items():
                rules.setdefault(name, []).append((daily.fillna(0).to_numpy(), onsets))
    wanted = measure(rules["StressMonitor"], 0)[0]
    print("| Rule | Alarms a year | Onsets found | Median delay |\n|---|---|---|---|")
    for name, watched in rules.items():
        level = 0.0
        if name != "StressMonitor":
            levels = np.sort(np.concatenate([evidence for evidence, _ in watched]))[::-5]
            level = next(own for own in levels if measure(watched, own)[0] >= wanted)
        rate, delays, n_onsets = measure(watched, level)
        print(f"| {name} | {rate:.2f} | {len(delays)} of {n_onsets} | {np.median(delays):g} |")


def false_alarms(n_runs: int, first_seed: int) -> None:
    """Four years of training, and then ten without a refit."""
    widths = (1, 10, 50)
    print("\n| False alarms a year |", " | ".join(f"{n} assets" for n in widths), "|")
    print("|---" * (1 + len(widths)) + "|")
    for name, simulate in NULLS.items():
        counts = np.zeros(len(widths))
        for seed in range(first_seed, first_seed + n_runs):
            for at, width in enumerate(widths):
                returns = simulate(14 * YEAR, width, random_state=seed).returns
                monitor = sv.StressMonitor(random_state=seed).fit(returns[: 4 * YEAR])
                counts[at] += count_alarms(monitor.predict(returns[4 * YEAR :]))
        print(f"| {name} |", " | ".join(f"{n / 10 / n_runs:.2f}" for n in counts), "|", flush=True)


def cost_of_a_day() -> None:
    """Of ``partial_fit``, after a long and a short history."""
    returns = datasets.simulate_market_null(25_200, 20, random_state=FIRST_SEED).returns
    moves = pd.DataFrame(returns, pd.bdate_range("1920-01-01", periods=len(returns)))
    monitors = {n: sv.StressMonitor(random_state=0).fit(moves[:n]) for n in (2_500, 25_000)}
    seconds: dict[int, list[float]] = {n: [] for n in monitors}
    for day in range(200):
        for n, monitor in monitors.items():
            today, start = moves[n + day :][:1], time.perf_counter()
            monitor.partial_fit(today)
            seconds[n].append(time.perf_counter() - start)
    ratio = np.median(seconds[25_000]) / np.median(seconds[2_500])
    print(f"\nA day after 25,000 days, over one after 2,500: {ratio:.2f}")


def main() -> None:
    """Print the three studies."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--runs", type=int, default=60)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    if options.folder:
        real_markets(options.folder)
    false_alarms(options.runs, options.first_seed)
    cost_of_a_day()


if __name__ == "__main__":
    main()
