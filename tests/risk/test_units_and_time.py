"""Units, proxies, gaps and time: the right figure, or a warning of why not."""

import multiprocessing
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import segvol as sv
from segvol import exceptions as kinds

CRISIS, THREE = ("2008-09-02", "2009-08-31"), {"JPM": 1e6, "KO": 1e6, "XOM": 1e6}


def var(profits):
    return -np.quantile(profits, 0.01, method="weibull")


def profits(prices, values):
    return prices[list(values)].pct_change().iloc[1:] @ pd.Series(values)


def fit(book, prices, period=CRISIS, method="replay", **settings):
    model = sv.StressVaR(portfolio=book, period=period, method=method, **settings)
    return model.fit(book.moves(prices))


def test_returns_do_not_pass_for_differences(closes):
    model = sv.StressVaR(portfolio=sv.Book(sensitivities={"XOM": 1e4}), period=CRISIS)
    with pytest.warns(kinds.UnitWarning, match="needs differences of 'XOM'"):
        model.fit(sv.log_returns(closes[["XOM", "KO"]]))


def test_one_zero_does_not_change_a_proxys_unit(closes):
    prices = closes[[*THREE, "BAC"]].copy()
    right = var(profits(prices, {"BAC": 1e6, "KO": 1e6, "XOM": 1e6})[slice(*CRISIS)])
    prices["JPM"], prices.loc["2015-06-01", "BAC"] = prices["JPM"]["2020-12":], 0
    model = fit(sv.Book(THREE), prices, imputer=sv.ProxyImputer({"JPM": "BAC"}))
    assert model.forecast() == pytest.approx(right)


def test_a_new_future_takes_its_proxy_in_differences_despite_a_roll(closes):
    future = (2 * closes["XOM"] + 5)["2020-12":]
    future.iloc[-1] -= 4
    book, proxy = sv.Book({"KO": 1e4}, {"FUT": 1e5}), sv.ProxyImputer({"FUT": "XOM"})
    right = var((2e5 * closes["XOM"].diff() + 1e4 * closes["KO"].pct_change())[slice(*CRISIS)])
    model = fit(book, closes[["XOM", "KO"]].assign(FUT=future), imputer=proxy)
    assert model.forecast() == pytest.approx(right, rel=0.01)


@pytest.mark.parametrize("leverage", [-1, 3, -0.5])
def test_a_chosen_proxy_keeps_its_sign_and_size(closes, leverage):
    full = closes[["KO"]].assign(
        FUND=(1 + leverage * closes["KO"].pct_change().fillna(0)).cumprod()
    )
    values, late = {"KO": 1e6, "FUND": -8e5}, full.assign(FUND=full["FUND"]["2010-02":])
    model = fit(sv.Book(values), late, imputer=sv.ProxyImputer({"FUND": "KO"}))
    assert model.forecast() == pytest.approx(var(profits(full, values)[slice(*CRISIS)]))


def test_a_filled_day_has_the_assets_own_risk_wherever_x_starts():
    rng = np.random.default_rng(0)
    returns = rng.normal(size=(3000, 1)) + rng.normal(0, [2] + [0.5] * 7, (3000, 8))
    returns[:1500, 0] = np.nan
    imputer = sv.ProxyImputer().fit(returns)
    filled = imputer.transform(returns)[:1500, 0]
    assert filled.std() == pytest.approx(np.sqrt(5), rel=0.12)
    np.testing.assert_allclose(imputer.transform(returns[450:])[:1050, 0], filled[450:])


def test_a_loss_across_a_halt_lands_when_trading_resumes(closes):
    prices, row = closes[[*THREE, "MSFT", "JNJ"]].copy(), closes.index.get_loc("2020-04-07")
    prices.iloc[row:, 0] *= 0.25
    prices.iloc[row : row + 11, 0] = np.nan
    with pytest.warns(kinds.LongGapWarning, match="JPM"):
        ours = fit(sv.Book(THREE), prices, None).profit_and_loss().sum(axis=1)
    day = prices.index[row + 11]
    assert ours[day] == pytest.approx(profits(prices.ffill(), THREE)[day])


def test_a_monthly_price_among_daily_ones_is_called_that(closes):
    prices = closes[["JPM", "KO"]].assign(
        KO=closes["KO"].groupby(closes.index.strftime("%Y%m")).tail(1)
    )
    with pytest.warns(kinds.SparsePriceWarning, match="KO.*month"):
        sv.Book({"JPM": 1e6, "KO": 1e6}).moves(prices)


def test_two_weekly_calendars_are_not_interleaved(closes):
    weekly = closes[["JPM", "XOM"]].resample("W-FRI").last()
    mixed = pd.concat([weekly["JPM"], weekly["XOM"].shift(-2, freq="D")], axis=1, sort=True)
    with pytest.raises(ValueError, match="two calendars"):
        sv.Book({"JPM": 1e6, "XOM": 1e6}).moves(mixed)


@pytest.mark.parametrize(
    ("rows", "factor"), [(slice(0, 3000), 4), (slice(3000, 3050), 0.01), (-1, 0)]
)
def test_a_sensitivity_gets_the_checks_of_a_value(closes, rows, factor):
    prices = closes[["MSFT", "KO"]].copy()
    prices.iloc[rows, 0] *= factor
    with pytest.warns(kinds.JumpWarning, match="MSFT"):
        sv.Book(sensitivities={"MSFT": 1e4}).moves(prices)


def test_a_period_that_the_data_cover_in_part_is_told(closes):
    with pytest.warns(kinds.PeriodWarning):
        fit(sv.Book(THREE), closes["2009-04":])


def test_days_left_out_before_a_forecast_are_told(closes):
    model = fit(book := sv.Book(THREE), closes[:"2019"], None)
    with pytest.warns(kinds.SkippedDaysWarning):
        model.forecast(book.moves(closes)[-1:])


def test_the_shortest_period_is_kept_on_weekly_rows(closes):
    weekly = sv.log_returns(closes[list(THREE)].resample("W-FRI").last())
    model = sv.StressVaR(min_stress_days=200, random_state=0).fit(weekly)
    assert model.periods_.loc["stress", "n_days"] >= 200


def test_a_date_as_text_works_on_zoned_rows(closes):
    moves = sv.log_returns(closes[list(THREE)].tz_localize("America/New_York"))
    assert len(sv.walk_forward(sv.StressVaR(period=None), moves, "2020-01-02")) == 253


def test_a_weekend_counts_by_its_share_of_the_risk():
    rng, days = np.random.default_rng(0), pd.date_range("2021-01-04", periods=700)
    prices = pd.DataFrame(np.exp(rng.normal(0, [0.002, 0.05], (700, 2)).cumsum(axis=0)), days)
    prices.loc[days.day_of_week > 4, 0] = np.nan
    wild, tame = (sv.Book({0: 100.0, 1: size}).moves(prices) for size in (10.0, 0.01))
    assert [(own.index[10:].day_of_week > 4).sum() for own in (wild, tame)] == [198, 0]


def test_a_short_crash_does_not_make_a_calm_segment_the_period():
    profits = pd.Series(np.random.default_rng(0).normal(size=1500))
    profits[200:450] *= 4
    profits[1000:1003] = -25
    # The segment of the crash has the larger shortfall, at three quarters of the volatility.
    assert profits[900:1150].std() < 0.8 * profits[200:450].std()
    first, last = sv.risk.AutomaticPeriod().choose(profits, [200, 450, 900, 1150])
    assert profits[first : last + 1].std() >= 0.95 * profits[200:450].std()


def test_a_proxy_keeps_the_risk_that_the_factors_do_not_explain():
    rng = np.random.default_rng(0)
    returns = rng.normal(size=(2000, 1)) + rng.normal(0, [3] + [0.5] * 11, (2000, 12))
    hidden = returns.copy()
    hidden[:1000, 0] = np.nan
    filled = sv.ProxyImputer().fit_transform(hidden)
    assert filled[:1000, 0].std() == pytest.approx(np.sqrt(1 + 3**2), rel=0.15)


def test_mixed_units_share_one_scale_in_the_matrix_form(closes):
    prices = closes[["JPM", "KO", "XOM"]]
    figures = [
        fit(
            sv.Book({"JPM": 1e6, "KO": -1e6}, {"XOM": 1e4 / scale}),
            prices.assign(XOM=scale * prices["XOM"]),
            method="historical",
            root="symmetric",
        ).forecast()
        for scale in (1, 1000)
    ]
    assert figures[0] == pytest.approx(figures[1])


def random_firm(seed):
    """Prices with gaps of all lengths and a level that passes zero, and two desks."""
    rng = np.random.default_rng(seed)
    steps = rng.normal(0, 0.01, (400, 6)) + rng.normal(0, 0.01, (400, 1))
    prices = pd.DataFrame(50 * np.exp(steps.cumsum(axis=0)), columns=list("ABCDEF"))
    prices.index = pd.bdate_range("2020-01-01", periods=400)
    prices["F"] -= prices["F"].quantile(0.2)
    for column in rng.choice([1, 2, 3, 5], 3):
        first = rng.integers(5, 340)
        prices.iloc[first : first + rng.choice([1, 4, 11, 30]), column] = np.nan
    sizes = rng.normal(0, 1e3, 4)
    one = sv.Book({"A": 1e3, "B": sizes[0]}, {"C": sizes[1]})
    return prices, one, sv.Book({"D": sizes[2]}, {"F": sizes[3]})


@given(st.integers(0, 10**6), st.integers(60, 399))
def test_a_prefix_of_the_prices_gives_a_prefix_of_the_moves(seed, stop):
    prices, one, other = random_firm(seed)
    for book in (one, one + other):
        early = book.moves(prices[:stop])
        pd.testing.assert_frame_equal(early, book.moves(prices).loc[early.index], check_freq=False)


@given(st.integers(0, 10**6))
def test_the_moves_add_up_to_the_whole_change(seed):
    prices, one, other = random_firm(seed)
    moves, first, last = (one + other).moves(prices), prices.iloc[0], prices.iloc[-1]
    np.testing.assert_allclose((1 + moves[list("ABD")]).prod(), (last / first)[list("ABD")])
    np.testing.assert_allclose(moves[list("CF")].sum(), (last - first)[list("CF")])


@given(st.integers(0, 10**6), st.sampled_from(["historical", "replay", "filtered"]))
def test_a_figure_does_not_depend_on_other_desks_columns(seed, method):
    prices, one, other = random_firm(seed)
    settings = {"period": (20, 200), "method": method, "portfolio": one}
    settings["imputer"] = sv.ProxyImputer({"B": "A", "C": "A"})
    alone, among = one.moves(prices[list("ABC")]), (one + other).moves(prices)
    figures = [sv.StressVaR(**settings).fit(moves).forecast() for moves in (alone, among)]
    assert figures[0] == pytest.approx(figures[1])


def warnings_of_a_fit(_):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        sv.make_detector(n_jobs=2).fit(np.random.default_rng(0).normal(size=(200, 3)))
    return [str(warning.message) for warning in caught]


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_fit_inside_a_pool_gives_no_warning():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.map(warnings_of_a_fit, [0]) == [[]]
