import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline

import segvol as sv
from segvol.datasets import simulate_market_null


def ordinary(n_days, width, seed=0):
    returns = simulate_market_null(n_days, width, random_state=seed).returns / 100
    return pd.DataFrame(returns, pd.bdate_range("2000-01-03", periods=n_days))


def test_the_crash_of_2020_raises_an_alarm_within_days(stocks):
    monitor = sv.StressMonitor(random_state=0).fit(stocks[:"2019"]).partial_fit(stocks["2020":])
    alarm = monitor.alarms_.iloc[0]
    assert (
        pd.Timestamp("2020-02-24") <= alarm["onset"] <= alarm["date"] <= pd.Timestamp("2020-03-09")
    )
    assert set(alarm["assets"]) < set(stocks)
    assert len(sv.plot.plot_evidence(monitor, stocks["2020":]).collections[0].get_offsets()) == 1


def test_the_alarm_names_the_assets_that_drove_it():
    moves = ordinary(1030, 8)
    moves.iloc[1000:, [2, 5, 6]] *= 8
    monitor = sv.StressMonitor(random_state=0).fit(moves[:1000]).partial_fit(moves[1000:])
    assert set(monitor.alarms_["assets"][0]) == {2, 5, 6}


def test_the_onset_is_the_first_wild_day_and_the_alarm_comes_later():
    moves = ordinary(1030, 8)
    moves.iloc[1010:] = 8 * moves.std().to_numpy() * (-1.0) ** np.arange(8)
    monitor = sv.StressMonitor(random_state=0).fit(moves[:1000]).partial_fit(moves[1000:])
    [(date, onset)] = monitor.alarms_[["date", "onset"]].to_numpy()
    assert onset == moves.index[1010] < date


def test_false_alarms_come_at_about_the_rate_that_was_asked_for():
    counts = []
    for seed in range(8):
        moves = ordinary(6000, 10, seed)
        monitor = sv.StressMonitor(0.5, seed).fit(moves[:1000])
        counts.append(len(monitor.partial_fit(moves[1000:]).alarms_))
    assert 0.25 < np.mean(counts) / 20 < 0.75


@pytest.mark.parametrize("width", [1, 2, 5, 30])
@pytest.mark.parametrize("factor", [0.01, 0.5, 10])
def test_one_bad_price_raises_no_alarm(width, factor):
    moves = ordinary(1100, width, seed=1)
    monitor = sv.StressMonitor(random_state=0).fit(moves[:1000])
    assert not monitor.predict(moves[1000:]).any()
    for row in (1010, 1040, 1070):
        moves.iloc[row : row + 2, 0] += np.log(factor) * np.array([1, -1])
    assert not monitor.predict(moves[1000:]).any()


def test_a_days_result_is_the_same_however_the_days_come(stocks):
    ragged = stocks["2015":"2020-04"].assign(GE=stocks["GE"][:"2020-01"], KO=stocks["KO"]["2020":])
    whole = sv.StressMonitor(random_state=0).fit(ragged[:"2019"])
    daily, features = sv.StressMonitor(random_state=0).fit(ragged[:"2019"]), []
    for _, day in ragged["2020":].iterrows():
        features.append(daily.transform(day))
        daily.partial_fit(day)
    expected = whole.transform(ragged["2020":])
    assert np.isfinite(expected).all().all()
    pd.testing.assert_frame_equal(
        pd.concat(features), expected, check_names=False, check_freq=False
    )
    pd.testing.assert_frame_equal(whole.transform(ragged)["2020":], expected)
    pd.testing.assert_frame_equal(daily.alarms_, whole.partial_fit(ragged["2020":]).alarms_)
    assert len(daily.alarms_) == 1


def test_the_features_are_the_levels_that_they_name():
    rng = np.random.default_rng(0)
    returns = rng.normal(size=(3000, 40)) + rng.normal(size=(3000, 1))
    returns[1000:] *= 2
    features = sv.StressMonitor(random_state=0).fit(returns[:1000]).transform(returns[1000:])
    np.testing.assert_allclose(features[200:, 1:3].mean(axis=0), [2, 0.5], rtol=0.08)
    assert (features[features[:, 0] > 0, 3] == 0).all() and features[:, 3].max() > 50


def test_days_that_were_seen_or_skipped_are_told():
    moves = ordinary(600, 3)
    monitor = sv.StressMonitor(random_state=0).fit(moves[:500])
    with pytest.raises(ValueError, match="has seen the days"):
        monitor.partial_fit(moves[499:])
    with pytest.warns(sv.exceptions.SkippedDaysWarning):
        monitor.partial_fit(moves[550:])


def test_it_feeds_a_model_downstream_and_is_tuned_by_known_crises(stocks):
    tomorrow = stocks.mean(axis=1).abs().shift(-1).fillna(0)
    model = make_pipeline(sv.StressMonitor(random_state=0), LinearRegression())
    assert (
        model.fit(stocks[:"2015"], tomorrow[:"2015"]).score(stocks["2016":], tomorrow["2016":])
        > 0.2
    )
    onsets = stocks.index.isin(pd.to_datetime(["2015-08-20", "2018-02-02", "2020-02-24"]))
    grid, cv = {"false_alarms_per_year": [0.05, 4]}, TimeSeriesSplit(2, test_size=700)
    search = GridSearchCV(sv.StressMonitor(random_state=0), grid, cv=cv).fit(stocks, onsets)
    assert search.best_params_ == {"false_alarms_per_year": 0.05}
