import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from sklearn.covariance import EmpiricalCovariance

import segvol as sv


def solve_directly(past, target, bounds):
    weights = cp.Variable(past.shape[1])
    constraints = [cp.sum(weights) == 1]
    constraints += (
        [] if target is None else [100 * past.mean().to_numpy() @ weights == 100 * target]
    )
    constraints += [] if bounds is None else [weights >= bounds[0], weights <= bounds[1]]
    risk = cp.quad_form(weights, 1e4 * past.cov().to_numpy())
    cp.Problem(cp.Minimize(risk), constraints).solve(solver="CLARABEL")
    return weights.value


@pytest.mark.parametrize("bounds", [None, (-0.5, 0.23), (0.19, 1)])
@pytest.mark.parametrize("aims", [False, True])
def test_weights_equal_a_direct_solution(market, aims, bounds):
    past = market[500:750]
    target = past.mean() @ [0.21, 0.19, 0.2, 0.205, 0.195] if aims else None
    portfolio = sv.MarkowitzRebalancer(target, covariance=EmpiricalCovariance(), bounds=bounds)
    weights = portfolio.fit(market[:750]).predict(market[750:753])
    np.testing.assert_allclose(weights.iloc[0], solve_directly(past, target, bounds), atol=1e-4)
    np.testing.assert_allclose(weights.sum(axis=1), 1, atol=1e-7)
    if aims:
        assert weights.iloc[0] @ past.mean() == pytest.approx(target, abs=1e-9)


def test_an_unreachable_target_names_the_date_and_the_range(market):
    portfolio = sv.MarkowitzRebalancer(0.05, bounds=(0, 1)).fit(market[:750])
    means = market[500:750].mean()
    expected = f"{market.index[750]:%Y-%m-%d}.* from {means.min():.4g} to {means.max():.4g}"
    with pytest.raises(ValueError, match=expected):
        portfolio.predict(market[750:])


def test_weights_use_earlier_days_and_change_only_at_rebalances(market):
    portfolio, later = sv.MarkowitzRebalancer(0.001).fit(market[:600]), market[600:].copy()
    before = portfolio.predict(later)
    assert (np.flatnonzero(before.diff().abs().sum(axis=1)) == np.arange(5, 300, 5)).all()
    pd.testing.assert_frame_equal(portfolio.predict(market)[600:], before)
    assert portfolio.predict(market)[:250].isna().all().all()
    later.iloc[50] *= 5
    after = portfolio.predict(later)
    pd.testing.assert_frame_equal(before[:55], after[:55])
    assert not np.allclose(before.iloc[55], after.iloc[55])


def test_drifting_weights_follow_prices_and_turnover_counts_the_trades(market):
    later = market[600:620]
    portfolio = sv.MarkowitzRebalancer(drift=True).fit(market[:600])
    weights, turnover = portfolio.predict(later), portfolio.turnover(later)
    values = weights.iloc[0] * np.exp(later.cumsum())
    drifted = values.div(values.sum(axis=1), axis=0)
    np.testing.assert_allclose(weights[1:5], drifted[:4])
    assert turnover.iloc[5] == pytest.approx((weights.iloc[5] - drifted.iloc[4]).abs().sum())
    assert turnover.iloc[0] > 0
    assert not turnover[1:5].any()
    np.testing.assert_allclose(portfolio.transform(later).squeeze(), (weights * later).sum(axis=1))


def test_bounds_go_by_name_and_must_leave_room(market):
    portfolio = sv.MarkowitzRebalancer(bounds=({"C": 0.7}, None)).fit(market[:800])
    np.testing.assert_allclose(portfolio.predict(market[800:810])["C"], 0.7, atol=1e-6)
    with pytest.raises(ValueError, match="add up to 1"):
        sv.MarkowitzRebalancer(bounds=(0, 0.1)).fit(market)


@pytest.mark.parametrize(
    ("target", "message"), [(-0.001, "below the minimum-variance"), (0.08, "yearly figure")]
)
def test_a_doubtful_target_is_warned_of(market, target, message):
    with pytest.warns(UserWarning, match=message):
        sv.MarkowitzRebalancer(target).fit(market[:750]).predict(market[750:760])


def test_a_solver_that_stops_early_is_an_error(market, monkeypatch):
    solve = cp.Problem.solve
    monkeypatch.setattr(cp.Problem, "solve", lambda self, **kw: solve(self, max_iter=1, **kw))
    with pytest.raises(ValueError, match=f"no weights for {market.index[750]:%Y-%m-%d}.*stopped"):
        sv.MarkowitzRebalancer(bounds=(0.19, 1)).fit(market[:750]).predict(market[750:])
