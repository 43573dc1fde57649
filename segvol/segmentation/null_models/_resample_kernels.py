"""Several resamples of a GARCH(1, 1) under all the default views, in one compiled call.

A narrow resample takes less time than Python needs to step through its views, and threads would
queue for the GIL between the steps. The views are those of ``views/_named.py``.
"""

import numpy as np

from segvol._compute.arrays import empty, zeros
from segvol._compute.compiler import expanded, inlined, kernel
from segvol._compute.recursions import simulate_1_1
from segvol._compute.simd import LANES, load, load_one, store
from segvol._typing import FloatArray, IntArray
from segvol.segmentation.views import _panel_kernels as panels
from segvol.segmentation.views._constants import (
    LOG_SHIFT,
    NEGLIGIBLE,
    QUICK,
    RIDGE,
    RIDGE_PER_RATIO,
    SLOW,
)
from segvol.segmentation.views._matrix_kernels import by_elimination, multiply
from segvol.segmentation.views._scan_kernels import (
    scan_columns,
    scan_products,
    scan_series,
    scan_squares,
)


@kernel
def add_factor(parts: FloatArray, loadings: FloatArray, column: int, out: FloatArray) -> FloatArray:
    """Write the columns before that one, each plus its loading times that one."""
    (n_rows, stride), width = parts.shape, len(loadings)
    for day in range(n_rows):
        factor, parts[day, column] = load_one(parts, day * stride + column), 0
        for offset in range(0, width, LANES):
            value = load(parts, day * stride + offset) + factor * load(loadings, offset)
            store(out, day * width + offset, value)
    return out


@inlined
def _group(panel: FloatArray, start: int, stop: int) -> FloatArray:
    """Some whole vectors of columns, as a panel of their own."""
    if stop - start == panel.shape[1]:
        return panel
    group = empty((len(panel), stop - start), np.float32)
    for day in range(len(panel)):
        for offset in range(0, stop - start, LANES):
            values = load(panel, day * panel.shape[1] + start + offset)
            store(group, day * (stop - start) + offset, values)
    return group


@inlined
def _peak(scores: FloatArray) -> float:
    """``scores.max()``, which takes a second to compile."""
    peak = 0.0
    for score in scores:
        peak = score if score > peak else peak
    return peak


@expanded
def _score(
    scaled: FloatArray, n_assets: int, edges: IntArray, splits: IntArray, rooms: FloatArray
) -> tuple[float, float, float, float, float, float]:
    """Each view's largest score. Assets are compared within the groups between ``edges``."""
    first, second, weighted = rooms[0], rooms[1], rooms[2]

    correlation = NEGLIGIBLE
    directions = panels.normalize_rows(panels.devolatilize(scaled, QUICK, first), n_assets)
    for at in range(len(edges) - 1):
        start, stop = edges[at], edges[at + 1]
        group, width = _group(directions, start, stop), min(stop, n_assets) - start
        correlation = max(
            correlation, _peak(scan_products(group, width, splits, False, correlation))
        )

    steady = panels.standardize(panels.devolatilize(scaled, SLOW, first), True)
    for at in range(len(edges) - 1):
        start, stop = edges[at], edges[at + 1]
        group, width = _group(scaled, start, stop), min(stop, n_assets) - start
        precision = by_elimination(group, width, RIDGE + RIDGE_PER_RATIO * width / len(group))
        multiply(scaled, start, width, precision, weighted)
        multiply(steady, start, width, precision, second)
    persistence = _peak(scan_series(panels.clustering(steady, second), splits))
    turbulence = _peak(scan_series(panels.log_distances(scaled, weighted, LOG_SHIFT), splits))

    own_sizes = panels.compressed_products(scaled, weighted, first)
    specific = _peak(scan_columns(own_sizes, n_assets, splits, False))
    log_sizes = panels.relative_sizes(scaled, LOG_SHIFT, first)
    sizes = _peak(scan_columns(log_sizes, n_assets, splits, False))
    levels = panels.level_scores(scaled, n_assets, first, second)
    relative = _peak(scan_squares(levels, n_assets, splits))
    return sizes, specific, turbulence, persistence, correlation, relative


@kernel
def default_maxima(
    model: tuple[FloatArray, FloatArray, FloatArray, FloatArray],
    shuffles: IntArray,
    burn_in: int,
    n_assets: int,
    order: IntArray,
    edges: IntArray,
    splits: IntArray,
) -> FloatArray:
    """Resamples by views. ``model`` is the innovations, parameters, start and loadings.

    ``order`` is that of the columns, or empty if they stay as they are.
    """
    innovations, parameters, start, loadings = model
    n_rows, no_mean = len(innovations), zeros(len(start), np.float32)
    maxima, rooms = empty((len(shuffles), 6), np.float64), empty((4, n_rows, edges[-1]), np.float32)
    for number in range(len(shuffles)):
        sample = simulate_1_1(innovations, shuffles[number], parameters, start, no_mean)[burn_in:]
        if len(loadings):
            sample = add_factor(sample, loadings, n_assets, rooms[0 if len(order) else 3])
        scaled = panels.standardize(sample, True)
        if len(order):
            for day in range(n_rows):
                for column in range(len(order)):
                    rooms[3, day, column] = scaled[day, order[column]]
            scaled = rooms[3]
        for view, score in enumerate(_score(scaled, n_assets, edges, splits, rooms)):
            maxima[number, view] = score
    return maxima
