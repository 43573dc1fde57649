"""The Markowitz problem: least variance, fully invested, optionally at a target mean."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from segvol._input.notices import tell
from segvol._typing import FloatArray
from segvol.covariance import regular_spectrum
from segvol.exceptions import PortfolioWarning

if TYPE_CHECKING:
    from cvxpy import Problem

_ABSURD_LEVERAGE = 10.0


class SolverFailure(ValueError):
    """The solver gave up, or stopped short of the optimum."""


class UnreachableTarget(ValueError):
    """No admissible portfolio has the target mean."""

    def __init__(self, lowest: float, highest: float) -> None:
        super().__init__(f"the reachable mean returns run from {lowest:.4g} to {highest:.4g}")


def unbounded_weights(mean: FloatArray, covariance: FloatArray, target: float | None) -> FloatArray:
    """The closed form."""
    values, vectors = regular_spectrum(covariance)
    # The floor shares the weight evenly between identical assets, where rounding would decide.
    precision = (vectors / np.maximum(values / values[-1], 1e-9)) @ vectors.T
    weights = precision.sum(axis=1) / precision.sum()
    if target is None:
        return weights
    # Add the least risky position that costs nothing and makes up the missing return.
    excess = mean - weights @ mean
    if np.ptp(mean) <= 1e-10 * np.sqrt(values[-1]):
        if not np.isclose(target, mean[0], rtol=1e-9, atol=0):
            raise UnreachableTarget(mean[0], mean[0])
        return weights
    tilt = precision @ excess
    return weights + (target - weights @ mean) * tilt / (tilt @ excess)


class BoundedProblem:
    """The problem with bounds on each weight, built once and solved for many dates."""

    def __init__(self, lower: FloatArray, upper: FloatArray, has_target: bool) -> None:
        import cvxpy as cp

        self.lower, self.upper, n_assets = lower, upper, len(lower)
        self.weights, self.root = cp.Variable(n_assets), cp.Parameter((n_assets, n_assets))
        self.mean, self.target = cp.Parameter(n_assets), cp.Parameter()
        constraints = [cp.sum(self.weights) == 1]
        for limit, sign in ((lower, 1), (upper, -1)):
            if (finite := np.flatnonzero(np.isfinite(limit))).size:
                constraints.append(sign * (self.weights[finite] - limit[finite]) >= 0)
        self.extreme = cp.Problem(cp.Maximize(self.mean @ self.weights), constraints)
        if has_target:
            constraints = [*constraints, self.mean @ self.weights == self.target]
        self.problem = cp.Problem(
            cp.Minimize(cp.sum_squares(self.root @ self.weights)), constraints
        )

    def __call__(
        self, mean: FloatArray, covariance: FloatArray, target: float | None
    ) -> FloatArray:
        """The optimal weights."""
        values, vectors = regular_spectrum(covariance)
        # In units of a typical volatility, so that the solver's tolerances suit any scale.
        unit = np.sqrt(values.mean())
        self.root.value = (vectors * np.sqrt(values)).T / unit
        self.mean.value, self.target.value = mean / unit, (target or 0.0) / unit
        status = _solve(self.problem)
        if status.startswith("infeasible"):
            raise UnreachableTarget(
                -self._highest(-mean / unit) * unit, self._highest(mean / unit) * unit
            )
        if status != "optimal" or self.weights.value is None:
            raise SolverFailure(f"its solver stopped with the status {status!r}")
        return np.clip(self.weights.value, self.lower, self.upper)

    def _highest(self, mean: FloatArray) -> float:
        self.mean.value = mean
        _solve(self.extreme)
        return float(np.nan if self.extreme.value is None else self.extreme.value)


def _solve(problem: "Problem") -> str:
    from cvxpy import SolverError

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            problem.solve(solver="CLARABEL", warm_start=False)
    except SolverError as error:
        raise SolverFailure(f"its solver failed ({str(error).rstrip('.')})") from error
    return str(problem.status)


@dataclass
class TargetDoubts:
    """Gathers the days on which a target gave a portfolio that nobody would want."""

    target: float
    bounds: tuple[FloatArray, FloatArray] | None
    too_low: list[tuple[str, float]] = field(default_factory=list)
    levered: list[tuple[float, str]] = field(default_factory=list)
    _least_variance: Callable[[FloatArray, FloatArray, None], FloatArray] | None = None

    def check(self, mean: FloatArray, covariance: FloatArray, chosen: FloatArray, day: str) -> None:
        """Judge one day's weights."""
        if (leverage := float(np.abs(chosen).sum())) > _ABSURD_LEVERAGE:
            self.levered.append((leverage, day))
        if self.too_low:
            return
        if self._least_variance is None:
            bounded = self.bounds and BoundedProblem(*self.bounds, has_target=False)
            self._least_variance = bounded or unbounded_weights
        safest = float(mean @ self._least_variance(mean, covariance, None))
        if self.target < safest - 1e-6 * np.abs(mean).max():
            self.too_low.append((day, safest))

    def warn(self) -> None:
        """One warning of each kind."""
        if self.too_low:
            day, safest = self.too_low[0]
            tell(
                f"target_return={self.target:g} is below the minimum-variance portfolio's return, "
                f"first on {day} ({safest:.3g}), so it buys more risk for less return. Raise it, "
                f"or leave it as None",
                PortfolioWarning,
            )
        if self.levered:
            leverage, day = max(self.levered)
            tell(
                f"target_return={self.target:g} needs leverage: positions of {leverage:,.0f} times "
                f"the capital on {day}. It is a return for one day; a yearly figure must be "
                f"divided by about 250",
                PortfolioWarning,
            )
