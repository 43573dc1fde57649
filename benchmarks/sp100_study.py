"""Does a detected stress period beat the twelve months after Lehman? The paper's three tables.

    python benchmarks/sp100_study.py [PRICES]

PRICES covers 2007 to 2020; without it, the 20 sample stocks are used.
benchmarks/README.md says where to get the data.
"""

import argparse
from itertools import product

import pandas as pd
from joblib import Parallel, delayed

import segvol as sv

TRAIN_END = "2016-04-28"
LEHMAN_YEAR = ("2008-09-08", "2009-09-08")
WINDOWS = {"historical": (250, 500), "dcc": (650,)}
TARGETS, REBALANCES = (0.0025, 0.005, 0.0075), (5, 20)


def candidate_periods(model: sv.StressVaR, train: pd.DataFrame) -> dict[str, tuple]:
    """As in the paper: before the crisis, the crisis, after it, and the Lehman year."""
    start, end = model.stress_period_
    before, after = train.index[train.index < start], train.index[train.index > end]
    periods = {"before": before, "detected": train[start:end].index, "after": after}
    spans = {name: (days[0], days[-1]) for name, days in periods.items() if len(days) >= 60}
    return {**spans, "Lehman year": LEHMAN_YEAR}


def scenario(
    train: pd.DataFrame,
    test: pd.DataFrame,
    periods: dict[str, tuple],
    key: tuple[str, int, float, int],
) -> list[dict]:
    """The backtests of one portfolio under each stress period."""
    method, window, target, every = key
    portfolio = sv.MarkowitzRebalancer(target, window, every).fit(train)
    weights, rows = portfolio.predict(test), []
    for name, period in periods.items():
        model = sv.StressVaR(None, period, method, weights, window=window, quantile="linear")
        daily = model.fit(train).transform(test)
        tests = sv.backtest(daily, window=None)
        rows.append(
            {
                "method": method,
                "target": f"{target:.2%}",
                "window": window,
                "rebalance": every,
                "period": name,
                "mean_var": daily["value_at_risk"].mean(),
                "breaches": tests.loc["kupiec_pof", "n_breaches"],
                "pof_p": tests.loc["kupiec_pof", "p_value"],
                "first": sv.KupiecTest().fit(daily).first_breach_,
                "tff_p": tests.loc["kupiec_tff", "p_value"],
                "light": tests.loc["traffic_light", "zone"],
                "dq_p": tests.loc["dq", "p_value"],
            }
        )
    return rows


def main() -> None:
    """Print the periods, then the backtests by historical simulation and by DCC."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("prices", nargs="?")
    parser.add_argument("--quick", action="store_true", help="one portfolio for each method")
    options = parser.parse_args()
    prices = sv.read_prices(options.prices) if options.prices else sv.datasets.load_sample_prices()
    returns = sv.log_returns(prices["2007":"2020"])
    train = returns[:TRAIN_END]
    test = returns[len(train) :]

    model = sv.StressVaR(sv.make_detector(random_state=0, n_jobs=-1), "worst_segment").fit(train)
    lehman = sv.StressVaR(period=LEHMAN_YEAR).fit(train).periods_.loc[["stress"]]
    table = pd.concat([model.periods_, lehman.rename({"stress": "Lehman year"})])
    print(
        "Periods, with the equal-weight VaR",
        table.to_string(float_format="{:.2%}".format),
        sep="\n",
    )

    published = sv.make_paper_detector(random_state=0, n_jobs=-1).fit(train)[-1].change_dates_
    print("\nBreaks of the published procedure:", *published.strftime("%F"))

    keys = [(m, *rest) for m in WINDOWS for rest in product(WINDOWS[m], TARGETS, REBALANCES)]
    periods = candidate_periods(model, train)
    jobs = (
        delayed(scenario)(train, test, periods, key)
        for key in (keys[::12] if options.quick else keys)
    )
    results = pd.DataFrame([row for rows in Parallel(-1)(jobs) for row in rows])
    for method, rows in results.astype({"first": "Int64"}).groupby("method", sort=False):
        print(f"\n99% stressed VaR by the {method} method, on {len(test)} days")
        print(rows.drop(columns="method").to_string(index=False, float_format="{:.3f}".format))
        wide = rows.pivot(index=["target", "window", "rebalance"], columns="period")
        higher, more = (
            wide[c]["detected"] - wide[c]["Lehman year"] for c in ("mean_var", "breaches")
        )
        print(
            f"Against the Lehman year, of {len(wide)} portfolios the detected period has a higher "
            f"VaR for {(higher > 0).sum()}, fewer breaches for {(more < 0).sum()} and more for "
            f"{(more > 0).sum()}."
        )


if __name__ == "__main__":
    main()
