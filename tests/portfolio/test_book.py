import numpy as np
import pandas as pd
import pytest
from sklearn.impute import KNNImputer
from sklearn.pipeline import make_pipeline

import segvol as sv

CRISIS = (300, 479)
METHODS = ["historical", "replay", "filtered", "dcc"]


@pytest.fixture
def prices(market):
    return 100 * np.exp(market.cumsum())


@pytest.mark.parametrize("horizon", [1, 10])
def test_replay_equals_a_direct_revaluation(prices, horizon):
    prices["oil"] = prices["E"] - prices["E"].iloc[400]
    book = sv.Book({"A": -1e6, "B": 3e5}, {"oil": 1000, "D": -500}, "USD")
    days = prices.index[[300, 479]]
    model = sv.StressVaR(None, tuple(days), "replay", book, horizon=horizon)
    inside = prices[299:480]
    profit = inside[["A", "B"]].pct_change(horizon) @ [-1e6, 3e5]
    profit += inside[["oil", "D"]].diff(horizon) @ [1000, -500]
    expected = -np.quantile(profit.dropna(), 0.01, method="weibull")
    assert model.fit(book.moves(prices)).forecast() == pytest.approx(expected)


@pytest.mark.parametrize("method", METHODS)
def test_a_long_never_loses_more_than_it_is_worth_and_a_short_can(prices, method):
    def shortfall(value):
        book = sv.Book({"A": value}, currency="USD")
        model = sv.StressVaR(None, CRISIS, method, book, horizon=60)
        return model.fit(book.moves(prices**6)).forecast_shortfall()

    assert 0.5 < shortfall(1) <= 1 < shortfall(-1)


def test_an_unheld_coins_weekends_put_no_zeros_into_shares(prices):
    days = pd.date_range(prices.index[0], prices.index[-1])
    coin = pd.Series(np.exp(np.random.default_rng(0).normal(0, 0.03, len(days)).cumsum()), days)
    moves = sv.Book({"A": 1}).moves(prices.reindex(days).assign(coin=coin))
    expected = prices.assign(coin=coin).pct_change()[1:]
    pd.testing.assert_frame_equal(moves, expected, check_freq=False)


def test_midnights_in_two_cities_are_one_row_a_day(prices, tmp_path):
    zones = {"A": "America/New_York", "B": "Europe/London"}
    series = [prices[name].tz_localize(zone) for name, zone in zones.items()]
    for one in series:
        one.rename_axis("Date").to_csv(tmp_path / f"{one.name}.csv")
    for joined in (pd.concat(series, axis=1, sort=True), sv.read_prices(tmp_path)):
        moves = sv.Book({"A": 1, "B": 1}).moves(joined)
        np.testing.assert_allclose(moves, prices[["A", "B"]].pct_change()[1:])


def test_a_spike_is_named_and_removed_only_if_asked(prices):
    clean, book, day = prices.copy(), sv.Book({"A": 1}), f"{prices.index[700]:%Y-%m-%d}"
    prices.iloc[700, 0] /= 10
    with pytest.warns(sv.DataWarning, match=f"reverse the next day.*'A' on {day}"):
        moves = book.moves(prices)
    assert moves["A"].min() < -0.85
    with pytest.warns(sv.DataWarning, match=f"CHECK THESE PRICES.*'A' on {day}"):
        sv.StressVaR(period="worst_year", portfolio=book).fit(moves)
    removed = book.moves(prices, remove_spikes=True)["A"]
    assert removed.min() == pytest.approx(clean["A"].pct_change().min())
    assert (1 + removed).prod() == pytest.approx(clean["A"].iloc[-1] / clean["A"].iloc[0])


def test_a_huge_jump_is_named_whatever_its_ratio(prices):
    prices.iloc[700:, 0] /= 69
    with pytest.warns(sv.DataWarning, match=f"'A' -99% on {prices.index[700]:%Y-%m-%d}"):
        sv.Book({"A": 1}).moves(prices)


@pytest.mark.parametrize("method", METHODS[:3])
def test_an_asset_that_missed_the_crisis_keeps_its_risk(stocks, method):
    returns, crisis = stocks[:"2016"], ("2008-09-04", "2009-05-13")
    model = sv.StressVaR(None, crisis, method, {"HD": 1, "XOM": 1})
    true = model.fit(returns).forecast()
    with pytest.warns(sv.DataWarning, match="filled by proxy: 'HD'") as caught:
        model.fit(returns.assign(HD=returns["HD"]["2012":]))
    assert len(caught) == 1
    assert model.forecast() == pytest.approx(true, rel=0.3)
    assert 0.2 < model.proxied_share_ < 0.8
    assert model.imputer_.proxied_.loc["HD", "n_days"] == len(returns[:"2011"])


def test_an_asset_that_is_too_new_is_named_and_the_way_out_works(market):
    ragged = market.assign(A=market["A"][-20:])
    model = sv.StressVaR(None, CRISIS, "replay", {"A": 1})
    with pytest.raises(ValueError, match=r"'A' has 20 days.*ProxyImputer\(proxies="):
        model.fit(ragged)
    model.set_params(imputer__proxies={"A": "B"}).fit(ragged)
    expected = -np.quantile(market["B"][300:480], 0.01, method="weibull")
    assert (model.forecast(), model.proxied_share_) == pytest.approx((expected, 1))


def test_an_asset_unlike_the_others_is_named(market):
    market["alien"] = np.random.default_rng(0).normal(0, 0.01, 900)
    market.iloc[:400, -1] = np.nan
    with pytest.warns(sv.DataWarning, match="Too unlike.*'alien'.*Choose a proxy"):
        filled = sv.ProxyImputer().fit_transform(market)
    pd.testing.assert_frame_equal(filled.where(market.notna()), market)


def test_any_imputer_serves(market):
    market.iloc[:400, 0] = np.nan
    model = sv.StressVaR(period=CRISIS, imputer=KNNImputer()).fit(market)
    filled = sv.StressVaR(period=CRISIS).fit(KNNImputer().fit_transform(market))
    assert model.forecast() == pytest.approx(filled.forecast())


def test_weights_come_as_a_frame_of_one_column_or_from_a_pipeline(market):
    from skfolio.optimization import InverseVolatility

    weights = 1 / market.std() / (1 / market.std()).sum()
    chain = make_pipeline(sv.Winsorizer(0), InverseVolatility())
    figures = [
        sv.StressVaR(period=CRISIS, portfolio=held).fit(market).forecast()
        for held in (weights.tolist(), weights[::-1].to_frame("weight"), chain)
    ]
    assert figures == pytest.approx([figures[0]] * 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (({"Z": 1},), "do not have"),
        (({"A": np.nan},), "not a finite number"),
        (({"A": 1}, {"A": 1}), "a value and a sensitivity"),
        (({"below": 1},), "among the book's sensitivities"),
        ((), "needs values or sensitivities"),
    ],
)
def test_a_mistaken_book_is_named(prices, arguments, message):
    with pytest.raises(ValueError, match=message):
        sv.Book(*arguments).moves(prices.assign(below=prices["A"] - 100))
