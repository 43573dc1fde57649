"""How far a break's date can be trusted.

The views' panels are projected on the direction in which they moved, which leaves one series with a
shift in its mean. The interval comes from the posterior of that shift's first row.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from segvol._compute.decay import decaying_sums
from segvol._typing import BoolArray, FloatArray
from segvol.segmentation.views._named import Block

_COVERAGE = 0.9
_N_FOLDS, _ROWS_IN_A_FOLD = 5, 5
_LAGS = 10
# After its parameters change, a GARCH variance closes all but this share of the gap each day.
_RAMPS, _RAMP_PRIOR = (0.0, 0.5, 0.75, 0.9), (0.55, 0.15, 0.15, 0.15)
Projection = Callable[[BoolArray, BoolArray, BoolArray], FloatArray]
"""Scores the third set of rows by how the second differs from the first."""


def date_interval(rows: FloatArray, split: int) -> tuple[int, int]:
    """The first and last row at which a break found at ``split`` may have come, at 90%."""
    if min(split, len(rows) - split) < 2 * _ROWS_IN_A_FOLD:
        return 1, len(rows) - 1
    series = _evidence(rows, np.arange(len(rows)) >= split)
    chances = np.cumsum(_posterior(series, split))
    tails = (1 - _COVERAGE) / 2, (1 + _COVERAGE) / 2
    earliest, latest = 1 + np.searchsorted(chances, tails)
    return min(int(earliest), split), max(int(latest), split)


def _evidence(rows: FloatArray, after: BoolArray) -> FloatArray:
    """The series that best tells the two sides apart."""
    block, width = Block(rows), rows.shape[1]
    series = [block.turbulence(), block.clustering()]
    for panel in (block.log_sizes, block.specific_sizes):
        series.append(_cross_fit(partial(_along_columns, panel()[:, :width].astype(float)), after))
    if width > 1:
        series.append(_cross_fit(partial(_along_pairs, block.directions()[:, :width]), after))
    table = np.column_stack(series)
    table = (table - table.mean(axis=0)) / np.maximum(table.std(axis=0), 1e-12)
    means = table[~after].mean(axis=0), table[after].mean(axis=0)
    noise = _long_run_covariance(table - np.where(after[:, None], means[1], means[0]))
    ridge = 0.05 * np.diag(noise.diagonal()) + 1e-9 * np.eye(len(noise))
    return table @ np.linalg.solve(noise + ridge, means[1] - means[0])


def _cross_fit(project: Projection, after: BoolArray) -> FloatArray:
    """No row is scored by a direction that it helped to find: it would confirm the given date."""
    folds, scores = np.arange(len(after)) // _ROWS_IN_A_FOLD % _N_FOLDS, np.empty(len(after))
    for fold in range(_N_FOLDS):
        held = folds == fold
        scores[held] = project(~held & ~after, ~held & after, held)
    return scores


def _along_columns(
    panel: FloatArray, old: BoolArray, new: BoolArray, held: BoolArray
) -> FloatArray:
    shift = _denoised(panel[new].mean(axis=0) - panel[old].mean(axis=0), old, new)
    return panel[held] @ shift


def _along_pairs(panel: FloatArray, old: BoolArray, new: BoolArray, held: BoolArray) -> FloatArray:
    before, later, whole = (part.T @ part / len(part) for part in (panel[old], panel[new], panel))
    shift = _denoised(later - before, old, new).astype(panel.dtype)
    return ((panel[held] @ shift) * panel[held]).sum(axis=1) - (whole * shift).sum()


def _denoised(shift: FloatArray, old: BoolArray, new: BoolArray) -> FloatArray:
    """A unit direction in which shifts within their sampling error count for little."""
    kept = shift**3 / (shift**2 + 4 * (1 / old.sum() + 1 / new.sum()))
    return kept / max(float(np.linalg.norm(kept)), 1e-30)


def _long_run_covariance(noise: FloatArray) -> FloatArray:
    """Newey and West's estimate, as the covariance of moving sums."""
    sums = np.column_stack([np.convolve(own, np.ones(_LAGS + 1))[: len(own)] for own in noise.T])
    return sums.T @ sums / (len(sums) * (_LAGS + 1))


def _posterior(series: FloatArray, split: int) -> FloatArray:
    """The chance of each first row from 1 on, whether the shift is sudden or gradual."""
    centered, n_rows = series - series.mean(), len(series)
    noise = np.concatenate([side - side.mean() for side in np.split(series, [split])])
    variance = max(_long_run_covariance(noise[:, None])[0, 0], noise.var(), 1e-12)
    backwards, heights = centered[::-1], []
    for ramp, prior in zip(_RAMPS, _RAMP_PRIOR, strict=True):
        shape = 1 - ramp ** np.arange(1.0, n_rows + 1)
        products = np.cumsum(backwards) - decaying_sums(ramp * backwards, ramp)
        squares = np.cumsum(shape**2) - np.cumsum(shape) ** 2 / n_rows
        explained = np.maximum(products[:-1], 0) ** 2 / squares[:-1]
        heights.append(explained[::-1] / (2 * variance) + np.log(prior))
    chances = np.exp(heights - np.max(heights)).sum(axis=0)
    return chances / chances.sum()
