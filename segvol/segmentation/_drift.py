"""An allowance for correlations that drift.

The bootstrap's correlations are constant, but those of real markets wander, and the views that
rely on them would call every wander a break. Breaks are rare and drift is everywhere, so the
typical short window tells the two apart: its correlation statistic exceeds that of shuffled rows
only under drift.
"""

from functools import partial

import numpy as np

from segvol._parallel import parallel_map
from segvol._typing import FloatArray
from segvol.protocols import View
from segvol.segmentation._null_model import NullModel
from segvol.segmentation._views import Block, scan_directions

DRIFTING_VIEWS = ("correlation", "specific_volatility", "turbulence")
_WINDOW = 80
_MIN_WINDOWS = 3
_N_RESAMPLES = 24
_NOISE = 2.0
_GROWTH = 6.0


def measure_drift(residuals: FloatArray, seed: int, n_jobs: int | None) -> float:
    """The squared statistic's relative excess in a typical window; zero if within noise."""
    if residuals.shape[1] == 1 or len(residuals) < _MIN_WINDOWS * _WINDOW:
        return 0.0
    simulate = partial(_typical_in_sample, NullModel.local(residuals, (1, 1)), seed)
    null = np.array(parallel_map(simulate, range(_N_RESAMPLES), n_jobs))
    excess = _typical(residuals) - null.mean() - _NOISE * null.std()
    return float(np.expm1(2 * max(excess, 0.0)))


def allowances(views: tuple[str | View, ...], drift: float, n_rows: int) -> FloatArray:
    """The factor on each view's threshold. Drift adds up, so a longer interval is allowed more."""
    factor = np.sqrt(1 + _GROWTH * drift * np.sqrt(n_rows / _WINDOW))
    return np.array([factor if view in DRIFTING_VIEWS else 1.0 for view in views])


def _typical_in_sample(model: NullModel, seed: int, number: int) -> float:
    return _typical(model.sample(seed, number))


def _typical(residuals: FloatArray) -> float:
    directions, n_assets = Block(residuals).directions(), residuals.shape[1]
    maxima = [
        scan_directions(directions[start : start + _WINDOW], n_assets, _WINDOW // 5, False).max()
        for start in range(0, len(directions) - _WINDOW + 1, _WINDOW // 2)
    ]
    return float(np.log(max(float(np.median(maxima)), 1e-3)))
