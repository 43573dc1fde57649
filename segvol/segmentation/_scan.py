"""The double CUSUM statistic of a panel's columns, and of its pairs."""

import numpy as np

from segvol._simd import padded
from segvol._typing import FloatArray
from segvol.segmentation._scan_kernels import scan_columns, scan_pairs


def pair_signs(covariance: FloatArray) -> FloatArray:
    """Minus the sign of each correlation; an exact zero counts as negative."""
    return np.where(covariance > 0, -1.0, 1.0)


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
    # Double precision here: the mean of a nearly identical pair is a small difference.
    moments = residuals.T @ residuals / len(residuals)
    # A power of two keeps the kernel's single precision in range, and rounds nothing.
    scale = 2.0 ** np.round(np.log2(moments.diagonal().max() or 1.0) / 2)
    rows = np.empty(residuals.shape, np.float32)
    np.multiply(residuals, 1 / scale, out=rows, casting="same_kind")
    return scale**2 * scan_pairs(rows, moments / scale**2, signs, margin, every_split)
