"""The double CUSUM statistic of a panel's columns, and of its pairs."""

from typing import NamedTuple

import numpy as np

from segvol._compute.simd import LANES, widen
from segvol._typing import FloatArray, IntArray
from segvol.segmentation.views._pair_kernels import Layout, lay_out_pairs, scan_pairs
from segvol.segmentation.views._precision_kernels import to_single_precision
from segvol.segmentation.views._scan_kernels import scan_columns

# The spacing of the scanned splits, in the log odds of their position. A break halfway between two
# of them keeps exp(-0.1 / 4), or 97.5%, of its CUSUM.
_LOG_ODDS_STEP = 0.1
Bars = tuple[float, float]
"""A scan's peak may come out lower, but not across the first bar, nor if it is above the second."""
EXACT: Bars = (0.0, 0.0)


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


class PairRows(NamedTuple):
    """Residuals in the form that the scan of their pairs takes, for any number of intervals.

    ``rows`` are the residuals over ``scale``, and then a vector of days with zeros. If ``scaled``,
    a scan divides each pair by its mean.
    """

    rows: FloatArray
    scale: float
    layout: Layout
    scaled: bool

    @classmethod
    def of(cls, residuals: FloatArray, signs: FloatArray, scaled: bool = False) -> "PairRows":
        """With each pair's sign."""
        [blank] = cls.blanks(1, len(residuals), signs, scaled)
        return blank.holding(residuals)

    @classmethod
    def blanks(cls, count: int, n_rows: int, signs: FloatArray, scaled: bool) -> list["PairRows"]:
        """So many of all zeros. The system hands out one large piece of memory sooner than many."""
        layout = lay_out_pairs(np.require(signs, np.float64, ["C", "W"]))
        rooms = np.zeros((count, n_rows + LANES, len(signs)), np.float32)
        return [cls(rows, 1.0, layout, scaled) for rows in rooms]

    def holding(self, residuals: FloatArray) -> "PairRows":
        """With these residuals written into its rows."""
        if residuals.shape != self.rows[:-LANES].shape:
            raise ValueError(
                f"The transformer must give every sample the same columns, but gave "
                f"{self.rows.shape[1]} for the data and {residuals.shape[1]} for a simulated one."
            )
        values = np.require(residuals, np.float64, ["C", "W"]).ravel()
        return self._replace(scale=to_single_precision(values, self.rows.ravel()))

    def scan(
        self, interval: slice, margin: int, every_split: bool, bars: Bars = EXACT
    ) -> FloatArray:
        """:func:`pair_double_cusum` of some rows."""
        start, stop, _ = interval.indices(len(self.rows) - LANES)
        unit = 1.0 if self.scaled else self.scale**2
        settings = margin, every_split, (bars[0] / unit, bars[1] / unit), self.scaled
        scores = scan_pairs(self.rows[start:], stop - start, self.layout, *settings)
        return scores if unit == 1 else unit * scores


def pair_double_cusum(
    residuals: FloatArray, signs: FloatArray, margin: int = 1, every_split: bool = True
) -> FloatArray:
    """:func:`double_cusum` of the pair panel of ``residuals``, without building it."""
    return PairRows.of(residuals, signs).scan(slice(None), margin, every_split)
