"""The Markowitz problem: least variance, fully invested, optionally at a target mean."""

import numpy as np

from segvol._typing import FloatArray
from segvol.covariance._matrices import regular_spectrum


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
        self.problem.solve(solver="CLARABEL", warm_start=False)
        if self.problem.status.startswith("infeasible"):
            raise UnreachableTarget(
                -self._highest(-mean / unit) * unit, self._highest(mean / unit) * unit
            )
        if self.weights.value is None:
            raise ValueError(f"The optimiser stopped with the status {self.problem.status}.")
        return np.clip(self.weights.value, self.lower, self.upper)

    def _highest(self, mean: FloatArray) -> float:
        self.mean.value = mean
        return float(self.extreme.solve(solver="CLARABEL"))
