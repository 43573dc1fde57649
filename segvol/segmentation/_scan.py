"""The double CUSUM statistic of a panel's columns, and of its pairs."""

from functools import partial

import numpy as np

from segvol._simd import padded
from segvol._typing import FloatArray, IntArray
from segvol.segmentation._scan_kernels import scan_columns, scan_pairs

_N_PARTS = 10


def pair_signs(covariance: FloatArray) -> FloatArray:
    """Minus the sign of each correlation; an exact zero counts as negative."""
    return np.where(covariance > 0, -1.0, 1.0)


def column_signs(rows: FloatArray) -> FloatArray:
    """:func:`pair_signs` of the columns of ``rows``."""
    return pair_signs(np.atleast_2d(np.cov(rows, rowvar=False)))


def double_cusum(panel: FloatArray, margin: int = 1, every_split: bool = True) -> FloatArray:
    """Statistic of each split of ``panel``; entry c has rows 0..c on its left.

    Splits within ``margin`` rows of an end score zero. Without ``every_split`` the scan is
    quicker, and only its largest entry is exact.
    """
    centered = panel - panel.mean(axis=0, dtype=np.float64)
    scale = float(np.abs(centered).max()) or 1.0
    wide = np.zeros((len(panel), padded(panel.shape[1])), np.float32)
    wide[:, : panel.shape[1]] = centered / scale
    return scale * scan_columns(wide, panel.shape[1], margin, every_split)


def pair_double_cusum(
    residuals: FloatArray, signs: FloatArray, margin: int = 1, every_split: bool = True
) -> FloatArray:
    """:func:`double_cusum` of the pair panel of ``residuals``, without building it."""
    n_parts = _N_PARTS if len(residuals) >= _N_PARTS * max(margin, 100) and not every_split else 1
    stops = np.arange(1, n_parts + 1) * len(residuals) // n_parts
    # Double precision here: the mean of a nearly identical pair is a small difference.
    products = np.cumsum([part.T @ part for part in np.split(residuals, stops[:-1])], axis=0)
    moments = products[-1] / len(residuals)
    known = 0.999 * _best_of_few(products, stops, signs) if n_parts > 1 else 0.0
    # A power of two keeps the kernel's single precision in range, and rounds nothing.
    scale = 2.0 ** np.round(np.log2(moments.diagonal().max() or 1.0) / 2)
    rows = np.empty(residuals.shape, np.float32)
    np.multiply(residuals, 1 / scale, out=rows, casting="same_kind")
    scan = partial(scan_pairs, rows, moments / scale**2, signs, margin, every_split)
    scores = scale**2 * scan(known / scale**2)
    # Rounding can leave the scan short of the known score where all scores are close to zero.
    return scores if scores.max() >= known else scale**2 * scan(0.0)


def _best_of_few(products: FloatArray, stops: IntArray, signs: FloatArray) -> float:
    """The statistic at the likeliest of a few splits, from U'U of the rows before each.

    Without it, the scan would set a new record at every step of its climb to the peak.
    """
    n_rows, splits = stops[-1], stops[:-1, None, None]
    cusums = (products[:-1] - products[-1] * (splits / n_rows)) / np.sqrt(
        splits * (1 - splits / n_rows)
    )
    cusum = cusums[np.abs(cusums).sum(axis=(1, 2)).argmax()]
    squares = cusum.diagonal()
    pairs = squares[:, None] + squares + 2 * signs * cusum
    np.fill_diagonal(pairs, squares)
    top = np.sort(np.abs(pairs[np.tri(len(pairs), dtype=bool)]))[::-1].cumsum()
    m, doubled = np.arange(1, len(top) + 1), 2 * len(top)
    return float(((top - m * top[-1] / doubled) * np.sqrt(doubled / (m * (doubled - m)))).max())
