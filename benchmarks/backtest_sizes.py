"""How often each backtest rejects a correct model at the 5% level, and one that is too low.

    python benchmarks/backtest_sizes.py --runs 1000

Returns are Gaussian or t5, with a volatility that wanders and that the model knows. Rows are
printed as they end.
"""

import argparse
import warnings

import numpy as np
from scipy import stats

import segvol as sv

LAWS = {"Gaussian": stats.norm(), "t5": stats.t(5)}
LENGTHS = (250, 1000)
TOO_LOW = 0.75
VAR_TESTS = {
    "Kupiec": sv.KupiecTest(),
    "Kupiec, exact": sv.KupiecTest(p_value="exact"),
    "Christoffersen": sv.ChristoffersenTest(),
    "Christoffersen, simulated": sv.ChristoffersenTest(p_value="simulated"),
    "DQ": sv.DQTest(),
    "DQ, simulated": sv.DQTest(p_value="simulated"),
}
SHORTFALL_TESTS = {
    "Acerbi and Szekely": sv.AcerbiSzekelyTest(),
    "Calibration": sv.ShortfallCalibrationTest(),
    "Calibration, simulated": sv.ShortfallCalibrationTest(p_value="simulated"),
    "Exceedance residuals": sv.ExceedanceResidualTest(),
}


def rejections(
    test: object, law: str, n_days: int, runs: int, factors: tuple[float, float] = (1, 1)
) -> float:
    """The percentage of runs rejected, when VaR and shortfall are multiplied by ``factors``."""
    rng, distribution = np.random.default_rng([1_000_000, n_days]), LAWS[law]
    quantile = distribution.ppf(test.confidence)
    shortfall = distribution.expect(lb=quantile, conditional=True)
    figures = np.array([quantile, shortfall]) * factors
    count, width = 0, 3 if type(test) in map(type, SHORTFALL_TESTS.values()) else 2
    for _ in range(runs):
        volatility = np.exp(0.3 * np.sin(np.cumsum(rng.normal(0, 0.1, n_days))))
        returns = volatility * distribution.rvs(n_days, random_state=rng)
        count += test.fit(np.c_[returns, np.outer(volatility, figures)][:, :width]).reject_
    return 100 * count / runs


def main() -> None:
    """Print a table of sizes, and of power for the tests of shortfall."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--shortfall-only", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    cells = [(law, n_days) for law in LAWS for n_days in LENGTHS]
    tables = [
        ("Correct 97.5% shortfall", SHORTFALL_TESTS, 0.975, (1, 1)),
        ("VaR and shortfall 25% too low", SHORTFALL_TESTS, 0.975, (TOO_LOW, TOO_LOW)),
        ("The shortfall alone 25% too low", SHORTFALL_TESTS, 0.975, (1, TOO_LOW)),
        ("Correct 99% VaR", VAR_TESTS, 0.99, (1, 1)),
    ]
    for title, tests, confidence, factors in tables[: 3 if options.shortfall_only else 4]:
        print(f"\n| {title}, % rejected |", " | ".join(f"{a}, {b:,}" for a, b in cells), "|")
        print("|---" * (1 + len(cells)) + "|")
        for name, test in tests.items():
            test.set_params(confidence=confidence)
            rates = (rejections(test, *cell, options.runs, factors) for cell in cells)
            print(f"| {name} |", " | ".join(f"{rate:.1f}" for rate in rates), "|", flush=True)


if __name__ == "__main__":
    main()
