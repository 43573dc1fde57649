import numpy as np
import pytest
from arch import arch_model
from sklearn.exceptions import ConvergenceWarning

import segvol as sv
from segvol.datasets import Regime, simulate_garch_panel
from segvol.garch import SimulatedResiduals, _model


def plain_variance(centered, omega, alphas, betas):
    start = np.mean(centered**2)
    squares, variances = [start] * len(alphas), [start] * len(betas)
    for value in centered:
        past = np.dot(alphas, squares[::-1][: len(alphas)])
        variances.append(
            omega + past + np.dot(betas, variances[: -len(betas) - 1 : -1][: len(betas)])
        )
        squares = [*squares[1:], value**2]
    return np.array(variances[len(betas) :])


def log_likelihood(centered, variance):
    return -0.5 * np.sum(np.log(2 * np.pi * variance) + centered**2 / variance)


@pytest.mark.parametrize("scale", [1, 0.01], ids=["percent", "fractions"])
@pytest.mark.parametrize(("p", "q"), [(1, 1), (2, 2), (1, 0)])
def test_the_likelihood_is_no_worse_than_that_of_arch(stocks, p, q, scale):
    simulated = simulate_garch_panel(1200, 2, degrees_of_freedom=8, random_state=p + q).returns
    percent = np.column_stack([simulated, 100 * stocks.iloc[:1200, ::7]])
    fitted = sv.GarchResidualTransformer(p, q).fit(percent * scale)
    for asset, series in enumerate((percent - percent.mean(axis=0)).T.copy()):
        theirs = arch_model(series, mean="Zero", p=p, q=q, rescale=False)
        best = theirs.fit(disp="off", backcast=np.mean(series**2), show_warning=False)
        parameters = fitted.omega_[asset] / scale**2, fitted.alpha_[asset], fitted.beta_[asset]
        ours = log_likelihood(series, plain_variance(series, *parameters))
        assert ours >= best.loglikelihood - 0.01


@pytest.mark.parametrize("toward", ["omega", "variance"])
def test_residuals_follow_the_formula(market, toward):
    fitted = sv.GarchResidualTransformer(dampening=4.0, epsilon=0.01, toward=toward).fit(market)
    centered = (market["B"] - market["B"].mean()).to_numpy()
    omega = fitted.omega_["B"]
    variance = plain_variance(centered, omega, fitted.alpha_.loc["B"], fitted.beta_.loc["B"])
    anchor = omega if toward == "omega" else centered.var()
    expected = centered / np.sqrt(anchor + (variance - anchor) / 4 + 0.01 * centered**2)
    np.testing.assert_allclose(fitted.transform(market)["B"], expected)
    np.testing.assert_allclose(fitted.conditional_volatility(market)["B"] ** 2, variance)


@pytest.mark.parametrize("n_assets", [16, 21, 40])
def test_many_assets_get_the_residuals_and_paths_that_each_gets_alone(n_assets):
    returns = simulate_garch_panel(300, n_assets, random_state=0).returns + 0.3
    rows, gapped = np.random.default_rng(0).integers(300, size=350), returns.copy()
    gapped[100:120, 3] = np.nan
    together = sv.GarchResidualTransformer().fit(returns)
    for asset in (0, 3, 15, n_assets - 1):
        alone = sv.GarchResidualTransformer().fit(returns[:, [asset]])
        for X in (returns, gapped):
            expected = alone.residuals(X[:, [asset]])
            np.testing.assert_allclose(together.residuals(X)[:, [asset]], expected)
        expected = alone._model.simulate(returns[:, [asset]], rows)
        np.testing.assert_allclose(together._model.simulate(returns, rows)[:, [asset]], expected)


def test_automatic_dampening_is_the_odds_of_persistence():
    returns = simulate_garch_panel(50_000, 1, [Regime(0.1, 0.2, 0.6)], random_state=3).returns
    assert sv.GarchResidualTransformer().fit(returns).dampening_[0] == pytest.approx(4, rel=0.1)


def test_a_failed_fit_is_named_once_and_falls_back_to_a_constant_variance(market, monkeypatch):
    real = _model.maximize_likelihood

    def fail_third(squares, series, *arguments):
        likelihoods, done = real(squares, series, *arguments)
        return likelihoods, done & (series != 2)

    monkeypatch.setattr(_model, "maximize_likelihood", fail_third)
    with pytest.warns(ConvergenceWarning, match="failed for 'C';") as caught:
        fitted = sv.GarchResidualTransformer().fit(market)
    assert len(caught) == 1
    assert fitted.converged_.tolist() == [True, True, False, True, True]
    np.testing.assert_allclose(fitted.conditional_volatility(market)["C"], market["C"].std(ddof=0))


def test_a_residual_stands_still_while_its_price_does():
    returns = np.random.default_rng(0).standard_t(5, (400, 3))
    returns[100:130, 0] = returns[120:140, 1] = returns[200, 2] = 0
    residuals = sv.GarchResidualTransformer(dampening=1).fit_transform(
        returns * np.linspace(1, 4, 400)[:, None]
    )
    repeated = np.diff(residuals, axis=0, prepend=np.nan) == 0
    assert [np.flatnonzero(own).tolist() for own in repeated.T] == [
        [*range(101, 130)],
        [*range(121, 140)],
        [],
    ]


@pytest.mark.parametrize("unit", [1e-12, 1.0, 1e12])
def test_residuals_simulated_in_one_pass_are_those_of_the_simulated_returns(unit):
    returns = unit * (simulate_garch_panel(400, 19, random_state=0).returns + 0.1)
    transformer = sv.GarchResidualTransformer(toward="omega").fit(returns)
    # The null model need not be the transformer's own.
    null = _model.fit_garch(1.5 * np.asarray(returns)[100:])
    rng = np.random.default_rng(0)
    innovations, rows = rng.standard_t(5, (300, 19)), rng.integers(300, size=350)
    quick = np.empty((300, 19), np.float32)
    SimulatedResiduals.of(transformer, null, innovations).write(rows, quick)
    expected = transformer.transform(null.simulate(innovations, rows)[50:])
    np.testing.assert_allclose(quick, expected, rtol=1e-4, atol=1e-5)
