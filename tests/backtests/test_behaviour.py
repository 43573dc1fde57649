import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import segvol as sv


@pytest.mark.parametrize(
    "test",
    [
        sv.KupiecTest(),
        sv.KupiecTest("tff"),
        sv.KupiecTest(p_value="exact"),
        sv.DQTest(),
        sv.ChristoffersenTest(),
        sv.ChristoffersenTest("independence"),
        sv.TrafficLightTest(),
    ],
    ids=repr,
)
def test_a_correct_model_is_rejected_about_as_often_as_the_level_says(test):
    rng = np.random.default_rng(11)
    volatility = rng.uniform(0.5, 2, 2000)
    test.set_params(confidence=0.95)
    records = (
        np.c_[volatility * rng.normal(size=2000), norm.ppf(0.95) * volatility] for _ in range(500)
    )
    assert 0.025 < np.mean([test.fit(record).reject_ for record in records]) < 0.085


def test_clustered_breaches_fool_only_the_count():
    returns = np.zeros(1000)
    returns[[*range(100, 105), *range(700, 705)]] = -2
    rejects = sv.backtest(returns, 1.0)["reject"]
    assert rejects[rejects].index.tolist() == [
        "christoffersen_independence",
        "christoffersen_conditional_coverage",
        "dq",
    ]


def test_two_series_are_aligned_by_date_and_leading_days_are_skipped(market):
    returns, limit = market["A"], pd.Series(0.02, market.index).mask(np.arange(900) < 150)
    row = sv.backtest(returns[:800], limit[100:]).loc["kupiec_pof"]
    assert (row["n_days"], row["n_breaches"]) == (650, (returns[150:800] < -0.02).sum())
    test = sv.KupiecTest().fit(both := pd.DataFrame({"VaR": limit, "pnl": returns}))
    assert test.n_skipped_ == 150
    assert test.predict(both).equals((returns < -limit).rename("breach"))


def test_the_confidence_travels_with_the_frame(market):
    frame = sv.StressVaR(period=None, confidence=0.95).fit_transform(market)
    assert sv.KupiecTest().fit(frame).confidence_ == 0.95
    assert sv.backtest(frame)["expected_breaches"].iloc[0] == 32.5
    with pytest.raises(ValueError, match="conflicts"):
        sv.KupiecTest(confidence=0.99).fit(frame)


def test_faulty_records_are_refused_with_the_cause(market):
    returns, limit = market["A"], pd.Series(0.02, market.index)
    for arguments, message in [
        ((returns, -limit), "wrong sign"),
        ((returns[:100], limit[200:]), "no date in common"),
        ((returns.to_numpy(), limit.to_numpy()[1:]), "900 returns and 899"),
        ((returns, limit.mask(limit.index == "2016-01-04")), "NaN.*2016-01-04"),
        ((returns, limit * np.nan), "No day has a VaR"),
        ((np.exp(returns.cumsum()), limit), "looks like prices"),
        ((returns[::-1], limit), "not sorted"),
    ]:
        with pytest.raises(ValueError, match=message):
            sv.backtest(*arguments)
