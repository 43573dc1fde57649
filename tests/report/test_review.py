"""The review's figures, worked out again with pandas."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import t

import segvol as sv
from segvol.report import review_period
from segvol.report._interval import with_intervals

DESKS = {
    "Banks": sv.Book({"JPM": 2e6}, currency="USD"),
    "Oil": sv.Book({"XOM": 3e6, "KO": -1e6}, currency="USD"),
}
FIRM = sum(DESKS.values())
MEASURES = ["value_at_risk", "expected_shortfall"]
CALM = ("2013-01-02", "2013-12-31")


@pytest.fixture(scope="module")
def prices(closes):
    return closes.loc["2008":, ["JPM", "KO", "XOM"]]


def replayed(prices, book, start, end, horizon=1):
    sizes = pd.Series(book.values)
    profits = (prices[sizes.index].pct_change(horizon) @ sizes)[start:end].iloc[horizon - 1 :]
    shares = np.clip(0.01 * len(profits) - np.arange(len(profits)), 0, 1)
    return [
        -np.quantile(profits, 0.01, method="weibull"),
        -np.sort(profits) @ shares / shares.sum(),
    ]


def fitted(prices, book=FIRM, **settings):
    usual = {"period": "worst_year", "rank_by": "value_at_risk", "method": "replay"}
    return sv.StressVaR(portfolio=book, **usual | settings).fit(FIRM.moves(prices))


@pytest.mark.parametrize("horizon", [1, 10])
def test_each_figure_equals_brute_force(prices, horizon):
    model = fitted(prices, horizon=horizon)
    review = review_period(model, CALM, DESKS)
    spans = {"incumbent": tuple(map(pd.Timestamp, CALM)), "challenger": model.stress_period_}
    for name, span in spans.items():
        row = review.periods.loc[name]
        assert (row["start"], row["end"]) == span
        assert row[MEASURES].tolist() == pytest.approx(replayed(prices, FIRM, *span, horizon))
        assert all(row[f"{m}_lower"] < row[m] < row[f"{m}_upper"] for m in MEASURES)
    for desk, book in DESKS.items():
        row, own = review.desks.loc[desk], fitted(prices, book, horizon=horizon).stress_period_
        assert (row["own_start"], row["own_end"]) == own
        for name, span in (spans | {"own": own}).items():
            figures = [row[f"{name}_{measure}"] for measure in MEASURES]
            assert figures == pytest.approx(replayed(prices, book, *span, horizon))
    assert review.desks["own_start"].nunique() == 2
    assert review.sensitivity.index.unique("shift").tolist() == [-21, -10, -5, 0, 5, 10, 21]
    for (name, moved, shift), row in review.sensitivity.iterrows():
        rows = (
            prices.index.get_indexer(spans[name])
            + shift * np.array([1, 0])[:: 1 if moved == "start" else -1]
        )
        assert [row["start"], row["end"]] == prices.index[rows].tolist()
        expected = replayed(prices, FIRM, *prices.index[rows], horizon)
        assert row[MEASURES].tolist() == pytest.approx(expected)


def test_a_desks_own_period_comes_from_the_firms_breaks_without_a_new_search(market, monkeypatch):
    desks = {"one": {"A": 1.0}, "two": {"B": 1.0, "C": -1.0}}
    model = sv.StressVaR(random_state=0).fit(market)
    alone = sv.StressVaR(random_state=0, portfolio=desks["two"], floor=False).fit(market)
    monkeypatch.delattr(sv.DoubleCusumSegmenter, "fit")
    row = review_period(model, (0, 249), desks).desks.loc["two"]
    assert (row["own_start"], row["own_end"]) == alone.stress_period_
    assert row["own_value_at_risk"] == pytest.approx(alone.forecast())


@pytest.mark.parametrize(("ratio", "word"), [(0.5, "Keep"), (1.14, "Keep"), (1.16, "Replace")])
def test_a_period_is_replaced_by_one_that_is_clearly_more_severe(ratio, word):
    days = np.random.default_rng(0).normal(0, 0.01, (200, 1))
    model = sv.StressVaR(period=(200, 399), method="replay").fit(np.r_[days, ratio * days])
    review, old = review_period(model, (0, 199)), -np.quantile(days, 0.01, method="weibull")
    assert review.verdict.startswith(word) and review.replace == (word == "Replace")
    assert f"VaR is {ratio * old:.2%} against {old:.2%}" in review.verdict
    assert "the same dates" in review_period(model, (200, 399)).verdict


@pytest.mark.parametrize("method", ["replay", "historical"])
def test_the_interval_covers_the_true_figures_of_heavy_tails(method):
    edge = t.ppf(0.99, 4)
    true = np.array([edge, t.pdf(edge, 4) / 0.01 * (4 + edge**2) / 3]) / 100
    model, covered, widths = sv.StressVaR(period=(0, 124), method=method), [], []
    for days in np.random.default_rng(0).standard_t(4, (25, 375, 1)) / 100:
        _, lower, upper = np.reshape(with_intervals(model.fit(days)), (2, 3)).T
        covered.append((lower <= true) & (true <= upper))
        widths.append(upper[0] / lower[0])
    assert (np.mean(covered, axis=0) >= 0.8).all() and np.median(widths) < 4


@pytest.mark.parametrize(
    ("incumbent", "error", "cause"),
    [
        ("2013", TypeError, "a first and a last day"),
        (("1990", "1991"), ValueError, "incumbent=.* holds no training day"),
        (("2013-01-02", "2013-01-03"), ValueError, "holds 2 rows"),
    ],
)
def test_a_bad_incumbent_is_refused(prices, incumbent, error, cause):
    with pytest.raises(error, match=cause):
        review_period(fitted(prices), incumbent)


def test_the_command_takes_the_incumbents_dates_or_its_log(run):
    flags = "prices.csv --weights A=2e6 --currency USD --method replay"
    run(f"daily {flags} --period 2015-02-02:2015-12-31 --log log")
    line = f"report {flags} --period worst_year --no-backtest --incumbent"
    tables = json.loads(run(f"{line} log --format json")[1])
    assert [tables["periods"][0][end] for end in ("start", "end")] == ["2015-02-02", "2015-12-31"]
    verdict = tables["headline"][0]["verdict"]
    assert verdict.startswith("Replace") and verdict in run(f"{line} 2015-02-02:2015-12-31")[1]
    assert verdict.split(":")[0] in Path("report.html").read_text("utf-8")
    assert "one of the input files" in run(f"{line} log -o log")[2]
    assert re.search("--incumbent.*two dates", run(f"{line} nowhere")[2])
