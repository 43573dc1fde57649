"""How the breaks in real prices depend on the seed.

    python benchmarks/seed_agreement.py PRICES

PRICES is a file of US stocks from 2007 to 2020. Each line is printed as its fit ends.
benchmarks/README.md says where to get the data.
"""

import argparse
from itertools import combinations

import numpy as np
import pandas as pd

import segvol as sv
from segvol.metrics import precision_recall_f1

# The detector's constants were chosen on seeds below 20,000.
FIRST_SEED = 1_000_000


def study(title: str, returns: pd.DataFrame, n_seeds: int) -> None:
    """Print each seed's breaks and stress period, then their agreement."""
    print("\n{}: {:,} days of {} assets".format(title, *returns.shape))
    points, risks = [], []
    for seed in range(FIRST_SEED, FIRST_SEED + n_seeds):
        model = sv.StressVaR(sv.make_detector(random_state=seed, n_jobs=-1)).fit(returns)
        points.append(model.segmenter_[-1].change_points_)
        risks.append(model.periods_.loc["stress", "var_95"])
        dates = " ".join(returns.index[points[-1]].strftime("%F"))
        print(
            "stress {:%F} to {:%F}".format(*model.stress_period_),
            f"{risks[-1]:.2%} | {dates}",
            flush=True,
        )
    agreement = np.mean(
        [precision_recall_f1(*pair, tolerance=10).f1 for pair in combinations(points, 2)]
    )
    print(
        f"Mean F1 between seeds {agreement:.2f}; "
        f"largest 95% VaR over smallest {max(risks) / min(risks):.3f}"
    )


def main() -> None:
    """Run the paper's two samples, with and without its removal of correlated stocks."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("prices")
    parser.add_argument("--seeds", type=int, default=10)
    options = parser.parse_args()
    returns = sv.log_returns(sv.read_prices(options.prices))
    kept = (
        sv.CorrelationFilter().fit(sv.Winsorizer().fit_transform(returns[:"2016-04-28"])).support_
    )
    for panel in (returns.loc[:, kept], returns):
        study("To 2016-04-28", panel[:"2016-04-28"], options.seeds)
        study("From 2009-08-06", panel["2009-08-06":], options.seeds)


if __name__ == "__main__":
    main()
