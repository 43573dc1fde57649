import numpy as np
import pandas as pd
import pytest

import segvol as sv

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def prices(market):
    return 100 * np.exp(market.cumsum())


def test_clean_prices_give_their_returns_without_a_word(prices, market):
    pd.testing.assert_frame_equal(sv.log_returns(prices), market[1:])
    pd.testing.assert_series_equal(sv.log_returns(prices["A"]), market["A"][1:])
    np.testing.assert_allclose(sv.log_returns(prices["A"].to_numpy()), market["A"][1:])


def test_a_holiday_is_filled_and_its_move_falls_on_the_next_day(prices, market):
    prices.iloc[100:102, 1] = np.nan
    with pytest.warns(sv.DataWarning, match="Filled.*'B' on 2 days"):
        returns = sv.log_returns(prices)
    assert returns["B"].iloc[99:102].tolist() == pytest.approx([0, 0, market["B"][100:103].sum()])


def test_unusable_assets_are_left_out_with_the_reason(prices):
    prices.iloc[:200, 0] = prices.iloc[800:, 1] = prices.iloc[400:430, 2] = np.nan
    reasons = "'A' lists late, on 2015-10-08; 'B' delists, after 2018-01-24; 'C' has a gap of 30"
    with pytest.warns(sv.DataWarning, match=reasons):
        assert sv.log_returns(prices).shape == (899, 2)


@pytest.mark.parametrize("price", [0, -1.5, np.inf])
def test_an_impossible_price_is_refused_by_asset_and_date(prices, price):
    prices.loc["2016-03-01", "D"] = price
    with pytest.raises(ValueError, match=r"'D' is .* on 2016-03-01"):
        sv.log_returns(prices)


def test_stale_prices_are_pointed_out(prices):
    prices.iloc[600:630, 2] = prices.iloc[600, 2]
    with pytest.warns(sv.DataWarning, match="Stale.*'C' does not move for 29 rows"):
        sv.log_returns(prices)


@pytest.mark.parametrize("ratio", [1.5, 2, 7, 0.1])
def test_an_unadjusted_split_is_pointed_out(prices, ratio):
    prices.loc["2017-06-01":, "E"] /= ratio
    with pytest.warns(sv.DataWarning, match="splits.*'E'.* on 2017-06-01"):
        sv.log_returns(prices)


def test_winsorizer_clips_later_data_at_the_training_quantiles(market):
    clipped = sv.Winsorizer(0.05).fit(market[:300]).transform(market[300:])
    low, high = market[:300].quantile(0.05), market[:300].quantile(0.95)
    pd.testing.assert_frame_equal(clipped, market[300:].clip(low, high, axis=1))


def test_the_correlation_filter_keeps_the_first_of_a_pair(market):
    twins = market.assign(A2=market["A"] + 0.1 * market["B"], hedge=-market["A"])
    assert sv.CorrelationFilter().fit_transform(twins).columns.tolist() == [*"ABCDE", "hedge"]
