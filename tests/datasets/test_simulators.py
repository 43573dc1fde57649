import numpy as np
import pytest
from scipy.stats import kurtosis

from segvol import datasets
from segvol.datasets import Regime


def test_each_regime_has_its_variance_and_correlation():
    regimes = [Regime(0.2, 0.1, 0.7, 0.5), Regime(1.0, (0.1, 0.1), (0.2, 0.1), -0.3)]
    panel = datasets.simulate_garch_panel(30_000, 2, regimes, [15_000], random_state=0)
    for rows, variance, rho in zip(np.split(panel.returns, 2), (1, 2), (0.5, -0.3), strict=True):
        assert rows.var() == pytest.approx(variance, rel=0.05)
        assert np.corrcoef(rows.T)[0, 1] == pytest.approx(rho, abs=0.03)


def test_t_innovations_have_unit_variance_and_their_kurtosis():
    returns = datasets.simulate_garch_panel(
        2000, 100, [Regime(1.0, 0.0, ())], degrees_of_freedom=10, random_state=0
    ).returns
    assert (returns.var(), kurtosis(returns.ravel())) == pytest.approx((1, 1), rel=0.1)


@pytest.mark.parametrize("name", datasets.PAPER_MODELS)
def test_the_papers_models_break_where_it_says(name):
    panel = datasets.simulate_paper_model(name, 8, random_state=0)
    expected = {"M0": (1000, []), "M4": (1000, [500])}.get(name[:2], (500, [125, 300]))
    assert (len(panel.returns), panel.change_points.tolist()) == expected
    assert np.isfinite(panel.returns).all()


def test_only_the_named_assets_change():
    panel = datasets.simulate_paper_model("M4.6", 8, 20_000, share=0.25, random_state=0)
    ratios = panel.returns[10_000:].var(axis=0) / panel.returns[:10_000].var(axis=0)
    np.testing.assert_allclose(ratios, 1 + np.isin(range(8), panel.changed_assets[0]), rtol=0.1)
    assert len(panel.changed_assets[0]) == 2


def test_the_market_null_has_one_factor():
    panel = datasets.simulate_market_null(3000, 30, random_state=0)
    spectrum = np.linalg.eigvalsh(np.corrcoef(panel.returns.T))
    assert spectrum[-1] > 8 > 1.5 > spectrum[-2]
    assert not len(panel.change_points)
