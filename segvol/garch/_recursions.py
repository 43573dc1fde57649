"""Compiled GARCH(p, q) recursions: serial in time, vectorised across assets.

``parameters`` has one column per asset and the rows omega, alpha_1..alpha_p, beta_1..beta_q.
Squared returns and variances from before the first row both equal ``start``.
"""

import numpy as np

from segvol._compile import inlined, kernel
from segvol._simd import LANES, load, root, store
from segvol._typing import FloatArray, IntArray


@inlined
def _pad(values: FloatArray) -> FloatArray:
    """A copy with ones in further columns, up to whole vectors."""
    n_rows, n_columns = values.shape
    wide = np.ones((n_rows, (n_columns + LANES - 1) // LANES * LANES))
    for row in range(n_rows):
        for column in range(n_columns):
            wide[row, column] = values[row, column]
    return wide


@kernel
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
    terms = np.ones((n_terms + 1, stride))
    for term in range(1, n_terms):
        for asset in range(n_assets):
            terms[term, asset] = start[asset]
    source = np.zeros(stride)
    # A row's last vector spills into the next row, which then overwrites it.
    result = np.empty(len(rows) * n_assets + stride)
    for day in range(len(rows)):
        for asset in range(n_assets):
            source[asset] = drivers[rows[day], asset]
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


@kernel
def dampen(
    centered: FloatArray,
    variance: FloatArray,
    omega: FloatArray,
    dampening: FloatArray,
    epsilon: float,
) -> FloatArray:
    """The dampened residuals, written over ``centered``."""
    shares = 1 / dampening
    for day in range(len(centered)):
        values, variances = centered[day], variance[day]
        for asset in range(len(omega)):
            dampened = omega[asset] + (variances[asset] - omega[asset]) * shares[asset]
            values[asset] /= np.sqrt(dampened + epsilon * values[asset] * values[asset])
    return centered
