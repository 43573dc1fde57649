import numpy as np
import pandas as pd
import pytest

import segvol as sv


def ragged(n_days=1500):
    """A and B list late, and share most of what the market does not explain."""
    rng = np.random.default_rng(0)
    returns = rng.normal(size=(n_days, 1)) + rng.normal(0, 0.5, (n_days, 12))
    returns[:, :2] += rng.normal(0, 2, (n_days, 1))
    returns[:600, 0] = returns[:700, 1] = np.nan
    return pd.DataFrame(returns, pd.bdate_range("2010", periods=n_days), list("ABCDEFGHIJKL"))


def proxied(returns, **settings):
    return np.asarray(sv.ProxyImputer(**settings).fit_transform(returns))[:600, 0]


@pytest.mark.parametrize("container", [pd.DataFrame, np.asarray])
def test_a_proxied_day_stays_as_it_was_when_days_are_added(container):
    before, after = (proxied(container(ragged()[:stop])) for stop in (1480, 1500))
    assert np.std(after - before) < 0.05 * np.std(before)


def test_a_proxied_day_depends_on_its_date_and_the_seed_alone():
    returns = ragged()
    usual = proxied(returns)
    np.testing.assert_allclose(proxied(returns, assets=["A"]), usual)
    np.testing.assert_allclose(proxied(returns[50:])[:550], usual[50:], atol=1e-9)
    assert np.corrcoef(proxied(returns, random_state=1), usual)[0, 1] < 0.5


def test_assets_that_lack_the_same_days_keep_their_correlation():
    filled = sv.ProxyImputer().fit_transform(ragged())[:600]
    assert filled["A"].corr(filled["B"]) == pytest.approx(5 / 5.25, abs=0.04)


def test_a_new_day_moves_a_short_historys_proxy_by_a_twentieth_of_a_refit():
    fills = np.array([proxied(ragged()[:stop].drop(columns="B")) for stop in range(699, 721)])
    steps = np.diff(fills, axis=0)
    np.testing.assert_allclose(steps[:20], [(fills[20] - fills[0]) / 20] * 20, atol=1e-12)
    assert steps.std(axis=1).max() < 0.02 * fills[0].std()
