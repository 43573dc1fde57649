"""Compiled GARCH quasi-likelihood and its derivatives, for sixteen series side by side.

``squares`` is days by sixteen squared returns of unit variance, which is also the start of the
recursion. ``parameters`` has the rows omega, alpha_1..alpha_p, beta_1..beta_q.
"""

import numpy as np

from segvol._compute.arrays import empty, full, zeros
from segvol._compute.compiler import subroutine
from segvol._compute.simd import (
    FEW_LANES,
    LANES,
    load,
    load_few,
    logarithm,
    repeat,
    repeat_few,
    store,
)
from segvol._typing import FloatArray, IntArray

# Logarithms are slow, so one is taken of the product of this many days' variances. From 1e-12 to
# 1e12, they cannot overflow it.
_DAYS_IN_A_LOG = 24


@subroutine
def likelihood_terms(
    squares: FloatArray, parameters: FloatArray, p: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Log-likelihood (less its constant), score, and the lower triangle of the information."""
    n_terms = len(parameters)
    q = n_terms - 1 - p
    terms = full((n_terms + 1, LANES), 1, np.float64)
    slopes = zeros((q + 1, n_terms, LANES), np.float64)
    relative = empty((n_terms, LANES), np.float64)
    score, information = (
        zeros((n_terms, LANES), np.float64),
        zeros((n_terms, n_terms, LANES), np.float64),
    )
    likelihood, products = zeros(LANES, np.float64), full(LANES, 1, np.float64)
    one, half = repeat(1.0), repeat(0.5)
    for day in range(len(squares)):
        variance = repeat(0.0)
        for term in range(n_terms):
            variance += load(parameters, term * LANES) * load(terms, term * LANES)
        inverse, square = one / variance, load(squares, day * LANES)
        surprise = half * (square * inverse - one)
        for term in range(n_terms):
            slope = load(terms, term * LANES)
            for lag in range(q - 1, -1, -1):
                earlier = load(slopes, (lag * n_terms + term) * LANES)
                slope += load(parameters, (p + 1 + lag) * LANES) * earlier
                store(slopes, ((lag + 1) * n_terms + term) * LANES, earlier)
            store(slopes, term * LANES, slope)
            slope = slope * inverse
            store(relative, term * LANES, slope)
            store(score, term * LANES, load(score, term * LANES) + surprise * slope)
            slope = half * slope
            for other in range(term + 1):
                at = (term * n_terms + other) * LANES
                store(
                    information, at, load(information, at) + slope * load(relative, other * LANES)
                )
        for term in range(n_terms - 1, 0, -1):
            store(terms, (term + 1) * LANES, load(terms, term * LANES))
        store(terms, LANES, square)
        store(terms, (p + 1) * LANES, variance)
        store(likelihood, 0, load(likelihood, 0) - half * square * inverse)
        store(products, 0, load(products, 0) * variance)
        if (day + 1) % _DAYS_IN_A_LOG == 0 or day + 1 == len(squares):
            for lane in range(LANES):
                likelihood[lane] -= 0.5 * np.log(products[lane])
                products[lane] = 1.0
    return likelihood, score, information


@subroutine
def likelihood_terms_1_1(
    squares: FloatArray, parameters: FloatArray, climbs: IntArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """:func:`likelihood_terms` for GARCH(1, 1), whose whole state fits in registers.

    A lane with a negative entry in ``climbs`` is idle, and may be passed over.
    """
    likelihood = zeros(LANES, np.float64)
    score, information = zeros((3, LANES), np.float64), zeros((3, 3, LANES), np.float64)
    one, half = repeat_few(1.0), repeat_few(0.5)
    for first in range(0, LANES, FEW_LANES):
        busy = False
        for lane in range(first, first + FEW_LANES):
            busy |= climbs[lane] >= 0
        if not busy:
            continue
        omega, alpha = load_few(parameters, first), load_few(parameters, LANES + first)
        beta, square, variance = load_few(parameters, 2 * LANES + first), one, one
        by_omega = by_alpha = by_beta = misfit = repeat_few(0.0)
        s0 = s1 = s2 = i00 = i10 = i11 = i20 = i21 = i22 = repeat_few(0.0)
        for top in range(0, len(squares), _DAYS_IN_A_LOG):
            product = one
            for day in range(top, min(top + _DAYS_IN_A_LOG, len(squares))):
                by_omega = one + beta * by_omega
                by_alpha = square + beta * by_alpha
                by_beta = variance + beta * by_beta
                variance = omega + alpha * square + beta * variance
                inverse, square = one / variance, load_few(squares, day * LANES + first)
                misfit += square * inverse
                surprise = square * inverse - one
                d0, d1, d2 = by_omega * inverse, by_alpha * inverse, by_beta * inverse
                s0, s1, s2 = s0 + surprise * d0, s1 + surprise * d1, s2 + surprise * d2
                i00, i10, i11 = i00 + d0 * d0, i10 + d1 * d0, i11 + d1 * d1
                i20, i21, i22 = i20 + d2 * d0, i21 + d2 * d1, i22 + d2 * d2
                product = product * variance
            misfit += logarithm(product)

        store(likelihood, first, repeat_few(-0.5) * misfit)
        for at, value in enumerate((s0, s1, s2)):
            store(score, at * LANES + first, half * value)
        for at, value in ((0, i00), (3, i10), (4, i11), (6, i20), (7, i21), (8, i22)):
            store(information, at * LANES + first, half * value)
    return likelihood, score, information
