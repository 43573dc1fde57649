"""The default stress period beside a rolling worst year, on real samples.

    python benchmarks/real_markets.py FOLDER

FOLDER holds samples.csv and the files that it names. Each row is printed as it ends.
benchmarks/README.md says where to get the data.
"""

import argparse
import warnings
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from market_samples import Sample, samples

import segvol as sv
from segvol.metrics import precision_recall_f1

# The constants were chosen on seeds below 20,000.
FIRST_SEED = 1_000_000
NEAR = 10


class Known:
    """A segmenter that repeats the detector's labels, which are the same for both books."""

    tests_breaks = True

    def __init__(self, labels: np.ndarray) -> None:
        self.labels = labels

    def fit_predict(self, X: pd.DataFrame) -> np.ndarray:
        return self.labels


def detect(sample: Sample, seed: int) -> np.ndarray:
    """The default detector's labels."""
    detector = sv.make_detector(random_state=seed, n_jobs=-1)
    model = sv.StressVaR(detector, portfolio=sample.books["equal"]).fit(sample.moves)
    return np.asarray(model.segmenter_[-1].labels_)


def shortfall(profits: np.ndarray) -> float:
    """The mean of the worst 2.5% of days, the last counted in part."""
    shares = np.clip(0.025 * len(profits) - np.arange(len(profits)), 0, 1)
    return -float(np.sort(profits) @ shares / shares.sum())


def measure(sample: Sample, kind: str, labels: list[np.ndarray]) -> dict[str, object]:
    """Every figure of one book. The windows are searched by brute force."""
    book, moves = sample.books[kind], sample.moves
    models = [sv.StressVaR(Known(own), portfolio=book).fit(moves) for own in labels]
    model, forecasts = models[0], [model.forecast() for model in models]
    profits, (start, end) = model.profit_and_loss().sum(axis=1), model.stress_period_
    days, values, length = profits.index, profits.to_numpy(), len(profits[start:end])
    stops = days.searchsorted(days + pd.DateOffset(years=1))
    years = {days[a]: shortfall(values[a:b]) for a, b in enumerate(stops) if b < len(days)}
    alike = max(shortfall(values[a : a + length]) for a in range(len(days) - length + 1))
    own = [shortfall(profits[slice(*m.stress_period_)].to_numpy()) for m in models]
    year = sv.StressVaR(period="worst_year", portfolio=book).fit(moves).forecast()
    breaks = [np.flatnonzero(np.diff(own)) + 1 for own in labels]
    episodes, onsets = days.get_indexer(model.episodes_["start"]), days.searchsorted(sample.onsets)
    decades = (days[-1] - days[0]).days / 3652.5
    agreement = [precision_recall_f1(*pair, tolerance=NEAR).f1 for pair in combinations(breaks, 2)]

    def found_by(starts: np.ndarray) -> int:
        return sum(bool((np.abs(starts - onset) <= NEAR).any()) for onset in onsets)

    row = {
        "sample": sample.name,
        "book": kind,
        "period": f"{start:%F} to {end:%F}",
        "origin": model.candidates_["origin"].iloc[0],
        "worst year from": f"{max(years, key=years.get):%F}",
        "over year": own[0] / max(years.values()),
        "least over year": min(own) / max(years.values()),
        "over own length": own[0] / alike,
        "forecast": forecasts[0] / year,
        "least forecast": min(forecasts) / year,
        "seeds": max(forecasts) / min(forecasts),
        "onsets": len(onsets),
        "is_wide": moves.shape[1] >= 4,
        "by breaks": found_by(breaks[0]),
        "by episodes": found_by(episodes),
        "breaks": len(breaks[0]) / decades,
        "episodes": len(episodes) / decades,
        "agreement": np.mean(agreement),
    }
    for method in ("historical", "filtered"):
        daily = sv.StressVaR(period=None, method=method, portfolio=book).fit(moves).transform(moves)
        excess = (daily["portfolio_return"] + daily["value_at_risk"]).dropna()
        row[f"{method} loss"] = (excess * (0.01 - (excess < 0))).sum() / profits.std()
        row[f"{method} breaches"], row["days"] = (excess < 0).sum(), len(excess)
    return row


def summarize(table: pd.DataFrame) -> None:
    """Print the measures over all samples."""
    equal = table[table["book"] == "equal"]
    print(f"\nShortfall over the worst twelve months: least {table['least over year'].min():.3f}")
    print(
        f"Forecast over that of worst_year: median {table['forecast'].median():.2f}, least "
        f"{table['forecast'].min():.2f}; least in any seed {table['least forecast'].min():.2f}"
    )
    for is_wide, own in equal.groupby("is_wide"):
        print(f"{len(own)} samples of {'four assets or more' if is_wide else 'one asset'}:")
        for kind in ("breaks", "episodes"):
            print(
                f"  {kind} find {own[f'by {kind}'].sum()} of {own['onsets'].sum()} onsets; a "
                f"decade has {own[kind].mean():.1f} on average, and {own[kind].max():.1f} at most"
            )
        print(f"  periods that start at a significant break: {(own['origin'] == 'break').sum()}")
        print(f"  F1 between two seeds' breaks: {own['agreement'].mean():.3f}")
    for kind, own in table.groupby("book"):
        print(f"Seeds agree within 1.15, {kind}: {(own['seeds'] <= 1.15).sum()} of {len(own)}")
    total = table.sum(numeric_only=True)
    print(
        f"Breaches of the 99% VaR: filtered {total['filtered breaches'] / total['days']:.2%}, "
        f"window {total['historical breaches'] / total['days']:.2%}; pinball loss, filtered over "
        f"window: {total['filtered loss'] / total['historical loss']:.3f}"
    )


def main() -> None:
    """Run every sample."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    shown = ["sample", "book", "period", "origin", "worst year from"]
    shown += ["over year", "over own length", "forecast", "seeds"]
    print("|", " | ".join(shown), "|\n" + "|---" * len(shown) + "|")
    rows = []
    for sample in samples(options.folder, options.first_seed):
        labels = [detect(sample, options.first_seed + seed) for seed in range(5)]
        for kind in sample.books:
            rows.append(row := measure(sample, kind, labels))
            cells = (row[n] if isinstance(row[n], str) else f"{row[n]:.2f}" for n in shown)
            print("|", " | ".join(cells), "|", flush=True)
    summarize(pd.DataFrame(rows))


if __name__ == "__main__":
    main()
