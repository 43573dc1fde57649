"""A GARCH(p, q) model for each column of a panel, on plain arrays."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from segvol._compute.parallel import Workers
from segvol._compute.recursions import dampen, dampened_1_1, run_garch, simulate_1_1
from segvol._compute.simd import LANES
from segvol._typing import BoolArray, FloatArray, IntArray, Selection
from segvol.garch._optimizer import maximize_likelihood

MAX_PERSISTENCE = 1 - 1e-6
# Total alpha and total beta. The likelihood can have peaks of short and long memory, and of trend.
_STARTS = ((0.08, 0.9), (0.15, 0.4), (0.01, 0.985), (0.0, 0.999), (0.03, 0.0), (0.4, 0.55))


@dataclass(frozen=True)
class GarchModel:
    """Means, starting variances and parameters (omega, alphas, betas by rows) of each asset."""

    mean: FloatArray
    variance: FloatArray
    parameters: FloatArray
    p: int
    converged: BoolArray

    @property
    def persistence(self) -> FloatArray:
        """Sum of each asset's alphas and betas."""
        return self.parameters[1:].sum(axis=0)

    def keeping_level(self, assets: Selection = slice(None)) -> "GarchModel":
        """The model in which these assets' variances revert to those of their samples."""
        parameters = self.parameters.copy()
        parameters[0, assets] = (self.variance * (1 - self.persistence))[assets]
        return replace(self, parameters=parameters)

    def conditional_variance(self, returns: FloatArray) -> FloatArray:
        """Variance of each day, given the days before it."""
        return self._filter(returns - self.mean)

    def standardize(self, returns: FloatArray) -> FloatArray:
        """Demeaned returns over their conditional volatility."""
        return self.dampened(returns, np.zeros_like(self.mean), np.ones_like(self.mean), 0.0)

    def dampened(
        self, returns: FloatArray, anchor: FloatArray, dampening: FloatArray, epsilon: float
    ) -> FloatArray:
        """The residuals of Cho and Korkas. An asset's recursion passes over its missing days."""
        if self.fits_registers:
            arrays = returns, self.parameters, self.variance, self.mean, anchor, dampening
            residuals = dampened_1_1(epsilon, *map(_for_a_kernel, arrays))
            # A missing day makes all later residuals NaN, so the last row would show one.
            if not np.isnan(residuals[-1:]).any():
                return residuals
        centered = np.subtract(returns, self.mean, order="C")
        variance = self._filter(centered)
        return dampen(centered, variance, anchor.copy(), dampening.copy(), epsilon)

    def simulate(self, innovations: FloatArray, rows: IntArray) -> FloatArray:
        """The returns that ``innovations[rows]`` drive."""
        if self.fits_registers:
            model = map(_for_a_kernel, (self.parameters, self.variance, self.mean))
            return simulate_1_1(_for_a_kernel(innovations), rows, *model)
        returns = self._run(innovations, rows, simulate=True)
        returns += self.mean
        return returns

    @property
    def fits_registers(self) -> bool:
        """Whether the quick kernels serve: a GARCH(1, 1) of at least one vector of assets."""
        return self.p == 1 and len(self.parameters) == 3 and len(self.mean) >= LANES

    def _filter(self, centered: FloatArray) -> FloatArray:
        rows = np.arange(len(centered))
        if not np.isnan(centered.sum()):
            return self._run(centered, rows, simulate=False)
        missing = np.isnan(centered)
        order, variance = np.argsort(missing, axis=0, kind="stable"), np.empty_like(centered)
        packed = self._run(np.take_along_axis(centered, order, 0), rows, simulate=False)
        np.put_along_axis(variance, order, packed, 0)
        return np.where(missing, np.nan, variance)

    def _run(self, drivers: FloatArray, rows: IntArray, simulate: bool) -> FloatArray:
        drivers, parameters, start = map(_for_a_kernel, (drivers, self.parameters, self.variance))
        return run_garch(drivers, rows, parameters, self.p, start, simulate)


def _for_a_kernel(array: FloatArray) -> FloatArray:
    """One layout and type for each argument means one compiled version of the kernel."""
    return np.require(array, np.float64, ["C", "W"])


def fit_garch(
    returns: FloatArray,
    p: int = 1,
    q: int = 1,
    *,
    starts: tuple[tuple[float, float], ...] = _STARTS,
    max_persistence: float = MAX_PERSISTENCE,
    workers: Workers | None = None,
) -> GarchModel:
    """Fit each column by Gaussian quasi-likelihood, keeping the best of several starts.

    A column is fitted to the days that it has. If that fails, it gets a constant variance.
    """
    if np.isnan(returns.sum()):
        fit = partial(
            fit_garch, p=p, q=q, starts=starts, max_persistence=max_persistence, workers=workers
        )
        return _fit_ragged(returns, p, q, fit)
    squares = np.array(returns.T, dtype=np.float64, order="C")
    mean = squares.mean(axis=1)
    squares -= mean[:, None]
    squares *= squares
    variance = squares.mean(axis=1)
    variance[variance == 0] = 1.0
    squares /= variance[:, None]

    n_assets, first_points = len(squares), _first_points(p, q, starts)
    points = np.tile(first_points, (n_assets, 1))
    series = np.repeat(np.arange(n_assets), len(first_points))

    likelihoods, done = np.empty(len(points)), np.empty(len(points), bool)

    def climb(some: IntArray) -> None:
        moved = points[some]
        order = None if (p, q) == (1, 1) else p
        found = maximize_likelihood(squares, series[some], moved, order, max_persistence, 1e-5)
        (likelihoods[some], done[some]), points[some] = found, moved

    if workers is None:
        climb(np.arange(len(points)))
    else:
        # Some assets are slow to fit, and so are some starts. Each thread gets a share of both.
        n_batches = min(workers.n_threads, -(-len(points) // LANES))
        batches = (series + np.arange(len(points)) % len(first_points)) % n_batches
        shares = [np.flatnonzero(batches == at) for at in range(n_batches)]
        workers.map_here(climb, shares, brief=True)

    # Rounded, so that the last bits of the data never choose between two equal peaks.
    heights = np.where(done, np.round(likelihoods, 3), -np.inf).reshape(n_assets, -1)
    best = np.arange(n_assets) * len(first_points) + heights.argmax(axis=1)
    parameters, converged = points[best].T.copy(), done[best]
    parameters[0, ~converged], parameters[1:, ~converged] = 1.0, 0.0
    parameters[0] *= variance
    return GarchModel(mean, variance, parameters, p, converged)


def _fit_ragged(
    returns: FloatArray, p: int, q: int, fit: Callable[[FloatArray], GarchModel]
) -> GarchModel:
    """Columns with as many days as each other are fitted side by side."""
    present, n_assets = ~np.isnan(returns.T), returns.shape[1]
    parameters = np.zeros((1 + p + q, n_assets))
    parameters[0] = 1.0
    lengths = present.sum(axis=1)
    model = GarchModel(np.zeros(n_assets), np.ones(n_assets), parameters, p, lengths > 0)
    for length in np.unique(lengths[lengths > 0]):
        alike = lengths == length
        part = fit(returns.T[alike][present[alike]].reshape(-1, length).T)
        for name in ("mean", "variance", "parameters", "converged"):
            getattr(model, name)[..., alike] = getattr(part, name)
    return model


def _first_points(p: int, q: int, starts: tuple[tuple[float, float], ...]) -> FloatArray:
    """Each start with its alpha and beta spread evenly over the lags, or put on a single lag."""

    def spreads(n_lags: int) -> FloatArray:
        even = np.full((1, n_lags), 1 / max(n_lags, 1))
        return np.vstack([even, np.eye(n_lags)[[0, -1]]]) if n_lags > 1 else even

    return np.array(
        [
            [1 - alpha - beta * on_betas.sum(), *(alpha * on_alphas), *(beta * on_betas)]
            for alpha, beta in starts
            for on_alphas in spreads(p)
            for on_betas in spreads(q)
        ]
    )
