import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import date2num
from matplotlib.figure import Figure

import segvol as sv
from segvol import plot


@pytest.fixture
def ax():
    return Figure().subplots()


def legend(ax):
    ax.figure.draw_without_rendering()
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_segments_and_the_stress_period_are_shaded_at_their_dates(market, ax):
    assert plot.plot_segments(market, [300, 480], (300, 479), ax=ax) is ax
    corners = [p.get_patch_transform().transform(p.get_path().vertices)[:, 0] for p in ax.patches]
    np.testing.assert_allclose(
        [c.min() for c in corners], date2num(market.index[[0, 300, 480, 300]])
    )
    assert "Stress period" in legend(ax)


@pytest.mark.parametrize(
    "convert", [np.asarray, lambda X: X.to_period("D"), lambda X: X.tz_localize("UTC")]
)
def test_a_fitted_model_is_drawn_whatever_the_index(market, ax, convert):
    returns = convert(market)
    model = sv.StressVaR(random_state=0).fit(returns[:700])
    assert "Stress period" in legend(plot.plot_segments(returns, model, ax=ax))
    with pytest.raises(ValueError, match="must start with the 700 rows"):
        plot.plot_segments(returns[400:], model, ax=ax)


def test_the_statistic_is_drawn_against_its_threshold(market, ax):
    detector = sv.make_detector(random_state=0).fit(market)
    path, threshold, _ = plot.plot_statistic(detector, ax=ax).lines
    first = detector[-1].tests_.iloc[0]
    at_split = detector[-1].statistic_path()[first["split"]]
    assert at_split == pytest.approx(first["statistic"], rel=1e-5)
    assert path.get_ydata().max() == pytest.approx(first["statistic"], abs=1)
    assert threshold.get_ydata()[0] == first["threshold"]


def test_correlations_are_labelled_with_each_segments_mean(market, ax):
    labels = plot.plot_correlations(market, [300, 480], ax=ax).get_xticklabels()
    mean = (market[300:480].corr().sum().sum() - 5) / 20
    assert labels[1].get_text() == f"2016-02-25\nmean {mean:.2f}"


def test_breaches_are_marked(market, ax):
    marks = plot.plot_value_at_risk(market["A"], 0.05, ax=ax).collections[0].get_offsets()
    np.testing.assert_allclose(marks[:, 1], market["A"][market["A"] < -0.05])


def test_a_hundred_weights_get_a_short_legend_of_plain_text(market, ax):
    names = [*map(str, range(98)), "_hidden", r"$\bad{$"]
    weights = pd.DataFrame(np.tile(np.arange(100.0), (900, 1)), market.index, names)
    shown = legend(plot.plot_weights(weights, ax=ax))
    assert shown == [r"$\bad{$", "_hidden", "97", "96", "95", "94", "94 others"]
