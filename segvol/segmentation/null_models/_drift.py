"""An allowance for correlations that drift.

The bootstrap's correlations are constant, but those of real markets wander, and the views that
rely on them would call every wander a break. Breaks are rare and drift is everywhere, so the
typical short window tells the two apart: its correlation statistic exceeds that of shuffled rows
only under drift.
"""

from functools import partial

import numpy as np

from segvol._compute.parallel import Workers
from segvol._typing import FloatArray
from segvol.protocols import View
from segvol.segmentation.null_models._garch import LocalModel
from segvol.segmentation.views._named import Block
from segvol.segmentation.views._scan import few_splits
from segvol.segmentation.views._scan_kernels import scan_products

DRIFTING_VIEWS = ("correlation", "specific_volatility", "turbulence")
_WINDOW = 80
_MIN_WINDOWS = 3
_N_RESAMPLES = 24
_NOISE = 2.0
# How much faster the allowance grows than the drift within one window.
_GROWTH = 6.0


def measure_drift(residuals: FloatArray, seed: int, workers: Workers) -> float:
    """The squared statistic's relative excess in a typical window; zero if within noise."""
    if residuals.shape[1] == 1 or len(residuals) < _MIN_WINDOWS * _WINDOW:
        return 0.0
    simulate = partial(_typical_in_sample, LocalModel.fit(residuals, (1, 1)), seed)
    null = np.array(workers.map(simulate, range(_N_RESAMPLES)))
    excess = _typical(Block(residuals)) - null.mean() - _NOISE * null.std()
    return float(np.expm1(2 * max(excess, 0.0)))


def allowances(views: tuple[str | View, ...], drift: float, n_rows: int) -> FloatArray:
    """The factor on each view's threshold. Drift adds up, so a longer interval is allowed more."""
    factor = np.sqrt(1 + _GROWTH * drift * np.sqrt(n_rows / _WINDOW))
    return np.array([factor if view in DRIFTING_VIEWS else 1.0 for view in views])


def _typical_in_sample(model: LocalModel, seed: int, number: int) -> float:
    return _typical(Block(model.unit_sample(seed, number), n_assets=len(model.mean)))


def _typical(block: Block) -> float:
    directions, splits = block.directions(), few_splits(_WINDOW, _WINDOW // 5)[::3].copy()
    maxima = [
        scan_products(directions[start : start + _WINDOW], block.n_assets, splits, False).max()
        for start in range(0, len(directions) - _WINDOW + 1, _WINDOW // 2)
    ]
    return float(np.log(max(float(np.median(maxima)), 1e-3)))
