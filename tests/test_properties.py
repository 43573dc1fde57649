import numpy as np
import pandas as pd
import polars as pl
from hypothesis import given, settings
from hypothesis import strategies as st

import segvol as sv
from segvol.datasets import Regime, simulate_garch_panel


@st.composite
def panels(draw):
    n_days, n_assets = draw(st.integers(150, 350)), draw(st.integers(1, 6))
    regimes = [Regime(correlation=0.2), Regime(draw(st.floats(0.05, 1)), correlation=0.5)]
    points, seed = [draw(st.integers(40, n_days - 40))], draw(st.integers(0, 10**6))
    return simulate_garch_panel(n_days, n_assets, regimes, points, random_state=seed).returns


@st.composite
def risk_models(draw):
    return sv.StressVaR(
        period=draw(st.sampled_from([None, (10, 90)])),
        method=draw(st.sampled_from(["historical", "replay", "filtered", "dcc"])),
        confidence=draw(st.floats(0.9, 0.995)),
        window=draw(st.integers(30, 100)),
    )


def change_points(returns):
    return sv.make_detector(random_state=0).fit(returns)[-1].change_points_.tolist()


@given(panels(), st.sampled_from([1e-6, 0.01, 100, 1e4]), st.randoms())
def test_change_points_depend_on_neither_scale_nor_column_order(returns, scale, random):
    order = random.sample(range(returns.shape[1]), returns.shape[1])
    assert change_points(scale * returns[:, order]) == change_points(returns)


@given(panels(), st.integers(5, 70), st.sampled_from(["refined", "binary"]))
def test_segments_tile_the_sample_and_respect_their_minimum_length(returns, shortest, search):
    segments = (
        sv.DoubleCusumSegmenter(1.0, min_segment_length=shortest, search=search)
        .fit(returns)
        .segments_
    )
    assert [*segments["start"], len(returns)] == [0, *(segments["end"] + 1)]
    assert segments["n_days"].min() >= shortest


@given(panels(), risk_models(), st.floats(0.01, 1e6))
def test_var_scales_with_the_position_and_rises_with_confidence(returns, model, size):
    weights = np.linspace(1, -0.5, returns.shape[1])
    base = model.set_params(portfolio=weights).fit(returns).forecast()
    np.testing.assert_allclose(
        model.set_params(portfolio=size * weights).fit(returns).forecast(), size * base
    )
    assert model.set_params(portfolio=weights, confidence=0.999).fit(returns).forecast() >= base


@given(panels(), risk_models())
def test_expected_shortfall_is_at_least_var(returns, model):
    frame = model.fit_transform(returns)[100:]
    assert (frame["expected_shortfall"] >= frame["value_at_risk"] - 1e-12).all()


@given(panels(), risk_models(), st.integers(0, 25), st.booleans())
def test_nothing_looks_ahead(returns, model, day, rebalances):
    model.set_params(portfolio=sv.MarkowitzRebalancer(window=40) if rebalances else None)
    later = returns[120:].copy()
    before = model.fit(returns[:120]).transform(later).to_numpy()[:, 1:]
    later[day:] = -3 * np.abs(later[day:]) - 5
    after = model.transform(later).to_numpy()[:, 1:]
    np.testing.assert_array_equal(before[: day + 1], after[: day + 1])
    # A DCC model may have no reaction to news at all, and a replayed period has none.
    assert model.method in ("dcc", "replay") or not np.allclose(before, after)


@given(panels(), risk_models(), st.sampled_from([0.0, 1e-9]), st.booleans())
def test_an_unheld_or_riskless_column_hardly_moves_the_figure(returns, model, noise, is_held):
    returns, weights = returns / 100, np.ones(returns.shape[1])
    draws = np.random.default_rng(0).normal(size=len(returns))
    extra = 1e-6 + noise * draws if is_held else 0.05 * draws
    alone = model.set_params(portfolio=weights).fit(returns).forecast()
    model.set_params(portfolio=[*weights, float(is_held)]).fit(np.c_[returns, extra])
    np.testing.assert_allclose(model.forecast(), alone, rtol=0.1)


@given(panels(), risk_models(), st.lists(st.sampled_from([-2, -0.1, 1]), min_size=6, max_size=6))
def test_var_is_positive_for_a_risky_book_of_zero_mean_assets(returns, model, weights):
    model.set_params(portfolio=weights[: returns.shape[1]])
    assert (model.fit(returns).predict(returns)[100:] > 0).all()


CONTAINERS = {
    "array": np.asarray,
    "dates": lambda X: X,
    "rows": lambda X: X.reset_index(drop=True),
    "polars": lambda X: pl.DataFrame(X.to_dict("list")),
    "closing time": lambda X: X.shift(freq="16h"),
    "text": lambda X: X.set_axis(X.index.strftime("%Y-%m-%d")),
}


@settings(max_examples=40)
@given(panels(), risk_models(), st.sampled_from(sorted(CONTAINERS)), st.integers(101, 140))
def test_later_rows_and_weights_change_nothing_in_any_container(returns, model, kind, day):
    wrap, days = CONTAINERS[kind], pd.bdate_range("2020", periods=len(returns))
    returns = pd.DataFrame(returns, days).add_prefix("A")
    weights = 0 * returns + np.random.default_rng(day).uniform(0.5, 1, returns.shape)

    def figures():
        model.set_params(portfolio=wrap(weights)).fit(wrap(returns[:100]))
        return np.asarray(model.predict(wrap(returns)))[: day + 1]

    before = figures()
    returns.iloc[day:] *= -7
    weights.iloc[day + 1 :] *= 3
    assert np.isfinite(before[100:]).all()
    np.testing.assert_array_equal(figures(), before)
