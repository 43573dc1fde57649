import numpy as np
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import segvol as sv
from segvol import metrics
from segvol.datasets import simulate_paper_model

SETTINGS = {
    "good": {},
    "blind": {"max_change_points": 0},
    "too many": {"threshold": 1e-6, "min_segment_length": 5, "search": "binary"},
}


def test_each_true_break_is_matched_once():
    assert metrics.precision_recall_f1([100, 108], [104], 5) == pytest.approx((1, 0.5, 2 / 3))
    assert metrics.precision_recall_f1([100, 108], [104, 112], 5) == (1, 1, 1)
    assert metrics.precision_recall_f1([], []) == (1, 1, 1)
    assert metrics.precision_recall_f1([5], []).f1 == 0


def test_hausdorff_distance_looks_both_ways():
    assert (
        metrics.hausdorff_distance([10], [12, 90])
        == metrics.hausdorff_distance([12, 90], [10])
        == 80
    )
    assert metrics.hausdorff_distance([10], []) == np.inf


@pytest.mark.parametrize("seed", [30_001, 30_002])
def test_each_scorer_ranks_a_good_setting_above_both_bad_ones(seed):
    panel = simulate_paper_model("M1.1", 10, 800, random_state=seed)
    train, test = panel.returns[:680], panel.returns[680:]
    fitted = [sv.make_detector(random_state=0, **s).fit(train) for s in SETTINGS.values()]
    for scores in (
        [metrics.predictive_log_likelihood(detector, test) for detector in fitted],
        [metrics.ChangePointScorer(20)(detector, train, panel.labels[:680]) for detector in fitted],
        [detector.score(train) for detector in fitted],
        [detector[-1].score(detector[:-1].transform(test)) for detector in fitted],
    ):
        assert scores[0] > max(scores[1:])


def test_quantile_loss_prefers_the_right_stress_period():
    rng = np.random.default_rng(30_003)
    train = rng.normal(size=(900, 2)) * np.repeat([1, 4, 1], 300)[:, None]
    crisis_again, scores = 4 * rng.normal(size=(1500, 2)), []
    for setting in SETTINGS.values():
        detector = sv.make_detector(random_state=0, **setting)
        model = sv.StressVaR(detector, "worst_segment", min_stress_days=10)
        risk = make_pipeline(model, sv.KupiecTest()).fit(train)
        scores.append(metrics.neg_quantile_loss(risk, crisis_again))
    assert scores[0] > max(scores[1:])


def test_the_likelihood_depends_on_the_last_date_and_on_no_transformer(market):
    def score(*steps):
        fixed = sv.ChangePointAdapter(BreakAt(480))
        return metrics.predictive_log_likelihood(
            make_pipeline(*steps, fixed).fit(market[:800]), market[800:]
        )

    plain = score()
    assert score(sv.GarchResidualTransformer(dampening=50.0)) == pytest.approx(plain)
    assert score(StandardScaler(), sv.GarchResidualTransformer()) == pytest.approx(plain)
    assert score(sv.Winsorizer(0), FunctionTransformer(np.tanh)) == pytest.approx(plain)
    with pytest.warns(UserWarning, match=r"Winsorizer\(0\)"):
        score(FunctionTransformer(np.tanh))


def test_a_last_segment_of_one_row_is_scored_finite_and_low(market):
    short, right = (
        metrics.predictive_log_likelihood(
            sv.ChangePointAdapter(BreakAt(row)).fit(market[:800]), market[800:]
        )
        for row in (799, 480)
    )
    assert -np.inf < short < right


class BreakAt:
    def __init__(self, row):
        self.row = row

    def fit(self, X):
        return self

    def predict(self, X):
        return [self.row]
