"""How often each backtest rejects a correct 99% VaR at the 5% level.

python benchmarks/backtest_sizes.py
"""

import numpy as np
import pandas as pd
from scipy.stats import norm

import segvol as sv

N_RUNS = 2000


def rejection_rates(n_days: int) -> pd.Series:
    """Percent of runs, on Gaussian returns of known, varying volatility."""
    rng = np.random.default_rng(n_days)
    volatility = np.exp(0.5 * np.sin(np.arange(n_days) / 40))
    exact = {
        f"kupiec_{kind}, exact": sv.KupiecTest(kind, p_value="exact") for kind in ("pof", "tff")
    }
    runs = []
    for _ in range(N_RUNS):
        record = np.column_stack(
            [volatility * rng.normal(size=n_days), volatility * norm.ppf(0.99)]
        )
        rejects = {name: test.fit(record).reject_ for name, test in exact.items()}
        runs.append({**sv.backtest(record)["reject"], **rejects})
    return 100 * pd.DataFrame(runs).mean()


if __name__ == "__main__":
    print(pd.DataFrame({n_days: rejection_rates(n_days) for n_days in (250, 1000, 5000)}).round(1))
