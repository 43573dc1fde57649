"""Each number of the first screen, worked out again with pandas."""

import html
import re

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import segvol as sv
from segvol.report import assess, write_report

SIZES = pd.Series({"JPM": 2e6, "KO": -1e6, "XOM": 3e6})
BOOK = sv.Book(SIZES, currency="USD")


@pytest.fixture
def page_of(tmp_path):
    def page_of(moves, **settings):
        write_report(assess(moves, **settings), tmp_path / "report.html")
        page = (tmp_path / "report.html").read_text("utf-8").split("<body>")[1]
        words = (re.sub("<[^>]*>", " ", part) for part in page.split("<h2", 1))
        return [re.sub(r" (?=[.,])", "", " ".join(html.unescape(own).split())) for own in words]

    return page_of


def figures(profits):
    worst = np.sort(profits)
    shares = np.clip(0.01 * len(worst) - np.arange(len(worst)), 0, 1)
    return -np.quantile(worst, 0.01, method="weibull"), -worst @ shares / shares.sum()


def restated(window, stress):
    shocks = np.sort((window - window.mean()) / window.std(ddof=0))
    return figures(np.minimum(shocks, norm.ppf(np.arange(1, 251) / 251)) * stress.std(ddof=0))


def row(label, pair):
    return "{} {:,.0f} {:,.0f}".format(label, *pair)


@pytest.mark.parametrize("period", ["auto", ("2011-03-01", "2011-12-30")])
def test_each_number_is_what_its_label_says(closes, page_of, period):
    moves = BOOK.moves(closes[SIZES.index][:"2013"])
    first, rest = page_of(moves, portfolio=BOOK, period=period)
    start, end = re.search(r"runs from (\S+) to (\S+)\. The stressed", first).groups()
    profits = moves @ SIZES
    own, replay, plain = (
        restated(profits[-250:], profits[start:end]),
        figures(profits[start:end]),
        figures(profits[-250:]),
    )
    assert f"is {own[0]:,.0f} USD (restated), with a 90% interval of" in first
    assert "A limit or a capital figure should use replay" in first
    labels = [f"restated {start} to {end}", f"replay {start} to {end}", "Plain the last 250 days"]
    for text in map(row, labels, [own, replay, plain]):
        assert text in first
    limit = profits.rolling(250).apply(lambda days: -figures(days)[0], raw=True).shift()
    assert f"{(profits < limit)[-1250:].sum()} of 1,250 days, where 12.5" in rest
    worst = max(
        figures(profits[day : day + pd.DateOffset(years=1, days=-1)])[0]
        for day in profits[:"2012"].index
    )
    assert re.search(rf"Highest-VaR year, replay \S+ to \S+ {worst:,.0f}", first)
    assert (first + rest).lower().count("worst twelve months 20") <= 1
    stretch = (closes[SIZES.index][:"2013"].pct_change(20) @ SIZES).min()
    assert f"{-stretch:,.0f}" in rest
    if period == "auto":
        assert "No review is due" in first
    else:
        assert (start, end) == period and "chosen" not in first and "Chosen" not in rest
        assert "A review is due. For today's book, the twelve months from 2008" in first
        assert "is more severe, but the period was given" in rest


def test_a_floored_figure_does_not_pass_for_the_replayed_one(closes, page_of):
    moves = BOOK.moves(closes[SIZES.index]["2017":"2020-03-20"])
    first, _ = page_of(moves, train_end="2019-12-31", portfolio=BOOK)
    start, end = re.search(r"runs from (\S+) to (\S+)\. The stressed", first).groups()
    profits = moves @ SIZES
    plain, replay = figures(profits[-250:]), figures(profits[start:end])
    own = restated(profits[-250:], profits[start:end])
    assert f"is {plain[0]:,.0f} USD (the plain VaR, which is its floor)" in first
    assert row("at its floor the last 250 days", plain) in first
    assert row(f"restated {start} to {end}", own) in first and row(end, replay) in first
    assert "An alarm is on" in first and "too many breaches" in first
    outside = figures(profits[-250:].drop(profits[start:end].index, errors="ignore"))
    ratio = f"{outside[0]:,.0f} USD, {outside[0] / replay[0]:.0%} of the stressed {replay[0]:,.0f}"
    assert "A review is due" in first and ratio in first and row("250 days", outside) in first


def test_amounts_are_no_percent_and_weeks_no_days(closes, page_of):
    book = sv.Book({"XOM": 1e6})
    moves = book.moves(closes[["XOM"]].resample("W-FRI").last())
    first, rest = page_of(moves, portfolio=book, period="worst_year")
    assert "one-week 99% VaR" in first and "the last 250 weeks" in first
    assert "units of the positions" in first and not re.search(r"\d{4}\.\d\d%", first + rest)
    assert "one-day" not in (first + rest).lower()


def test_a_report_from_python_shows_a_deciding_spike(closes, page_of):
    prices = closes.loc["2012":"2017", SIZES.index].copy()
    prices.loc["2013-06-03", "XOM"] /= 10
    first, _ = page_of(BOOK.moves(prices), portfolio=BOOK, backtest=False)
    assert "CHECK THESE PRICES" in first


def test_the_earlier_choices_and_the_backtest_follow_the_headlines_horizon(closes, page_of):
    book = sv.Book({"AAPL": 3e6, "KO": 2e6, "XOM": -3e6})
    moves = book.moves(closes.loc[:"2014", ["AAPL", "KO", "XOM"]])
    rule = {
        "portfolio": book,
        "period": "worst_year",
        "rank_by": "value_at_risk",
        "method": "replay",
    }
    _, rest = page_of(moves, horizon=10, **rule)
    day, start, end, figure = re.search(r"(\S{10}) (\S{10}) (\S{10}) (\S+) Today", rest).groups()
    ten, one = (sv.StressVaR(horizon=h, **rule).fit(moves[:day][:-1]) for h in (10, 1))
    assert (pd.Timestamp(start), pd.Timestamp(end)) == ten.stress_period_ != one.stress_period_
    assert figure == f"{ten.forecast():,.0f}"
    tested = assess(moves, horizon=10, **rule).daily["Stressed"].at[day, "value_at_risk"]
    assert tested == pytest.approx(figures(moves[start:end] @ pd.Series(book.values))[0])


def test_a_calming_is_no_crisis_and_each_break_has_its_support(market, page_of):
    first, rest = page_of(market, backtest=False)
    segmenter = sv.make_detector(random_state=0).fit(market)[-1]
    onset, calming = (f"{day:%Y-%m-%d}" for day in segmenter.change_dates_)
    assert f"Stretch {calming}" in rest and f"Crisis {calming}" not in rest
    assert f"a firm break, with a support of {segmenter.support_[0]:.0%}" in first
    assert f"{onset} ({segmenter.support_[0]:.0%})" in rest
    assert f"{calming} ({segmenter.support_[1]:.0%})" in rest


@pytest.mark.parametrize("sizes", [{"A": 0.0}, {"A": 1e6, "twin": -1e6}])
def test_a_flat_book_is_said_to_be_flat(market, page_of, sizes):
    moves = market[["A"]].assign(twin=market["A"])[:500]
    first, rest = page_of(moves, portfolio=sv.Book(sizes, currency="USD"))
    assert "The book is flat" in first and "VaR is 0 USD" in first
    assert not re.search("cautious|severe|review is due. By", first + rest)
