"""How well proxies keep the risk of 2008, when a third of the stocks are hidden until mid-2009.

    python benchmarks/proxies.py PRICES

PRICES is a file of US stocks from 2007 on.
benchmarks/README.md says where to get the data.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from real_markets import FIRST_SEED, shortfall

import segvol as sv

LISTING, STRESS = "2009-06-30", slice("2008-09-04", "2009-05-13")


def main() -> None:
    """Print the proxied 97.5% shortfall over the true one, for random books of hidden stocks."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prices")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    options = parser.parse_args()
    warnings.simplefilter("ignore", sv.DataWarning)
    returns, ratios = sv.log_returns(sv.read_prices(options.prices)), {5: [], 1: []}
    for seed in range(options.first_seed, options.first_seed + 40):
        rng = np.random.default_rng(seed)
        hidden = rng.choice(returns.columns, returns.shape[1] // 3, replace=False)
        ragged = returns.copy()
        ragged.loc[:LISTING, hidden] = np.nan
        filled = sv.ProxyImputer(random_state=seed).fit_transform(ragged)
        for size, found in ratios.items():
            for _ in range(100):
                book = rng.choice(hidden, size, replace=False)
                ours, true = (
                    shortfall(t.loc[STRESS, book].mean(axis=1)) for t in (filled, returns)
                )
                found.append(ours / true)
    table = pd.DataFrame(ratios).rename_axis(columns="stocks in the book")
    print(table.quantile([0.1, 0.5, 0.9]).round(2))
    print("Share under 0.8:", (table < 0.8).mean().round(3).to_dict())


if __name__ == "__main__":
    main()
