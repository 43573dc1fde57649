"""Simulated markets: four without a break, one that changes in part, and recurring stress."""

from dataclasses import replace
from typing import Literal

import numpy as np

from segvol._estimators.seeds import as_generator
from segvol._typing import FloatArray, Seed
from segvol.datasets._garch_panel import Regime, SimulatedPanel, simulate_garch_panel

_BURN_IN = 200
_N_BREAKS, _SHORTEST = 4, 120
_CALM_CORRELATION = 0.3
# The volatility, over that of calm, and the correlation.
_STRESS = {"mixed": (1.8, 0.55), "volatility": (1.8, 0.3), "correlation": (1.0, 0.6)}


def simulate_market_null(
    n_days: int = 1000, n_assets: int = 50, *, factor_garch: bool = False, random_state: Seed = None
) -> SimulatedPanel:
    """Simulate a market without a break: persistence 0.98, one common factor and t6 tails.

    Parameters
    ----------
    n_days, n_assets : int
    factor_garch : bool
        By default the factor is in the innovations, which are multivariate t, and correlations
        are constant. With ``True`` the factor and each asset's own part are independent GARCH
        series, so correlations rise and fall with the factor's volatility.
    random_state : int, Generator or RandomState, optional

    Returns
    -------
    SimulatedPanel
    """
    rng = as_generator(random_state)
    loadings = rng.uniform(0.5, 0.8, n_assets)
    correlation = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    panel = simulate_garch_panel(
        n_days,
        n_assets + factor_garch,
        [Regime(0.02, 0.08, 0.9, 0.0 if factor_garch else correlation)],
        degrees_of_freedom=6,
        shared_tails=not factor_garch,
        random_state=rng,
    )
    if not factor_garch:
        return panel
    factor, own = panel.returns[:, :1], panel.returns[:, 1:]
    return replace(panel, returns=factor * loadings + own * np.sqrt(1 - loadings**2))


def simulate_leverage_null(
    n_days: int = 1000, n_assets: int = 50, *, random_state: Seed = None
) -> SimulatedPanel:
    """Simulate a market without a break, in which falls raise volatility more than rises do.

    Each asset is a GJR-GARCH, with α from 0 to 0.04, γ from 0.08 to 0.16 and persistence from 0.97
    to 0.99. The shocks are multivariate t6, with a correlation of 0.4.

    Parameters
    ----------
    n_days, n_assets : int
    random_state : int, Generator or RandomState, optional

    Returns
    -------
    SimulatedPanel
    """
    rng = as_generator(random_state)
    alpha, gamma, persistence = rng.uniform((0, 0.08, 0.97), (0.04, 0.16, 0.99), (n_assets, 3)).T
    beta, variance = persistence - alpha - gamma / 2, np.ones(n_assets)
    panel = _shocks(_BURN_IN + n_days, n_assets, rng)
    for day in panel.returns:
        day *= np.sqrt(variance)
        variance = 1 - persistence + (alpha + gamma * (day < 0)) * day**2 + beta * variance
    return replace(panel, returns=panel.returns[_BURN_IN:])


def simulate_stochastic_null(
    n_days: int = 1000, n_assets: int = 50, *, random_state: Seed = None
) -> SimulatedPanel:
    """Simulate a market without a break, whose assets share one stochastic volatility.

    The log variance is an AR(1) of 0.97 with steps of 0.15. The shocks are multivariate t6, with a
    correlation of 0.4.

    Parameters
    ----------
    n_days, n_assets : int
    random_state : int, Generator or RandomState, optional

    Returns
    -------
    SimulatedPanel
    """
    rng = as_generator(random_state)
    log_variance: FloatArray = rng.normal(0, 0.15, _BURN_IN + n_days)
    for day in range(1, len(log_variance)):
        log_variance[day] += 0.97 * log_variance[day - 1]
    panel = _shocks(n_days, n_assets, rng)
    return replace(panel, returns=panel.returns * np.exp(log_variance[_BURN_IN:, None] / 2))


def simulate_partial_change(
    n_days: int = 1250,
    n_assets: int = 50,
    *,
    share: float = 0.5,
    factor: float = 2.0,
    random_state: Seed = None,
) -> SimulatedPanel:
    """Simulate the market of :func:`simulate_market_null`, of which a part changes in volatility.

    The one break is at random in the middle half of the days.

    Parameters
    ----------
    n_days, n_assets : int
    share : float
        Of the assets, which are drawn at random; at least one changes.
    factor : float
        Their volatility after the break, over that before.
    random_state : int, Generator or RandomState, optional

    Returns
    -------
    SimulatedPanel

    Examples
    --------
    >>> from segvol.datasets import simulate_partial_change
    >>> len(simulate_partial_change(share=0.2, random_state=0).changed_assets[0])
    10
    """
    if not (0 < share <= 1 and factor > 0):
        raise ValueError(f"share must be in (0, 1] and factor positive; got {share} and {factor}.")
    rng = as_generator(random_state)
    panel = simulate_market_null(n_days, n_assets, random_state=rng)
    changed = np.sort(rng.choice(n_assets, max(round(share * n_assets), 1), replace=False))
    row = int(rng.integers(max(n_days // 4, 1), max(3 * n_days // 4, 2)))
    panel.returns[row:, changed] *= factor
    return replace(panel, change_points=np.array([row]), changed_assets=(changed,))


def simulate_recurring(
    n_days: int = 1500,
    n_assets: int = 10,
    *,
    kind: Literal["mixed", "volatility", "correlation"] = "mixed",
    random_state: Seed = None,
) -> SimulatedPanel:
    """Simulate calm and stress in turn, with four breaks at random.

    The breaks are at least 120 rows apart and from the ends. Each asset is a GARCH(0.07, 0.88),
    with t7 shocks that share their tails. Calm has a correlation of 0.3.

    Parameters
    ----------
    n_days, n_assets : int
    kind : {"mixed", "volatility", "correlation"}
        Stress has 1.8 times the volatility and a correlation of 0.55; that volatility alone; or a
        correlation of 0.6 alone.
    random_state : int, Generator or RandomState, optional

    Returns
    -------
    SimulatedPanel

    Examples
    --------
    >>> from segvol.datasets import simulate_recurring
    >>> len(simulate_recurring(random_state=0).change_points)
    4
    """
    if kind not in _STRESS:
        raise ValueError(f"kind must be one of {', '.join(_STRESS)}; got {kind!r}.")
    spare = n_days - (_N_BREAKS + 1) * _SHORTEST
    if spare < 0:
        raise ValueError(f"n_days must be at least {n_days - spare}, for five segments.")
    rng, (volatility, correlation) = as_generator(random_state), _STRESS[kind]
    breaks = np.sort(rng.integers(spare + 1, size=_N_BREAKS))
    breaks += _SHORTEST * np.arange(1, _N_BREAKS + 1)
    calm, stress = (Regime(0.05, 0.07, 0.88, value) for value in (_CALM_CORRELATION, correlation))
    panel = simulate_garch_panel(
        n_days,
        n_assets,
        [calm, stress, calm, stress, calm],
        breaks.tolist(),
        degrees_of_freedom=7,
        shared_tails=True,
        random_state=rng,
    )
    returns = panel.returns * np.where(panel.labels % 2, volatility, 1.0)[:, None]
    return replace(panel, returns=returns, changed_assets=(np.arange(n_assets),) * _N_BREAKS)


def _shocks(n_days: int, n_assets: int, rng: np.random.Generator) -> SimulatedPanel:
    """Multivariate t6 rows of unit variance, with a correlation of 0.4."""
    return simulate_garch_panel(
        n_days,
        n_assets,
        [Regime(1.0, 0.0, 0.0, 0.4)],
        degrees_of_freedom=6,
        shared_tails=True,
        burn_in=0,
        random_state=rng,
    )
