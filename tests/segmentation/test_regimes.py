import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline

import segvol as sv
from segvol import datasets
from segvol.metrics import precision_recall_f1
from segvol.segmentation.regimes._climb import AXES
from segvol.segmentation.regimes._likelihood import Likelihood
from segvol.segmentation.regimes._market import MarketSeries, _closed_days

FORMS = {
    "regimes": sv.RegimeSegmenter(),
    "detector": sv.make_detector(random_state=0),
    "pipeline": make_pipeline(
        sv.GarchResidualTransformer(), sv.DoubleCusumSegmenter(random_state=0)
    ),
    "inside": sv.DoubleCusumSegmenter(transformer=sv.GarchResidualTransformer(), random_state=0),
}


def breaks(detector, returns):
    return np.flatnonzero(np.diff(detector.fit_predict(returns))) + 1


@pytest.mark.parametrize("kind", ["mixed", "volatility", "correlation"])
@pytest.mark.parametrize("form", FORMS)
def test_calm_and_stress_that_take_turns_are_found(form, kind):
    panels = [datasets.simulate_recurring(1500, 40, kind=kind, random_state=s) for s in range(3)]
    found = [(panel.change_points, breaks(FORMS[form], panel.returns)) for panel in panels]
    assert np.mean([precision_recall_f1(*pair, tolerance=20).f1 for pair in found]) >= 0.85


@pytest.mark.parametrize(
    "simulate", [datasets.simulate_leverage_null, datasets.simulate_stochastic_null]
)
def test_markets_without_a_break_seldom_get_one(simulate):
    panels = (simulate(1000, 10, random_state=seed).returns for seed in range(40))
    assert sum(len(breaks(FORMS["regimes"], returns)) > 0 for returns in panels) <= 5


def test_the_sample_stocks_show_their_three_crises(stocks):
    segmenter = sv.make_detector(random_state=0).fit(stocks)[-1]
    assert {"2008-09", "2011-08", "2020-02"} <= set(segmenter.change_dates_.strftime("%Y-%m"))
    assert set(segmenter.tests_["stage"]) == {"regimes", "double_cusum"}


@pytest.mark.parametrize("width", [1, 8, 200])
@pytest.mark.parametrize("form", ["regimes", "detector"])
def test_scale_and_column_order_change_no_break(form, width):
    rng = np.random.default_rng(width)
    returns = (rng.normal(size=(500, width)) + rng.normal(size=(500, 1))) / 100
    returns[200:330] *= 3
    found = breaks(FORMS[form], returns)
    np.testing.assert_allclose(found, [200, 330], atol=6)
    other = (returns * rng.uniform(0.1, 100, width))[:, rng.permutation(width)]
    np.testing.assert_array_equal(breaks(FORMS[form], other), found)


def test_listings_and_delistings_are_no_breaks():
    rng, counts = np.random.default_rng(0), []
    for _ in range(20):
        returns = rng.normal(size=(900, 12)) + rng.uniform(0.3, 2, 12) * rng.normal(size=(900, 1))
        returns[600:] *= 2
        returns[:250, 6:], returns[420:, :3] = np.nan, np.nan
        counts.append(len(breaks(FORMS["regimes"], returns * np.arange(1, 13))))
    assert counts.count(1) >= 17


def test_a_lower_alpha_asks_more_of_each_break(stocks):
    strict, usual = (sv.RegimeSegmenter(alpha).fit(stocks).tests_ for alpha in (0.002, 0.1))
    assert 0 < len(strict) < len(usual)
    assert (strict["p_value"] < 0.002).all() and (usual["p_value"] < 0.1).all()


def test_one_change_is_not_straddled_by_two_breaks():
    panels = (datasets.simulate_paper_model("M1.3", 50, 1000, random_state=s) for s in range(12))
    assert [len(breaks(FORMS["detector"], panel.returns)) for panel in panels].count(2) >= 11


def test_a_doubling_in_one_plain_series_is_found():
    rows = np.random.default_rng(0).normal(size=(20, 700, 1)) * np.repeat([1, 2], 350)[:, None]
    assert [len(breaks(FORMS["detector"], own)) for own in rows].count(1) >= 17


@pytest.mark.parametrize("seed", range(3))
def test_no_step_on_the_grid_improves_the_best_dynamics(seed):
    market, bounds = (
        MarketSeries.of(datasets.simulate_market_null(800, 8, random_state=seed).returns),
        (0, 300, 800),
    )
    climbed, fresh = Likelihood(market), Likelihood(market)
    for _, model in climbed.best_fits(bounds):
        # The tails stay as they are, so that the likelihood's constant does too.
        for name in ("alpha", "persistence"):
            at = AXES[name].index(getattr(model, name))
            for value in AXES[name][max(at - 1, 0) : at + 2]:
                other = model._replace(**{name: value})
                assert fresh(bounds, other) <= fresh(bounds, model) + 0.01


def steps_in_the_garch_constant(n_assets, seed):
    """Calm and stress with breaks at 200, 350 and 600. A variance takes weeks to follow.

    simulate_garch_panel decomposes each correlation matrix, which takes seconds at these widths.
    """
    rng, lengths = np.random.default_rng(seed), [200, 150, 250, 200]
    omegas, rho = np.repeat([0.1, 0.4, 0.1, 0.3], lengths), 0.3
    common, own = rng.normal(size=(800, 1)), rng.normal(size=(800, n_assets))
    returns, variance, square = np.sqrt(rho) * common + np.sqrt(1 - rho) * own, 1.0, 1.0
    for day, omega in enumerate(omegas):
        variance = omega + 0.1 * square + 0.8 * variance
        returns[day] *= np.sqrt(variance)
        square = returns[day] ** 2
    return returns


@pytest.mark.parametrize(
    ("form", "n_assets", "near"), [("regimes", 2000, 5), ("detector", 600, 12)]
)
def test_gradual_steps_of_a_wide_panel_are_found_once_and_dated(form, n_assets, near):
    found = [breaks(FORMS[form], steps_in_the_garch_constant(n_assets, s)) for s in range(8)]
    right = [len(own) == 3 and np.abs(own - [200, 350, 600]).max() <= near for own in found]
    assert sum(right) >= 7, found


def test_a_very_wide_panel_gives_neither_more_breaks_nor_none():
    panels = (steps_in_the_garch_constant(2000, seed) for seed in range(8, 24))
    assert [len(breaks(FORMS["regimes"], returns)) for returns in panels].count(3) >= 15


def test_copies_of_one_asset_count_as_one_asset_around_holidays():
    own = np.random.default_rng(0).normal(size=600)
    own[::50] = 0
    market = MarketSeries.of(np.outer(own, np.arange(1, 31)))
    assert (market.width, market.n_levels) == (1, 1)
    assert not market.counts[::50].any()


@pytest.mark.parametrize("n_days", [7, 12, 400])
def test_closed_days_are_judged_by_the_median_of_the_days_around_them(n_days):
    rng, counts = np.random.default_rng(n_days), np.full(n_days, 60.0)
    moving = rng.choice([0, 0.1, 0.4, 0.6, 0.8, 1], n_days, p=[0.1, 0.1, 0.1, 0.2, 0.2, 0.3])
    moving[[0, -1]] = 0
    usual = pd.Series(np.pad(moving, 10, "symmetric")).rolling(21).median().to_numpy()[20:]
    chi_squared = 60 * (usual - moving) ** 2 / (usual * (1 - usual) + 0.1)
    expected = np.flatnonzero((moving < usual / 2) & (chi_squared > 20))
    assert len(expected) > 1
    np.testing.assert_array_equal(_closed_days(counts, 60 * moving), expected)
