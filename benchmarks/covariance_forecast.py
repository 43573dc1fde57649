"""Whether the last segment's covariance forecasts better than that of the last 250 days.

    python benchmarks/covariance_forecast.py FOLDER PRICES

Each year from the fourth, the default detector segments the days so far of six stock panels. Both
covariances then score the next 60 days, as `metrics.predictive_log_likelihood` does.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
from market_samples import stock_panels

import segvol as sv
from segvol.segmentation import segment_log_likelihood

YEAR, AHEAD, SEED = 250, 60, 1_000_000


def main() -> None:
    """Print the mean gain over the window, and how often there is one."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("prices", type=Path)
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    gains = []
    for _, returns in stock_panels(options.folder, options.prices):
        rows = returns.dropna(axis=1).to_numpy()
        for today in range(3 * YEAR, len(rows) - AHEAD, YEAR):
            past, later = rows[:today], rows[today : today + AHEAD]
            last = max(sv.make_detector(random_state=SEED).fit(past)[-1].change_points_, default=0)
            segment, window = (
                segment_log_likelihood(past, at, later) for at in (last, today - YEAR)
            )
            gains.append(segment - window)
    error = np.std(gains, ddof=1) / np.sqrt(len(gains))
    print(
        f"Log-likelihood a day, segment less window: {np.mean(gains):.2f} ± {error:.2f}."
        f" It is ahead in {np.sum(np.array(gains) > 0)} of {len(gains)} years."
    )


if __name__ == "__main__":
    main()
