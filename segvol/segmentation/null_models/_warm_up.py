"""A small job that compiles the kernels of the default views and of their resamples."""

import numpy as np

from segvol._compute.simd import widen
from segvol.segmentation.null_models._garch import LocalModel
from segvol.segmentation.null_models._local_draws import LocalDraws
from segvol.segmentation.views._named import DEFAULT_VIEWS
from segvol.segmentation.views._scan import few_splits
from segvol.segmentation.views._statistic import Statistic


def run() -> None:
    """The model is given and not fitted, since the fit's kernels are the first process's share."""
    rows, ones = np.random.default_rng(0).normal(size=(80, 4)), np.ones(4)
    statistic, splits = Statistic(DEFAULT_VIEWS, 30), few_splits(len(rows), 30)
    statistic.maxima(statistic.block(rows), splits)
    arrays = widen(rows), widen(np.outer([0.1, 0.1, 0.8], ones)), widen(ones)
    model = LocalModel(0 * ones, ones, *arrays, 1, widen(np.zeros(0)))
    LocalDraws(model, statistic, splits, 0)([0])
