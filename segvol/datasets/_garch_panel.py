"""Simulated GARCH panels with breaks in parameters and correlation."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from segvol._estimators.seeds import as_generator
from segvol._typing import FloatArray, IntArray, Seed


@dataclass(frozen=True)
class Regime:
    """The model of one segment.

    Parameters
    ----------
    omega : float or array of shape (n_assets,)
        Constant of the variance recursion.
    alpha, beta : float, array of shape (n_lags,) or array of shape (n_assets, n_lags)
        Weights of past squared returns and of past variances. ``beta=()`` gives an ARCH model.
    correlation : float or array of shape (n_assets, n_assets)
        Correlation of the innovations; a number applies to every pair.
    """

    omega: ArrayLike = 0.1
    alpha: ArrayLike = 0.1
    beta: ArrayLike = 0.8
    correlation: ArrayLike = 0.0


@dataclass(frozen=True)
class SimulatedPanel:
    """Simulated returns and the truth about them.

    Attributes
    ----------
    returns : array of shape (n_days, n_assets)
    change_points : array of int
        The first row of each new segment.
    changed_assets : tuple of arrays of int
        For each change point, the columns whose parameters or correlations changed.
    """

    returns: FloatArray
    change_points: IntArray
    changed_assets: tuple[IntArray, ...]

    @property
    def labels(self) -> IntArray:
        """The segment of each row, for use as ``y``."""
        return np.searchsorted(self.change_points, np.arange(len(self.returns)), side="right")


def simulate_garch_panel(
    n_days: int = 1000,
    n_assets: int = 10,
    regimes: Sequence[Regime] = (Regime(),),
    change_points: Sequence[int] = (),
    *,
    degrees_of_freedom: float | None = None,
    shared_tails: bool = False,
    burn_in: int = 200,
    random_state: Seed = None,
) -> SimulatedPanel:
    """Simulate GARCH(p, q) returns whose model changes at known rows.

    Parameters
    ----------
    n_days, n_assets : int
        Shape of the returns.
    regimes : sequence of Regime
        One for each segment. Their orders may differ.
    change_points : sequence of int
        The first row of each regime but the first.
    degrees_of_freedom : float, optional
        Student t innovations, scaled to unit variance. Gaussian by default.
    shared_tails : bool
        Draw a multivariate t, whose extreme days hit all assets at once, in place of
        independent t variables that are then correlated.
    burn_in : int
        Rows of the first regime that are simulated and dropped.
    random_state : int, Generator or RandomState, optional

    Returns
    -------
    SimulatedPanel

    Examples
    --------
    >>> from segvol.datasets import Regime, simulate_garch_panel
    >>> calm, crisis = Regime(omega=0.1), Regime(omega=0.5, correlation=0.6)
    >>> panel = simulate_garch_panel(500, 4, [calm, crisis], [300], random_state=0)
    >>> panel.returns.shape, panel.change_points
    ((500, 4), array([300]))
    """
    bounds = np.array([0, *change_points, n_days])
    if len(regimes) != len(bounds) - 1:
        raise ValueError(
            f"{len(bounds) - 2} change points need {len(bounds) - 1} regimes, not {len(regimes)}."
        )
    if n_assets < 1 or bounds.dtype.kind != "i" or (np.diff(bounds) < 1).any():
        raise ValueError(
            f"n_days and n_assets must be positive, and change_points increasing whole numbers "
            f"between 1 and n_days - 1; got {n_days}, {n_assets} and {list(change_points)}."
        )
    rng = as_generator(random_state)
    shocks = _draw_shocks((burn_in + n_days, n_assets), degrees_of_freedom, shared_tails, rng)
    models = [_expand(regime, n_assets) for regime in regimes]

    omega, alpha, beta, _ = models[0]
    persistence = alpha.sum(axis=0) + beta.sum(axis=0)
    n_lags = max(max(len(model[1]), len(model[2])) for model in models)
    variances = np.tile(omega / np.maximum(1 - persistence, 1e-3), (n_lags + len(shocks), 1))
    squares = variances.copy()
    spans = pairwise([0, *(bounds[1:] + burn_in)])
    for (start, stop), (omega, alpha, beta, correlation) in zip(spans, models, strict=True):
        values, vectors = np.linalg.eigh(correlation)
        shocks[start:stop] = shocks[start:stop] @ (vectors * np.sqrt(values.clip(0))) @ vectors.T
        for day in range(start + n_lags, stop + n_lags):
            variance = omega.copy()
            for lag, weight in enumerate(alpha, 1):
                variance += weight * squares[day - lag]
            for lag, weight in enumerate(beta, 1):
                variance += weight * variances[day - lag]
            variances[day], squares[day] = variance, variance * shocks[day - n_lags] ** 2
    returns = (shocks * np.sqrt(variances[n_lags:]))[burn_in:]
    changed = tuple(_changed_assets(before, after) for before, after in pairwise(models))
    return SimulatedPanel(returns, bounds[1:-1], changed)


def _draw_shocks(
    shape: tuple[int, int], freedom: float | None, shared: bool, rng: np.random.Generator
) -> FloatArray:
    shocks = rng.standard_normal(shape)
    if freedom is None:
        return shocks
    if not freedom > 2:
        raise ValueError(f"degrees_of_freedom must exceed 2 for a finite variance, got {freedom}.")
    return shocks * np.sqrt(
        (freedom - 2) / rng.chisquare(freedom, (shape[0], 1) if shared else shape)
    )


def _expand(regime: Regime, n_assets: int) -> tuple[FloatArray, ...]:
    """A regime as omega (assets), alpha and beta (lags by assets) and a correlation matrix."""
    try:
        omega = np.broadcast_to(np.asarray(regime.omega, float), n_assets)
        alpha, beta = (
            np.broadcast_to(lags, (n_assets, lags.shape[1])).T
            for lags in (np.atleast_2d(np.asarray(x, float)) for x in (regime.alpha, regime.beta))
        )
        correlation = np.broadcast_to(np.asarray(regime.correlation, float), (n_assets,) * 2).copy()
    except ValueError as error:
        raise ValueError(f"The shapes in {regime} do not fit {n_assets} assets.") from error
    if np.ndim(regime.correlation) == 0:
        np.fill_diagonal(correlation, 1.0)
    if not ((omega > 0).all() and (alpha >= 0).all() and (beta >= 0).all()):
        raise ValueError("A regime needs omega above zero, and no negative alpha or beta.")
    if not (
        np.allclose(correlation, correlation.T)
        and np.allclose(correlation.diagonal(), 1)
        and np.linalg.eigvalsh(correlation)[0] > -1e-8
    ):
        raise ValueError(
            "A regime's correlation must be symmetric and positive semi-definite, "
            "with ones on the diagonal."
        )
    return omega, alpha, beta, correlation


def _changed_assets(before: tuple[FloatArray, ...], after: tuple[FloatArray, ...]) -> IntArray:
    changed = np.zeros(len(before[0]), bool)
    for old, new in zip(before, after, strict=True):
        changed |= np.atleast_2d(old != new).any(axis=0) if old.shape == new.shape else True
    return np.flatnonzero(changed)
