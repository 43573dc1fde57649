import numpy as np
import pandas as pd
import pytest

import segvol as sv
from segvol.datasets import Regime, simulate_garch_panel, simulate_paper_model
from segvol.segmentation.views._scan import pair_double_cusum

FORMS = {
    "pipeline": lambda seed: sv.make_detector(random_state=seed),
    "transformer": lambda seed: sv.DoubleCusumSegmenter(
        transformer=sv.GarchResidualTransformer(), random_state=seed
    ),
}


def breaks(labels):
    return np.flatnonzero(np.diff(labels)) + 1


@pytest.mark.parametrize("form", FORMS)
def test_a_volatility_break_and_a_correlation_break_are_found(form):
    panel = simulate_paper_model("M1.1", n_assets=20, random_state=30_001)
    np.testing.assert_allclose(
        breaks(FORMS[form](0).fit_predict(panel.returns)), [125, 300], atol=12
    )


@pytest.mark.parametrize("form", FORMS)
def test_false_alarms_are_rare(form):
    panels = (simulate_paper_model("M0.2", 4, 350, random_state=30_000 + s) for s in range(60))
    assert sum(FORMS[form](s).fit_predict(p.returns).any() for s, p in enumerate(panels)) <= 4


@pytest.mark.parametrize(("n_assets", "correlation"), [(1, 0), (2, 0), (12, 0.9)])
@pytest.mark.parametrize("form", FORMS)
def test_a_crisis_does_not_hide_behind_the_null_model_of_a_narrow_panel(
    form, n_assets, correlation
):
    calm, crisis = Regime(0.1, 0.05, 0.5, correlation), Regime(1.6, 0.05, 0.5, correlation)
    panel = simulate_garch_panel(
        900, n_assets, [calm, crisis, calm], [300, 600], random_state=30_002
    )
    found = breaks(FORMS[form](0).fit_predict(panel.returns))
    assert sv.metrics.precision_recall_f1([300, 600], found).recall == 1
    assert len(found) <= 3


def test_results_carry_the_dates_and_agree_with_each_other(market):
    detector = sv.make_detector(random_state=0).fit(market)
    found = detector[-1]
    np.testing.assert_allclose(found.change_points_, [300, 480], atol=12)
    assert found.change_dates_.equals(market.index[found.change_points_])
    assert found.segments_["start"].tolist() == [market.index[0], *found.change_dates_]
    assert found.segments_["end"].tolist() == [
        *market.index[found.change_points_ - 1],
        market.index[-1],
    ]
    pd.testing.assert_series_equal(detector.predict(market), found.labels_)
    assert (
        found.tests_["accepted"] == (found.tests_["statistic"] > found.tests_["threshold"])
    ).all()
    assert found.statistic_path(0)[found.tests_["split"][0]] == pytest.approx(
        found.tests_["statistic"][0], rel=1e-5
    )
    assert not hasattr(found, "transform")


def test_predict_segments_the_rows_that_it_is_given(market):
    detector = sv.make_detector(random_state=0).fit(market)
    np.testing.assert_allclose(breaks(detector.predict(market[100:450])), [200], atol=12)


def test_score_is_the_rand_index_with_labels_and_free_of_scale_without(market):
    fitted = sv.DoubleCusumSegmenter(random_state=0).fit(market[:700])
    assert fitted.score(market[:700], np.searchsorted([300, 480], range(700), "right")) > 0.9
    rescaled = sv.DoubleCusumSegmenter(random_state=0).fit(7 * market[:700])
    assert rescaled.score(7 * market[700:]) == pytest.approx(fitted.score(market[700:]))
    assert fitted.score(market[700:]) > 0


def test_max_change_points_keeps_the_strongest():
    regimes = [Regime(0.1, 0.05, 0.5), Regime(0.25, 0.05, 0.5), Regime(3.0, 0.05, 0.5)]
    returns = simulate_garch_panel(900, 8, regimes, [300, 600], random_state=5).returns
    found = sv.make_detector(max_change_points=1, random_state=0).fit(returns)[-1].change_points_
    np.testing.assert_allclose(found, [600], atol=10)


def test_a_number_is_a_threshold_for_the_plain_cusum():
    steps = np.repeat([0.0, 1.0, 0.0], 50)[:, None]
    fitted = sv.DoubleCusumSegmenter(0.5, "mean", min_segment_length=5, search="binary").fit(steps)
    assert fitted.change_points_.tolist() == [50, 100]
    assert fitted.tests_["statistic"][0] == pytest.approx(np.sqrt(50 * 100 / 150 / 2) * 0.5, 1e-5)


def test_the_published_procedure_is_one_percentile_of_whole_sample_paths():
    returns = np.random.default_rng(1).normal(size=(400, 6))
    returns[200:, 1:] = 0.3 * returns[200:, 1:] + 0.95 * returns[200:, :1]
    fitted = sv.make_paper_detector(random_state=0).fit(returns)[-1]
    np.testing.assert_allclose(fitted.change_points_, [200], atol=10)
    assert fitted.min_segment_length_ == 12
    assert set(fitted.tests_["view"]) == {"pairs"}
    assert fitted.tests_["p_value"][0] == pytest.approx(1 / 101)


def test_a_threshold_of_its_own_matches_a_known_distribution():
    noise = np.random.default_rng(2).normal(size=(2000, 1))
    threshold = sv.BootstrapThreshold(n_resamples=1500, refit=False, random_state=0)
    threshold.fit(noise, statistic=lambda rows: abs(rows[:400].sum() - 400 * noise.mean()) / 20)
    assert threshold.threshold_ == pytest.approx(1.96, abs=0.15)
    assert threshold.p_value(1.0) == pytest.approx(0.317, abs=0.04)
    assert threshold.predict([1.0, 3.0]).tolist() == [False, True]


def test_nested_defaults_can_be_set():
    assert sv.DoubleCusumSegmenter().set_params(threshold__alpha=0.01).threshold.alpha == 0.01
    model = sv.StressVaR().set_params(segmenter__garchresidualtransformer__p=2)
    assert model.segmenter[1].p == 2


def test_the_crisis_of_2008_is_found_in_twenty_stocks(stocks):
    start, end = sv.StressVaR(random_state=1).fit(stocks[:"2016-04-28"]).stress_period_
    assert pd.Timestamp("2008-01-01") < start < pd.Timestamp("2008-10-01")
    assert pd.Timestamp("2009-03-01") < end < pd.Timestamp("2009-09-01")


@pytest.mark.parametrize(("seed", "alpha"), [(0, 0.05), (1, 0.05), (2, 0.3), (3, 0.01), (4, 0.9)])
def test_the_papers_thresholds_are_percentiles_of_exact_scans(seed, alpha):
    returns = np.random.default_rng(seed).standard_t(5, (400, 17))
    returns[250:] *= 2
    settings = {"threshold__alpha": alpha, "random_state": seed, "max_change_points": 3}
    quick = sv.make_paper_detector(**settings).fit(returns)[-1]
    # A subclass is fitted anew for the null model, and a callable view is scanned in full.
    signs = np.where(np.corrcoef(quick.transformer_.transform(returns).T) > 0, -1.0, 1.0)
    plain = sv.make_paper_detector(
        views=lambda rows: pair_double_cusum(rows, signs), transformer=OwnGarch(), **settings
    ).fit(returns)[-1]
    columns = ["split", "statistic", "threshold", "p_value"]
    np.testing.assert_allclose(quick.tests_[columns], plain.tests_[columns], rtol=1e-5)


class OwnGarch(sv.GarchResidualTransformer):
    pass
