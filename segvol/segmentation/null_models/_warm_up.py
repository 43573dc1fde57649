"""A small job that compiles the kernels of the default views and of their resamples."""

import numpy as np

from segvol._compute.simd import LANES, widen
from segvol.segmentation.null_models._resample_kernels import default_maxima
from segvol.segmentation.null_models._shuffle_kernels import shuffles
from segvol.segmentation.views._precision_kernels import narrow


def run() -> None:
    """One resample of two assets. Only the types of the arguments matter."""
    innovations, parameters = np.ones((8, 2)), np.full((3, 2), 0.1)
    model = widen(innovations), widen(parameters), widen(np.ones(2)), widen(np.zeros(0))
    order, edges, splits = (np.array(own, np.int64) for own in ([], [0, LANES], [4]))
    default_maxima(model, np.arange(8, dtype=np.int64)[None], 0, 2, order, edges, splits)
    # The first process does not wait for these, and compiles them itself if it gets there sooner.
    shuffles(0, splits, 8, 0)
    narrow(innovations)
