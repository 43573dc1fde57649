import numpy as np
import pytest
from scipy.linalg import helmert
from scipy.stats import multivariate_normal
from sklearn.covariance import LedoitWolf

import segvol as sv


@pytest.mark.parametrize("n_days", [60, 300])
def test_it_is_closer_to_a_spread_out_truth_than_linear_shrinkage(n_days):
    spectrum = np.repeat([1.0, 3.0, 10.0, 100.0], [20, 40, 35, 5])
    returns = np.random.default_rng(n_days).normal(size=(n_days, 100)) * np.sqrt(spectrum)
    ours, linear = (
        np.linalg.norm(estimator.fit(returns).covariance_ - np.diag(spectrum))
        for estimator in (sv.NonlinearShrinkage(), LedoitWolf())
    )
    assert ours < linear


@pytest.mark.parametrize("shape", [(10, 40), (40, 200), (50, 49), (51, 50), (50, 50), (50, 51)])
def test_it_is_positive_definite_however_few_the_days(shape):
    covariance = (
        sv.NonlinearShrinkage().fit(np.random.default_rng(0).normal(size=shape)).covariance_
    )
    assert np.linalg.eigvalsh(covariance)[0] > 0.1
    assert np.trace(covariance) / shape[1] == pytest.approx(1, abs=0.3)


def test_with_many_days_it_is_the_sample_covariance_whatever_the_scales():
    returns = np.random.default_rng(0).normal(size=(20_000, 4)) * [1e-4, 1e-2, 0.1, 1]
    covariance = sv.NonlinearShrinkage().fit(returns).covariance_
    np.testing.assert_allclose(covariance.diagonal(), returns.var(axis=0), rtol=0.01)


def test_score_is_the_gaussian_log_likelihood(market):
    fitted = sv.NonlinearShrinkage().fit(market[:500])
    expected = multivariate_normal(market[:500].mean(), fitted.covariance_).logpdf(market[500:])
    assert fitted.score(market[500:]) == pytest.approx(expected.mean())


def published_formula(X):
    """Ledoit and Wolf (2020), equations 4.3 and 4.7 to 4.9, and C.4 to C.8."""
    (n, p), root = X.shape, np.sqrt(5)
    values, vectors = np.linalg.eigh(X.T @ X / n)
    values, h, shrunk = values[max(p - n, 0) :], n ** (-1 / 3), []
    for value in values:
        x = (value - values) / (h * values)
        density = np.mean(3 / (4 * root) * np.maximum(1 - x**2 / 5, 0) / (h * values))
        logs = 3 / (4 * root * np.pi) * (1 - x**2 / 5) * np.log(np.abs((root - x) / (root + x)))
        hilbert = np.mean((logs - 3 * x / (10 * np.pi)) / (h * values))
        if p <= n:
            c = np.pi * p / n * value
            shrunk.append(value / ((c * density) ** 2 + (1 - p / n - c * hilbert) ** 2))
        else:
            shrunk.append(1 / (np.pi**2 * value * (density**2 + hilbert**2)))
    if p > n:
        logs = (1 - 1 / (5 * h**2)) * np.log((1 + root * h) / (1 - root * h))
        at_zero = (3 / (10 * h**2) + 3 / (4 * root * h) * logs) / np.pi * np.mean(1 / values)
        shrunk = [1 / (np.pi * (p - n) / n * at_zero)] * (p - n) + shrunk
    return vectors * shrunk @ vectors.T


@pytest.mark.parametrize("shape", [(250, 40), (100, 70), (60, 150)])
def test_it_equals_the_published_formula(shape):
    returns = np.random.default_rng(1).normal(size=shape) * np.linspace(1, 3, shape[1])
    ours = sv.NonlinearShrinkage(assume_centered=True).fit(returns).covariance_
    np.testing.assert_allclose(ours, published_formula(returns), atol=1e-6)


def test_an_estimated_mean_costs_one_day():
    returns = np.random.default_rng(1).normal(size=(60, 10)) * np.linspace(1, 3, 10) + 5
    # Helmert's contrasts are 59 days of mean zero with the same sample covariance.
    expected = published_formula(helmert(60) @ returns)
    np.testing.assert_allclose(
        sv.NonlinearShrinkage().fit(returns).covariance_, expected, atol=1e-6
    )
