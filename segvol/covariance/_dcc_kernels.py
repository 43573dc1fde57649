"""The compiled recursions of the dynamic conditional correlation model."""

import numpy as np

from segvol._compute.compiler import vectorized_kernel
from segvol._typing import FloatArray


@vectorized_kernel
def pairwise_log_likelihood(residuals: FloatArray, target: FloatArray, a: float, b: float) -> float:
    """Mean over days and pairs of the bivariate Gaussian log density, without its constant."""
    n_days, n_assets = residuals.shape
    state, total = target.copy(), 0.0
    scales = np.empty(n_assets)
    for day in range(n_days):
        z = residuals[day]
        for i in range(n_assets):
            scales[i] = 1 / np.sqrt(state[i, i])
        for i in range(1, n_assets):
            # Logarithms are slow, so one is taken of each product of up to 16 determinants.
            product = 1.0
            for j in range(i):
                rho = state[i, j] * scales[i] * scales[j]
                determinant = max(1 - rho * rho, 1e-12)
                total += (z[i] * z[i] + z[j] * z[j] - 2 * rho * z[i] * z[j]) / determinant
                product *= determinant
                if j % 16 == 15 or j == i - 1:
                    total += np.log(product)
                    product = 1.0
        advance(state, z, target, a, b)
    return -total / (n_days * n_assets * (n_assets - 1))


@vectorized_kernel
def advance(state: FloatArray, z: FloatArray, target: FloatArray, a: float, b: float) -> None:
    """Q becomes (1 - a - b) C + a z z' + b Q, in place."""
    for i in range(len(z)):
        for j in range(len(z)):
            state[i, j] = (1 - a - b) * target[i, j] + a * z[i] * z[j] + b * state[i, j]
