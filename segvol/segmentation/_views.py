"""Views: the statistics that look for a break in a block of residuals.

docs/method.md gives the formulas, and what each view sees.
"""

from collections.abc import Callable

import numpy as np

from segvol._typing import FloatArray
from segvol.protocols import View
from segvol.segmentation import _view_kernels as kernels
from segvol.segmentation._scan import column_signs, double_cusum, pair_double_cusum, pair_signs
from segvol.segmentation._scan_kernels import scan_columns, scan_pairs

# On a standardised panel a score this small is rounding error, as between identical assets.
_NEGLIGIBLE = 1e-3


class Block:
    """The rows of one interval, and what several views share, each made on first use.

    ``functools.cached_property`` would do, but before Python 3.12 all threads share its lock.
    """

    def __init__(self, rows: FloatArray, signs: FloatArray | None = None) -> None:
        self.rows, self.signs, self.n_assets = rows, signs, rows.shape[1]
        self._scaled: FloatArray | None = None
        self._precision: FloatArray | None = None
        self._weighted: FloatArray | None = None

    @property
    def scaled(self) -> FloatArray:
        """The columns with zero mean and unit variance, in the kernels' padded layout."""
        if self._scaled is None:
            self._scaled = kernels.narrow(np.require(self.rows, np.float64, ["C", "W"]))
        return self._scaled

    @property
    def precision(self) -> FloatArray:
        """Inverse of the correlation matrix, with a ridge that grows with assets per day."""
        if self._precision is None:
            correlation = self.scaled.T @ self.scaled / len(self.rows)
            correlation.flat[:: len(correlation) + 1] += 0.05 + 0.3 * self.n_assets / len(self.rows)
            self._precision = np.linalg.inv(correlation)
        return self._precision

    @property
    def weighted(self) -> FloatArray:
        """In proportion to each asset's part that the others do not explain."""
        if self._weighted is None:
            self._weighted = self.scaled @ self.precision
        return self._weighted

    def directions(self) -> FloatArray:
        """The rows with each asset's running volatility and the day's overall size taken out."""
        return kernels.normalize_rows(kernels.devolatilize(self.scaled, 0.9), self.n_assets)


def scan_directions(
    directions: FloatArray, n_assets: int, margin: int, every_split: bool
) -> FloatArray:
    """Double CUSUM of the pair panel of :meth:`Block.directions`."""
    moments = (directions.T @ directions)[:n_assets, :n_assets].astype(float) / len(directions)
    scores = scan_pairs(directions, moments, pair_signs(moments), margin, every_split, 0.0)
    return np.maximum(scores, _NEGLIGIBLE, out=scores, where=scores > 0)


def _pairs(block: Block, margin: int, every_split: bool) -> FloatArray:
    signs = block.signs
    if signs is None:
        signs = column_signs(block.rows)
    return pair_double_cusum(block.rows, signs, margin, every_split)


def _mean(block: Block, margin: int, every_split: bool) -> FloatArray:
    return double_cusum(block.rows, margin, every_split)


def _correlation(block: Block, margin: int, every_split: bool) -> FloatArray:
    return scan_directions(block.directions(), block.n_assets, margin, every_split)


def _volatility(block: Block, margin: int, every_split: bool) -> FloatArray:
    sizes = kernels.relative_sizes(block.scaled, 0.0)
    return scan_columns(sizes, block.n_assets, margin, every_split)


def _log_volatility(block: Block, margin: int, every_split: bool) -> FloatArray:
    sizes = kernels.relative_sizes(block.scaled, 0.3)
    panel = kernels.standardize(np.log(sizes, out=sizes), True)
    return scan_columns(panel, block.n_assets, margin, every_split)


def _specific_volatility(block: Block, margin: int, every_split: bool) -> FloatArray:
    panel = kernels.standardize(kernels.compress(block.scaled * block.weighted), True)
    return scan_columns(panel, block.n_assets, margin, every_split)


def _turbulence(block: Block, margin: int, every_split: bool) -> FloatArray:
    distances = kernels.lagged_products(block.scaled, block.weighted, 0)
    return scan_columns(kernels.narrow(np.log(distances + 0.3)), 1, margin, every_split)


def _persistence(block: Block, margin: int, every_split: bool) -> FloatArray:
    steady = kernels.standardize(kernels.devolatilize(block.scaled, 0.97), True)
    surprises = kernels.standardize(steady * (steady @ block.precision), False)
    sizes = kernels.standardize(np.abs(steady, out=steady), False)
    products = kernels.lagged_products(surprises, sizes, 1)
    return scan_columns(kernels.narrow(products), 1, margin, every_split)


NAMED_VIEWS: dict[str, Callable[[Block, int, bool], FloatArray]] = {
    "pairs": _pairs,
    "mean": _mean,
    "correlation": _correlation,
    "volatility": _volatility,
    "log_volatility": _log_volatility,
    "specific_volatility": _specific_volatility,
    "turbulence": _turbulence,
    "persistence": _persistence,
}


def default_views(n_assets: int) -> tuple[str, ...]:
    """What ``views="auto"`` stands for."""
    if n_assets == 1:
        return ("log_volatility", "persistence")
    return ("log_volatility", "specific_volatility", "turbulence", "persistence", "correlation")


def view_name(view: str | View) -> str:
    """The name under which a view appears in ``tests_``."""
    return view if isinstance(view, str) else getattr(view, "__name__", type(view).__name__)


def look(view: str | View, block: Block, margin: int, every_split: bool) -> FloatArray:
    """The scores of a named view, or of a user's, with zeros within ``margin`` rows of the ends."""
    if isinstance(view, str):
        return NAMED_VIEWS[view](block, margin, every_split)
    n_rows = len(block.rows)
    scores = np.array(view(block.rows.copy()), dtype=float)
    if scores.shape != (n_rows - 1,):
        raise ValueError(
            f"The view {view_name(view)} must return one score for each split: {n_rows - 1} for a "
            f"block of {n_rows} rows. It returned the shape {scores.shape}."
        )
    scores[: margin - 1] = scores[n_rows - margin :] = 0
    if not (np.isfinite(scores).all() and (scores >= 0).all()):
        raise ValueError(
            f"The view {view_name(view)} returned a negative, infinite or NaN score; scores are "
            f"sizes, so take the absolute value of a signed one."
        )
    return scores
