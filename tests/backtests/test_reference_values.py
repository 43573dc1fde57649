"""Values from MATLAB's varbacktest documentation, Cho and Korkas, and the Basel Committee."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom, chi2

import segvol as sv


def record(n_days, breach_rows):
    returns = np.zeros(n_days)
    returns[list(breach_rows)] = -2
    return np.column_stack([returns, np.ones(n_days)])


@pytest.mark.parametrize(
    ("count", "n_days", "confidence", "statistic", "p_value"),
    [
        (57, 1043, 0.95, 0.46147, 0.49694),
        (17, 1043, 0.99, 3.5118, 0.060933),
        (0, 250, 0.99, 5.02517, 0.02498),
    ],
)
def test_proportion_of_failures(count, n_days, confidence, statistic, p_value):
    test = sv.KupiecTest(confidence=confidence).fit(record(n_days, range(count)))
    assert (test.statistic_, test.p_value_) == pytest.approx((statistic, p_value), rel=1e-4)
    assert test.reject_ == (p_value < 0.05)


def test_the_papers_p_values():
    counts = {926: [2, 3, 4, 7, 10, 12, 17], 526: [3, 4, 5, 10, 12]}
    ours = [sv.KupiecTest().fit(record(n, range(x))).p_value_ for n in counts for x in counts[n]]
    ours += [
        sv.KupiecTest("tff").fit(record(926, [d - 1])).p_value_ for d in (12, 14, 117, 383, 723)
    ]
    papers = [4, 16, 50, 435, 809, 387, 22, 281, 564, 909, 65, 11, 110, 132, 871, 84, 3]
    np.testing.assert_allclose(ours, np.array(papers) / 1000, atol=1e-3)


@pytest.mark.parametrize(
    ("day", "confidence", "expected"),
    [(58, 0.95, (1.7354, 0.18773)), (1, 0.99, (9.21034, 0.002407))],
)
def test_time_to_first_failure(day, confidence, expected):
    test = sv.KupiecTest("tff", confidence).fit(record(300, [day - 1, 200]))
    assert (test.statistic_, test.p_value_) == pytest.approx(expected, rel=3e-4)
    assert test.first_breach_ == day


@pytest.mark.parametrize(
    ("kind", "expected"),
    [("independence", (0.25866, 0.61104)), ("conditional_coverage", (0.72013, 0.69763))],
)
def test_christoffersen(kind, expected):
    days = record(1043, [*range(10, 540, 10), 11, 21, 31, 41])
    test = sv.ChristoffersenTest(kind, 0.95).fit(days)
    assert (test.statistic_, test.p_value_) == pytest.approx(expected, rel=1e-4)


def test_the_basel_table():
    lights = [sv.TrafficLightTest().fit(record(250, range(count))) for count in range(11)]
    chances = [8.11, 28.58, 54.32, 75.81, 89.22, 95.88, 98.63, 99.60, 99.89, 99.97, 99.99]
    assert [round(100 * light.statistic_, 2) for light in lights] == chances
    assert [light.zone_ for light in lights] == ["green"] * 5 + ["yellow"] * 5 + ["red"]
    assert [light.add_on_ for light in lights] == [0] * 5 + [0.4, 0.5, 0.65, 0.75, 0.85, 1]


def test_dq_equals_the_formula_with_a_dated_regressor():
    rng, days = np.random.default_rng(0), pd.bdate_range("2020", periods=420)
    extra = pd.Series(rng.normal(size=420), days)
    frame = pd.DataFrame({"pnl": rng.normal(size=400), "var": rng.uniform(1.2, 2, 400)}, days[20:])
    hits = (frame["pnl"] < -frame["var"]) - 0.05
    z = pd.concat(
        [frame["var"] * 0 + 1, frame["var"], hits.shift(1), hits.shift(2), extra[20:]], axis=1
    )
    z, h = z.to_numpy()[2:], hits.to_numpy()[2:]
    expected = h @ z @ np.linalg.inv(z.T @ z) @ z.T @ h / (0.05 * 0.95)
    test = sv.DQTest(2, 0.95, regressors=extra).fit(frame)
    assert (test.statistic_, test.p_value_) == pytest.approx((expected, chi2.sf(expected, 5)))
    drawn = sv.DQTest(2, 0.95, regressors=extra, p_value="simulated").fit(frame)
    assert drawn.statistic_ == pytest.approx(expected)
    assert drawn.p_value_ == pytest.approx(test.p_value_, abs=0.1)


def test_exact_p_values_add_up_the_outcomes_that_are_as_extreme():
    exact = sv.KupiecTest(p_value="exact").fit(record(250, [])).p_value_
    assert exact == pytest.approx(0.99**250 + binom.sf(6, 250, 0.01))
    assert sv.KupiecTest("tff", p_value="exact").fit(record(250, [0])).p_value_ == pytest.approx(
        0.01
    )


def test_a_simulated_p_value_matches_a_count_by_hand():
    # Of the 8 patterns of 3 days, only the two that alternate are as dependent as this one.
    test = sv.ChristoffersenTest("independence", 0.6, p_value="simulated").fit(record(3, [1]))
    assert test.p_value_ == pytest.approx(0.6 * 0.4 * 0.6 + 0.4 * 0.6 * 0.4, abs=0.015)


@pytest.mark.parametrize(
    "breach_rows", [[], range(250), [0], [249]], ids=["none", "all", "first", "last"]
)
def test_extreme_records_stay_finite(breach_rows):
    table = sv.backtest(record(250, breach_rows))
    assert np.isfinite(table["statistic"]).all()
    assert table["p_value"].between(0, 1).all()
    assert (table["n_breaches"] == len(breach_rows)).all()
