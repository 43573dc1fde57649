import numpy as np
import pytest
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch

from segvol.report._residual_tests import arch_lm, ljung_box


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize(("n_days", "n_lags"), [(8, 1), (30, 6), (500, 10)])
def test_the_p_values_are_those_of_statsmodels(n_days, n_lags):
    noise = np.random.default_rng(n_days).standard_t(5, n_days + 1)
    residuals = 0.2 + noise[1:] + 0.1 * noise[:-1]
    theirs = acorr_ljungbox(residuals, [n_lags])["lb_pvalue"].iloc[0]
    assert ljung_box(residuals, n_lags) == pytest.approx(theirs, rel=1e-9)
    assert arch_lm(residuals, n_lags) == pytest.approx(het_arch(residuals, n_lags)[1], rel=1e-9)


@pytest.mark.parametrize("residuals", [np.ones(1), np.zeros(20)])
def test_residuals_that_do_not_vary_have_no_p_value(residuals):
    assert np.isnan([ljung_box(residuals, 1), arch_lm(residuals, 1)]).all()
