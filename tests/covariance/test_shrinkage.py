import numpy as np
import pytest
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
