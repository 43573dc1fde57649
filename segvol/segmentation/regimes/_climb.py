"""The compiled climb to the likeliest dynamics, on a grid. A place is an index into each axis."""

import numpy as np

from segvol._compute.arrays import empty, full
from segvol._compute.compiler import kernel
from segvol._typing import FloatArray, IntArray
from segvol.segmentation.regimes._kernels import log_likelihood

AXES = {
    "own_freedom": (0.0, 8.0),
    "freedom": (3.0, 4.0, 5.5, 7.5, 10.0, 15.0, 25.0, 45.0, 90.0, 250.0, 1000.0),
    "alpha": (0.0, 0.015, 0.03, 0.045, 0.06, 0.08, 0.1, 0.13, 0.17, 0.22, 0.3, 0.4),
    "persistence": (0.4, 0.6, 0.8, 0.9, 0.93, 0.95, 0.965, 0.975, 0.983, 0.99, 0.995, 0.998),
}
_OWN_FREEDOM, _FREEDOM, _ALPHA, _PERSISTENCE = map(np.array, AXES.values())
_N_AXES, _SHAPE = len(AXES), tuple(map(len, AXES.values()))
# Alpha and persistence trade off along a ridge, so they also step together.
_DIRECTIONS = np.vstack([np.eye(_N_AXES, dtype=np.int64), [0, 0, 1, 1]])
_STEPS = np.array([sign * direction for direction in _DIRECTIONS for sign in (1, -1)])
# A step must gain this much, so that rounding errors never choose between equals.
_LEAST_GAIN = 0.01


@kernel
def climb(
    series: FloatArray, room: FloatArray, bounds: IntArray, constants: FloatArray, places: IntArray
) -> FloatArray:
    """Move each place to a peak, each way for as long as that pays, and give their likelihoods.

    A row of ``places`` has the form after its place. ``constants``, by the first two axes, make the
    likelihoods comparable.
    """
    heights, ahead = full(len(places), -np.inf, np.float64), empty(_N_AXES, np.int64)
    for row in range(len(places)):
        known, place = full(_SHAPE, np.nan, np.float64), places[row]
        # The first step stays where it is.
        step, stride, n_in_vain = 0, 0, 0
        while n_in_vain < len(_STEPS):
            for axis in range(_N_AXES):
                ahead[axis] = min(
                    max(place[axis] + stride * _STEPS[step, axis], 0), _SHAPE[axis] - 1
                )
            at, stride = (ahead[0], ahead[1], ahead[2], ahead[3]), 1
            if np.isnan(known[at]):
                tails = _FREEDOM[at[1]], _OWN_FREEDOM[at[0]]
                model = place[_N_AXES], _ALPHA[at[2]], _PERSISTENCE[at[3]], tails[0], tails[1]
                known[at] = log_likelihood(series, room, bounds, model) + constants[at[0], at[1]]
            if known[at] > heights[row] + _LEAST_GAIN:
                heights[row], n_in_vain = known[at], 0
                for axis in range(_N_AXES):
                    place[axis] = ahead[axis]
            else:
                step, n_in_vain = (step + 1) % len(_STEPS), n_in_vain + 1
    return heights
