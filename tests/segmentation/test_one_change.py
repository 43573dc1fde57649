import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

import segvol as sv

FORMS = {
    "default": lambda: sv.make_detector(random_state=0),
    "pipeline": lambda: make_pipeline(
        sv.GarchResidualTransformer(), sv.DoubleCusumSegmenter(random_state=0)
    ),
    "transformer": lambda: make_pipeline(
        sv.DoubleCusumSegmenter(transformer=sv.GarchResidualTransformer(), random_state=0)
    ),
}


def step(seed, n_assets, factor):
    returns = np.random.default_rng(seed).normal(0, 0.01, (600, n_assets))
    returns[303:] *= factor
    return returns


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("n_assets", [6, 60])
def test_one_step_is_one_break(form, n_assets):
    found = [
        FORMS[form]().fit(step(seed, n_assets, factor))[-1].change_points_
        for seed, factor in enumerate([0.33, 0.5, 2, 3] * 2)
    ]
    assert sum(len(points) == 1 and abs(points[0] - 303) <= 5 for points in found) >= 7


def test_a_quiet_start_is_no_break():
    found = [FORMS["default"]().fit(step(seed, 6, 3))[-1].change_points_ for seed in range(20)]
    # At a level of 5%, more than three false breaks in twenty have a chance of 1.6%.
    assert sum(breaks[0] < 290 for breaks in found) <= 3


def test_the_published_detector_keeps_the_papers_residuals():
    assert sv.make_paper_detector()[-1].transformer.toward == "omega"


def test_assets_that_list_or_leave_make_no_break_and_hide_none():
    for factor, expected in ((1, []), (2, [303])):
        returns = step(1, 12, factor)
        returns[:150, 0] = returns[:420, 1] = returns[500:, 2] = returns[200:260, 3] = np.nan
        found = FORMS["default"]().fit(returns)[-1].change_points_
        assert found.tolist() == pytest.approx(expected, abs=3)


def test_intervals_cover_the_date_and_narrow_with_the_evidence():
    widths = {}
    for factor in (1.3, 3):
        covered, widths[factor] = 0, 0
        for seed in range(40):
            returns = step(seed, 4, factor)
            sizes = np.log(np.abs(returns) + 0.003).mean(axis=1)
            split = 1 + int(np.abs(np.cumsum(sizes - sizes.mean())).argmax())
            row = sv.describe_changes(returns, [split]).iloc[0]
            covered += row["earliest"] <= 303 <= row["latest"]
            widths[factor] += row["latest"] - row["earliest"]
        assert covered >= 32
    assert widths[3] < widths[1.3] / 4


def test_episodes_date_2008_and_2020_in_one_stock(stocks):
    episodes = sv.EpisodeSegmenter().fit(stocks[["XOM"]]).episodes_
    assert set(episodes["worst_day"][:2].dt.year) == {2008, 2020}
    assert episodes["volatility_ratio"].is_monotonic_decreasing
