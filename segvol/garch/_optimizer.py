"""Compiled maximisation of the GARCH quasi-likelihood, for many series and starts at once.

Fisher scoring with a secant correction. Each step solves a small quadratic programme, so the
constraints (no negative parameter, persistence below one) hold exactly.
"""

import numpy as np

from segvol._compute.arrays import empty, full, zeros
from segvol._compute.compiler import kernel, subroutine
from segvol._compute.simd import LANES
from segvol._typing import BoolArray, FloatArray, IntArray
from segvol.garch._likelihood import likelihood_terms, likelihood_terms_1_1

_MIN_OMEGA = 1e-10
_MAX_STEPS = 300


@subroutine
def _solve(system: FloatArray) -> None:
    """Gauss-Jordan elimination in place; the last column becomes the solution."""
    size = len(system)
    for pivot in range(size):
        for column in range(size, pivot - 1, -1):
            system[pivot, column] /= system[pivot, pivot]
        for row in range(size):
            if row != pivot:
                for column in range(size, pivot - 1, -1):
                    system[row, column] -= system[row, pivot] * system[pivot, column]


@subroutine
def _constrained_step(
    point: FloatArray, score: FloatArray, curvature: FloatArray, cap: float, step: FloatArray
) -> None:
    """Maximise the quadratic model within the constraints, by the active-set method.

    Constraint k bounds parameter k from below; the last one caps the persistence.
    """
    size = len(point)
    room, active = empty(size + 1, np.float64), zeros(size + 1, np.float64)
    room[0], room[size] = point[0] - _MIN_OMEGA, cap
    for k in range(1, size):
        room[k] = point[k]
        room[size] -= point[k]
    pull = empty(size, np.float64)
    for k in range(size):
        step[k] = 0.0
    for _ in range(6 * size):
        system = zeros((size + 1, size + 2), np.float64)
        for k in range(size):
            pull[k] = score[k]
            for other in range(size):
                pull[k] -= curvature[k, other] * step[other]
                system[k, other] = curvature[k, other] * (1 - active[k]) * (1 - active[other])
            system[k, k] += active[k]
            system[k, size + 1] = pull[k] * (1 - active[k])
            if k:
                system[k, size] = system[size, k] = active[size] * (1 - active[k])
        system[size, size] = 1 - active[size]
        _solve(system)
        multiplier, system[size, size + 1] = system[size, size + 1], 0.0
        for k in range(1, size):
            system[size, size + 1] -= system[k, size + 1]

        length, blocker = 1.0, -1
        for k in range(size + 1):
            move = system[k, size + 1]
            if not active[k] and move < 0 and max(room[k], 0.0) < -move * length:
                length, blocker = max(room[k], 0.0) / -move, k
        for k in range(size + 1):
            room[k] += length * system[k, size + 1]
            if k < size:
                step[k] += length * system[k, size + 1]
        if blocker >= 0:
            active[blocker] = 1.0
            continue

        strongest, release = 1e-9, -1
        for k in range(size + 1):
            force = -multiplier if k else 0.0
            if k < size:
                force += pull[k]
                for other in range(size):
                    force -= curvature[k, other] * system[other, size + 1]
            if active[k] and force > strongest:
                strongest, release = force, k
        if release < 0:
            return
        active[release] = 0.0


@subroutine
def _correct_by_secant(curvature: FloatArray, moved: FloatArray, score_drop: FloatArray) -> None:
    """One BFGS update: fat tails make Fisher's curvature wrong, and the last step measured it."""
    size = len(moved)
    image, expected, seen = zeros(size, np.float64), 0.0, 0.0
    for k in range(size):
        for other in range(size):
            image[k] += curvature[k, other] * moved[other]
        expected += image[k] * moved[k]
        seen += score_drop[k] * moved[k]
    if expected > 0:
        blend = 1.0 if seen > 0.2 * expected else 0.8 * expected / (expected - seen)
        seen = blend * seen + (1 - blend) * expected
        for k in range(size):
            score_drop[k] = blend * score_drop[k] + (1 - blend) * image[k]
        for k in range(size):
            for other in range(size):
                curvature[k, other] += score_drop[k] * score_drop[other] / seen
                curvature[k, other] -= image[k] * image[other] / expected


@kernel
def maximize_likelihood(
    squares: FloatArray,
    series: IntArray,
    points: FloatArray,
    p: int | None,
    cap: float,
    tolerance: float,
) -> tuple[FloatArray, BoolArray]:
    """Climb from each row of ``points``, in place, on the row of ``squares`` that ``series`` names.

    Returns the log-likelihoods and whether each climb converged. Sixteen climbs run side by side,
    and a lane that finishes takes the next one, so no climb depends on its neighbours.
    ``p`` is ``None`` for a GARCH(1, 1), so that the general likelihood is not even compiled.
    """
    n_climbs, size = points.shape
    likelihoods, converged = full(n_climbs, -np.inf, np.float64), zeros(n_climbs, np.bool_)
    climbs, n_steps = full(LANES, -1, np.int64), zeros(LANES, np.int64)
    data, trials = (
        full((squares.shape[1], LANES), 1, np.float64),
        full((size, LANES), 1 / size, np.float64),
    )
    steps, scores = zeros((LANES, size), np.float64), zeros((LANES, size), np.float64)
    curvature, score_drop = empty((size, size), np.float64), empty(size, np.float64)
    n_started = n_finished = 0
    while n_finished < n_climbs:
        for lane in range(LANES):
            if climbs[lane] < 0 and n_started < n_climbs:
                climbs[lane], n_steps[lane] = n_started, 0
                for k in range(size):
                    steps[lane, k] = 0.0
                for day in range(len(data)):
                    data[day, lane] = squares[series[n_started], day]
                n_started += 1
            if climbs[lane] >= 0:
                for k in range(size):
                    floor = 0.0 if k else _MIN_OMEGA
                    trials[k, lane] = max(points[climbs[lane], k] + steps[lane, k], floor)

        if p is None:
            likelihood, score, information = likelihood_terms_1_1(data, trials, climbs)
        else:
            likelihood, score, information = likelihood_terms(data, trials, p)

        for lane in range(LANES):
            climb = climbs[lane]
            if climb < 0:
                continue
            if likelihood[lane] > likelihoods[climb]:
                likelihoods[climb] = likelihood[lane]
                for k in range(size):
                    points[climb, k] = trials[k, lane]
                    score_drop[k] = scores[lane, k] - score[k, lane]
                    scores[lane, k] = score[k, lane]
                    for other in range(size):
                        curvature[k, other] = information[max(k, other), min(k, other), lane]
                    curvature[k, k] *= 1 + 1e-8
                if n_steps[lane] > 2:
                    _correct_by_secant(curvature, steps[lane], score_drop)
                _constrained_step(points[climb], scores[lane], curvature, cap, steps[lane])
            else:
                for k in range(size):
                    steps[lane, k] *= 0.3
            gain = 0.0
            for k in range(size):
                gain += scores[lane, k] * steps[lane, k]
            n_steps[lane] += 1
            if not gain > tolerance or n_steps[lane] == _MAX_STEPS:
                converged[climb] = gain <= tolerance and likelihoods[climb] > -np.inf
                climbs[lane] = -1
                n_finished += 1
    return likelihoods, converged
