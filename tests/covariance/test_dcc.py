from itertools import combinations

import numpy as np
import pytest
from scipy.stats import multivariate_normal

import segvol as sv


def correlation_of(state):
    return state / np.sqrt(np.outer(state.diagonal(), state.diagonal()))


def simulate(n_days, n_assets, a, b):
    rng, target = np.random.default_rng(8), 0.6 * np.eye(n_assets) + 0.4
    state, variance, rows = target, np.ones(n_assets), []
    for _ in range(n_days):
        z = np.linalg.cholesky(correlation_of(state)) @ rng.normal(size=n_assets)
        rows.append(z * np.sqrt(variance))
        state = (1 - a - b) * target + a * np.outer(z, z) + b * state
        variance = 0.05 + 0.1 * rows[-1] ** 2 + 0.85 * variance
    return np.array(rows)


def test_known_parameters_are_recovered():
    fitted = sv.DccGarch().fit(simulate(5000, 6, 0.04, 0.92))
    assert fitted.a_ == pytest.approx(0.04, abs=0.008)
    assert fitted.b_ == pytest.approx(0.92, abs=0.02)
    assert (fitted.alpha_.mean(), fitted.beta_.mean()) == pytest.approx((0.1, 0.85), abs=0.02)


def test_likelihoods_and_forecasts_equal_a_plain_coding():
    returns = simulate(150, 18, 0.05, 0.9)
    fitted = sv.DccGarch().fit(returns)
    a, b, target = fitted.a_, fitted.b_, fitted.correlation_
    assert a > 0
    variances = [returns.var(axis=0)]
    for row in (returns - returns.mean(axis=0))[:-1]:
        variances.append(fitted.omega_ + fitted.alpha_ * row**2 + fitted.beta_ * variances[-1])
    volatility = np.sqrt(variances)
    np.testing.assert_allclose(fitted.omega_ / (1 - fitted.alpha_ - fitted.beta_), variances[0])
    centered, state, pairs, full, covariances = returns - returns.mean(axis=0), target, [], [], []
    for row, scale in zip(centered, volatility, strict=True):
        z, rho = row / scale, correlation_of(state)
        for i, j in combinations(range(18), 2):
            form = (z[i] ** 2 - 2 * rho[i, j] * z[i] * z[j] + z[j] ** 2) / (1 - rho[i, j] ** 2)
            pairs.append(-0.5 * (np.log(1 - rho[i, j] ** 2) + form))
        covariances.append(rho * np.outer(scale, scale))
        full.append(multivariate_normal(cov=covariances[-1]).logpdf(row))
        state = (1 - a - b) * target + a * np.outer(z, z) + b * state
    assert fitted.log_likelihood_ == pytest.approx(np.mean(pairs))
    assert fitted.score(returns) == pytest.approx(np.mean(full))
    np.testing.assert_allclose(fitted.predict(returns), covariances)
    np.testing.assert_allclose(correlation_of(fitted.covariance_), correlation_of(state))


def test_forecasts_use_earlier_days_only(market):
    fitted, later = sv.DccGarch().fit(market[:600]), market[600:].copy()
    before = fitted.predict(later)
    np.testing.assert_allclose(before[0], fitted.covariance_)
    np.testing.assert_allclose(before[50], fitted.forecast(later[:50]))
    later.iloc[50] *= 5
    after = fitted.predict(later)
    np.testing.assert_array_equal(before[:51], after[:51])
    assert not np.allclose(before[51], after[51])


def test_it_converges_on_87_stocks_and_160_days(sp100):
    fitted = sv.DccGarch().fit(sp100["2008-09-08":][:160])
    assert fitted.converged_
    assert np.linalg.eigvalsh(fitted.covariance_)[0] > 0
