"""The compiled climb to the likeliest dynamics, on a grid. A place is an index into each axis."""

import numpy as np

from segvol._compute.arrays import full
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
_SHAPE = tuple(map(len, AXES.values()))
# Alpha and persistence trade off along a ridge, so they also step together.
_DIRECTIONS = np.vstack([np.eye(len(AXES), dtype=np.int64), [0, 0, 1, 1]])
_STEPS = np.array([sign * direction for direction in _DIRECTIONS for sign in (1, -1)])
# A step must gain this much, so that rounding errors never choose between equals.
_LEAST_GAIN = 0.01


@kernel
def climb(
    series: FloatArray,
    room: FloatArray,
    bounds: IntArray,
    form: int,
    constants: FloatArray,
    place: IntArray,
) -> float:
    """Move ``place`` to a peak, each way for as long as that pays, and give its likelihood.

    ``constants``, by the first two axes, make the likelihoods comparable.
    """
    known, ahead, height = full(_SHAPE, np.nan, np.float64), place.copy(), -np.inf
    step = n_in_vain = 0
    while n_in_vain < len(_STEPS):
        at = ahead[0], ahead[1], ahead[2], ahead[3]
        if np.isnan(known[at]):
            model = form, _ALPHA[at[2]], _PERSISTENCE[at[3]], _FREEDOM[at[1]], _OWN_FREEDOM[at[0]]
            known[at] = log_likelihood(series, room, bounds, model) + constants[at[0], at[1]]
        if known[at] > height + _LEAST_GAIN:
            height, n_in_vain = known[at], 0
            for axis in range(len(place)):
                place[axis] = ahead[axis]
        else:
            step, n_in_vain = (step + 1) % len(_STEPS), n_in_vain + 1
        for axis in range(len(place)):
            ahead[axis] = min(max(place[axis] + _STEPS[step, axis], 0), _SHAPE[axis] - 1)
    return height
