import numpy as np
import pandas as pd
import pytest

import segvol as sv
from segvol import datasets
from segvol.segmentation._votes import Ballot, choose_panels, count_votes


@pytest.fixture(scope="module")
def crisis():
    rng = np.random.default_rng(0)
    returns = (rng.normal(size=(600, 12)) + rng.normal(size=(600, 1))) / 100
    returns[200:350] *= 3
    return pd.DataFrame(returns, pd.bdate_range("2020-01-01", periods=600), list("ABCDEFGHIJKL"))


class ByName:
    """Every panel has a break at row 100, and those that hold A have one at row 300 too."""

    def fit_predict(self, X):
        return np.searchsorted([100, 300] if "A" in X else [100], np.arange(len(X)), "right")


def test_support_is_the_share_of_the_panels_that_have_the_break(crisis):
    panels = choose_panels(crisis.to_numpy(), 24)
    assert {len(panel) for panel in panels} == {6}
    assert sum(0 in panel for panel in panels) == 12
    found = sv.ConsensusSegmenter(ByName()).fit(crisis)
    assert found.change_points_.tolist() == [100, 300]
    assert found.support_.tolist() == [1.0, 0.5]
    assert found.support_by_day_.iloc[[289, 290, 310, 311]].tolist() == [0, 0.5, 0.5, 0]
    assert sv.ConsensusSegmenter(ByName(), min_support=0.6).fit(crisis).change_points_ == [100]
    assert not found.tests_breaks and sv.ConsensusSegmenter().tests_breaks


def test_a_break_stands_at_the_median_of_its_votes():
    votes = [(100, 0.04), (103, 0.01), (104, 0.02), (106, 0.03), (112, 0.001), (400, 0.0)]
    ballots = [Ballot(np.array([row]), np.array([p_value])) for row, p_value in votes]
    [test] = count_votes(ballots, 500, 0.3, 30)
    assert (test.split, test.statistic, test.p_value) == (104, 5 / 6, 0.01)


def test_the_panels_depend_on_no_order_scale_or_later_day(crisis):
    def named(frame):
        return [frame.columns[list(panel)].tolist() for panel in choose_panels(frame.values, 24)]

    other = (crisis * np.arange(1, 13)).iloc[:400, ::-1]
    assert named(other) == named(crisis)
    wide = np.random.default_rng(0).normal(size=(60, 200))
    assert {len(panel) for panel in choose_panels(wide, 24)} == {32}


def test_three_assets_have_no_vote(crisis):
    found, own = (
        s.fit(crisis.iloc[:, :3]) for s in (sv.ConsensusSegmenter(), sv.RegimeSegmenter())
    )
    pd.testing.assert_frame_equal(found.tests_, own.tests_)
    assert len(found.support_) == 2 and np.isnan(found.support_).all()
    assert sv.make_detector().fit(crisis.iloc[:, :3])[-1].stages_ == ("regimes", "double_cusum")


def test_a_ragged_panel_votes_on_its_own_days(crisis):
    ragged = crisis.copy()
    ragged.iloc[:120, 1:] = np.nan
    found = sv.ConsensusSegmenter(n_jobs=2).fit(ragged)
    np.testing.assert_allclose(found.change_points_, [200, 350], atol=3)
    assert (found.support_ > 0.9).all()


def test_the_detector_starts_from_the_consensus_of_its_residuals(stocks):
    returns = stocks["2007":"2012"]
    detector = sv.make_detector(random_state=0).fit(returns)
    vote = sv.ConsensusSegmenter().fit(sv.GarchResidualTransformer().fit_transform(returns))
    found = detector[-1]
    assert found.stages_ == ("consensus", "double_cusum")
    assert {*vote.change_points_[vote.support_ >= 0.75]} <= {*found.change_points_} != set()
    np.testing.assert_array_equal(found.support_, vote.support_by_day_.iloc[found.change_points_])
    for given in (detector, found.change_points_):
        np.testing.assert_allclose(sv.describe_changes(returns, given)["support"], found.support_)
    assert found.statistic_path(0)[found.tests_["split"][0]] == found.tests_["statistic"][0]

    capped = sv.make_detector(random_state=0, max_change_points=2).fit(returns)[-1]
    assert {*capped.change_points_} < {*found.change_points_}
    assert sorted(capped.support_) == sorted(found.support_)[-2:]
    strict = sv.make_detector(random_state=0, threshold__alpha=1e-6).fit(returns)[-1]
    assert len(strict.change_points_) < len(found.change_points_)


def test_other_parts_decide_alone_and_say_so(crisis):
    with pytest.warns(UserWarning, match="first_stage"):
        alone = sv.DoubleCusumSegmenter(views="volatility", random_state=0).fit(crisis)
    assert alone.stages_ == ("double_cusum",) and np.isnan(alone.support_).all()
    own = sv.DoubleCusumSegmenter(first_stage=ByName(), random_state=0).fit(crisis)
    assert own.stages_ == ("ByName", "double_cusum")
    assert own.tests_["split"][:2].tolist() == crisis.index[[100, 300]].tolist()
    with pytest.raises(ValueError, match="first_stage must be"):
        sv.DoubleCusumSegmenter(first_stage="regimes").fit(crisis)


@pytest.mark.parametrize(("support", "expected"), [(1.0, [240, 300]), (0.5, [300])])
def test_only_a_frail_break_gives_way_to_a_better_date(support, expected):
    class Early:
        support_ = np.array([support])

        def fit_predict(self, X):
            return np.arange(len(X)) >= 240

    returns = np.random.default_rng(0).normal(size=(600, 12))
    returns[300:, :4] *= 2.5
    found = sv.DoubleCusumSegmenter(first_stage=Early(), random_state=0).fit(returns)
    np.testing.assert_allclose(found.change_points_, expected, atol=20)


def test_a_fifth_of_the_market_that_doubles_is_one_break():
    right = 0
    for seed in range(30_000, 30_006):
        panel = datasets.simulate_partial_change(1250, 40, share=0.2, random_state=seed)
        found = sv.make_detector(random_state=0).fit(panel.returns)[-1].change_points_
        right += len(found) == 1 and abs(found[0] - panel.change_points[0]) <= 20
    assert right >= 5


def test_the_simulated_part_is_the_market_null_times_the_factor():
    panel = datasets.simulate_partial_change(200, 10, share=0.3, factor=3, random_state=1)
    ratios = panel.returns / datasets.simulate_market_null(200, 10, random_state=1).returns
    expected = np.ones((200, 10))
    expected[panel.change_points[0] :, panel.changed_assets[0]] = 3
    assert len(panel.changed_assets[0]) == 3
    np.testing.assert_allclose(ratios, expected)


def test_the_period_starts_at_a_firm_break_if_that_is_nearly_as_severe():
    profits = pd.Series(np.random.default_rng(0).normal(size=1200))
    profits[400:600] *= 4
    profits[800:1000] = 0.99 * profits[400:600].to_numpy()
    breaks, starts = np.array([400, 600, 800, 1000]), []
    for first_support in (0.8, 0.4):
        rule = sv.risk.AutomaticPeriod()
        rule.prepare(support=pd.Series([first_support, 1, 1, 1], breaks))
        starts.append(rule.choose(profits, breaks)[0])
    assert starts == [400, 800]


def test_a_voter_that_takes_no_gaps_is_given_none(crisis):
    class Loudest:
        def fit_predict(self, X):
            assert X.notna().all(axis=None)
            return X.index >= crisis.index[200]

    ragged = crisis.copy()
    ragged.iloc[:50, :10] = np.nan
    found = sv.ConsensusSegmenter(Loudest()).fit(ragged)
    assert (found.change_points_.tolist(), found.support_.tolist()) == ([200], [1.0])
