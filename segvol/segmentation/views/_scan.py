"""The double CUSUM statistic of a panel's columns, and of its pairs."""

import numpy as np

from segvol._compute.simd import padded, widen
from segvol._typing import FloatArray, IntArray
from segvol.segmentation.views._pair_kernels import scan_pairs
from segvol.segmentation.views._scan_kernels import scan_columns

# Halfway between two such splits, a break keeps exp(-0.1 / 4), or 97.5%, of its signal.
_LOG_ODDS_STEP = 0.1


def pair_signs(covariance: FloatArray) -> FloatArray:
    """Minus the sign of each correlation; an exact zero counts as negative."""
    return np.where(covariance > 0, -1.0, 1.0)


def column_signs(rows: FloatArray) -> FloatArray:
    """:func:`pair_signs` of the columns of ``rows``, each pair over the days that it has."""
    centered = np.nan_to_num(rows - np.nanmean(rows, axis=0))
    return pair_signs(centered.T @ centered)


def all_splits(n_rows: int, margin: int) -> IntArray:
    """Every number of rows that can stand on the left of a break."""
    return np.arange(margin, n_rows - margin + 1)


def few_splits(n_rows: int, margin: int) -> IntArray:
    """Splits evenly spaced in log(left / right), along which a CUSUM changes at an even pace."""
    reach = np.log((n_rows - margin) / margin)
    odds = np.linspace(-reach, reach, 2 * int(reach / _LOG_ODDS_STEP) + 3)
    return np.unique(np.round(n_rows / (1 + np.exp(-odds))).astype(np.int64))


def double_cusum(panel: FloatArray, margin: int = 1, every_split: bool = True) -> FloatArray:
    """Statistic of each split of ``panel``; entry c has rows 0..c on its left.

    Splits within ``margin`` rows of an end score zero. Without ``every_split`` the scan is
    quicker, and only its largest entry is exact.
    """
    centered = panel - panel.mean(axis=0, dtype=np.float64)
    scale, splits = float(np.abs(centered).max()) or 1.0, all_splits(len(panel), margin)
    scores = np.zeros(len(panel) - 1)
    scores[splits - 1] = scan_columns(widen(centered / scale), panel.shape[1], splits, every_split)
    return scale * scores


def pair_double_cusum(
    residuals: FloatArray,
    signs: FloatArray,
    margin: int = 1,
    every_split: bool = True,
    floor: float = 0.0,
) -> FloatArray:
    """:func:`double_cusum` of the pair panel of ``residuals``, without building it."""
    n_rows, n_assets = residuals.shape
    # A power of two keeps the kernel's single precision in range, and rounds nothing.
    scale = 2.0 ** np.round(np.log2(float(max(residuals.max(), -residuals.min())) or 1.0))
    rows = np.zeros((n_rows + 1, padded(n_assets)), np.float32)
    np.multiply(residuals, 1 / scale, out=rows[:-1, :n_assets], casting="same_kind")
    return scale**2 * scan_pairs(
        rows, np.require(signs, float, ["C", "W"]), margin, every_split, float(floor / scale**2)
    )
