"""Compiled GARCH(p, q) recursions: serial in time, vectorised across assets.

``parameters`` has one column per asset and the rows omega, alpha_1..alpha_p, beta_1..beta_q.
Squared returns and variances from before the first row both equal ``start``.
"""

import numpy as np

from segvol._compute.arrays import empty, full, zeros
from segvol._compute.compiler import inlined, kernel, vectorized_kernel
from segvol._compute.simd import LANES, load, repeat, root, store
from segvol._typing import FloatArray, IntArray


@inlined
def _pad(values: FloatArray) -> FloatArray:
    """A copy with ones in further columns, up to whole vectors."""
    n_rows, n_columns = values.shape
    wide = full((n_rows, (n_columns + LANES - 1) // LANES * LANES), 1, values.dtype)
    for row in range(n_rows):
        for column in range(n_columns):
            wide[row, column] = values[row, column]
    return wide


@inlined
def _parameters_at(parameters: FloatArray, offset: int) -> tuple[FloatArray, ...]:
    """Omega, alpha and beta of one vector of assets."""
    n_assets = parameters.shape[1]
    omega, alpha = load(parameters, offset), load(parameters, n_assets + offset)
    return omega, alpha, load(parameters, 2 * n_assets + offset)


@vectorized_kernel
def run_garch(
    drivers: FloatArray,
    rows: IntArray,
    parameters: FloatArray,
    p: int,
    start: FloatArray,
    simulate: bool,
) -> FloatArray:
    """Walk through ``drivers[rows]``, either filtering or simulating.

    Filtering reads them as returns and gives each day's variance, known on its eve. Simulating
    reads them as innovations and gives the returns.
    """
    n_terms, n_assets = parameters.shape
    weights = _pad(parameters)
    stride = weights.shape[1]
    # Row k holds what parameter k multiplies: one, then past squares, then past variances.
    terms = full((n_terms + 1, stride), 1, drivers.dtype)
    for term in range(1, n_terms):
        for asset in range(n_assets):
            terms[term, asset] = start[asset]
    source = zeros(stride, drivers.dtype)
    # A row's last vector spills into the next row, which then overwrites it.
    result = empty(len(rows) * n_assets + stride, drivers.dtype)
    for day in range(len(rows)):
        row = drivers[rows[day]]
        for asset in range(n_assets):
            source[asset] = row[asset]
        for offset in range(0, stride, LANES):
            variance = load(weights, offset)
            for term in range(n_terms - 1, 0, -1):
                lagged = load(terms, term * stride + offset)
                variance += load(weights, term * stride + offset) * lagged
                store(terms, (term + 1) * stride + offset, lagged)
            value = load(source, offset)
            if simulate:
                value = value * root(variance)
            store(terms, stride + offset, value * value)
            store(terms, (p + 1) * stride + offset, variance)
            store(result, day * n_assets + offset, value if simulate else variance)
    return result[: len(rows) * n_assets].reshape(len(rows), n_assets)


@vectorized_kernel
def dampen(
    centered: FloatArray,
    variance: FloatArray,
    anchor: FloatArray,
    dampening: FloatArray,
    epsilon: float,
) -> FloatArray:
    """The residuals under a variance dampened toward ``anchor``, written over ``centered``."""
    shares = 1 / dampening
    for day in range(len(centered)):
        values, variances = centered[day], variance[day]
        for asset in range(len(anchor)):
            dampened = anchor[asset] + (variances[asset] - anchor[asset]) * shares[asset]
            values[asset] /= np.sqrt(dampened + epsilon * values[asset] * values[asset])
    return centered


@kernel
def simulate_1_1(
    innovations: FloatArray,
    rows: IntArray,
    parameters: FloatArray,
    start: FloatArray,
    mean: FloatArray,
) -> FloatArray:
    """The returns that ``innovations[rows]`` drive, for a whole vector of assets or more.

    The state of a GARCH(1, 1) fits in registers. The last vector overlaps the one before it.
    """
    n_assets = len(start)
    returns = empty((len(rows), n_assets), innovations.dtype)
    for first in range(0, n_assets, LANES):
        offset = min(first, n_assets - LANES)
        omega, alpha, beta = _parameters_at(parameters, offset)
        variance, level = omega + (alpha + beta) * load(start, offset), load(mean, offset)
        for day in range(len(rows)):
            shock = load(innovations, rows[day] * n_assets + offset)
            store(returns, day * n_assets + offset, shock * root(variance) + level)
            # Written so that tomorrow need not wait for today's square root.
            variance = omega + (beta + alpha * shock * shock) * variance
    return returns


@kernel
def dampened_1_1(
    epsilon: float,
    returns: FloatArray,
    parameters: FloatArray,
    start: FloatArray,
    mean: FloatArray,
    anchor: FloatArray,
    dampening: FloatArray,
) -> FloatArray:
    """Filtering and :func:`dampen` in one pass, laid out as :func:`simulate_1_1` is."""
    n_assets, residuals, weight = len(start), empty(returns.shape, np.float64), repeat(epsilon)
    for first in range(0, n_assets, LANES):
        offset = min(first, n_assets - LANES)
        omega, alpha, beta = _parameters_at(parameters, offset)
        square = variance = load(start, offset)
        level, toward = load(mean, offset), load(anchor, offset)
        share = repeat(1.0) / load(dampening, offset)
        for at in range(offset, returns.size, n_assets):
            variance = omega + beta * variance + alpha * square
            value = load(returns, at) - level
            square = value * value
            dampened = toward + (variance - toward) * share
            store(residuals, at, value / root(dampened + weight * square))
    return residuals


@kernel
def simulate_and_dampen_1_1(
    innovations: FloatArray,
    rows: IntArray,
    simulation: tuple[FloatArray, FloatArray, FloatArray],
    filtering: tuple[FloatArray, FloatArray, np.float32],
    residuals: FloatArray,
) -> None:
    """:func:`simulate_1_1`, and :func:`dampened_1_1` of its last days, in single precision.

    ``simulation`` is the parameters, start and mean. ``filtering`` is the parameters, the inverse
    of the dampening, and epsilon; it has a mean of zero, starts at one and is anchored at omega.
    """
    (parameters, start, mean), (own_parameters, shares, epsilon) = simulation, filtering
    n_assets, burn_in, weight = len(start), len(rows) - len(residuals), repeat(epsilon)
    for first in range(0, n_assets, LANES):
        offset = min(first, n_assets - LANES)
        omega, alpha, beta = _parameters_at(parameters, offset)
        own_omega, own_alpha, own_beta = _parameters_at(own_parameters, offset)
        variance, level = omega + (alpha + beta) * load(start, offset), load(mean, offset)
        excess, share = own_alpha + own_beta, load(shares, offset)
        for day in range(len(rows)):
            shock = load(innovations, rows[day] * n_assets + offset)
            if day >= burn_in:
                value = shock * root(variance) + level
                square = value * value
                residual = value / root(own_omega + excess * share + weight * square)
                store(residuals, (day - burn_in) * n_assets + offset, residual)
                # The filtered variance less omega.
                excess = own_beta * excess + (own_beta * own_omega + own_alpha * square)
            variance = omega + (beta + alpha * shock * shock) * variance
