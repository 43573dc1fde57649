"""Views: the statistics that look for a break in a block of residuals.

docs/method.md gives the formulas, and what each view sees.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from segvol._typing import FloatArray, IntArray
from segvol.protocols import View
from segvol.segmentation.views import _panel_kernels as kernels
from segvol.segmentation.views._constants import (
    LOG_SHIFT,
    NEGLIGIBLE,
    QUICK,
    RIDGE,
    RIDGE_PER_RATIO,
    SLOW,
)
from segvol.segmentation.views._groups import group_columns
from segvol.segmentation.views._matrix_kernels import ridge_precision
from segvol.segmentation.views._precision_kernels import narrow
from segvol.segmentation.views._scan import PairRows, column_signs, double_cusum
from segvol.segmentation.views._scan_kernels import (
    scan_columns,
    scan_products,
    scan_series,
    scan_squares,
)


class Block:
    """The rows of one interval, and what several views share, each made on first use.

    With ``n_assets``, the rows are a padded single-precision sample that the block may overwrite.
    With an ``order`` of the columns, neighbours in it form groups, and an asset is compared with
    those of its own group only.
    ``functools.cached_property`` would do, but before Python 3.12 all threads share its lock.
    """

    def __init__(
        self,
        rows: FloatArray,
        signs: FloatArray | None = None,
        n_assets: int | None = None,
        order: IntArray | None = None,
    ) -> None:
        self._order = order
        self.rows, self.signs, self.n_assets = rows, signs, n_assets or rows.shape[1]
        self._scaled = self._ordered(kernels.standardize(rows, True)) if n_assets else None
        self._scratch: FloatArray | None = None
        self._precisions: list[FloatArray] | None = None
        self._weighted: FloatArray | None = None

    @property
    def scaled(self) -> FloatArray:
        """The columns with zero mean and unit variance, in the kernels' padded layout."""
        if self._scaled is None:
            scaled = narrow(np.require(self.rows, np.float64, ["C", "W"]))
            self._scaled = self._ordered(scaled)
        return self._scaled

    def _ordered(self, panel: FloatArray) -> FloatArray:
        return panel if self._order is None else panel.take(self._order, axis=1, mode="clip")

    def _groups(self) -> list[slice]:
        whole = slice(0, self.scaled.shape[1])
        return [whole] if self._order is None else group_columns(self.n_assets)

    def in_groups(self, panel: FloatArray) -> Iterator[tuple[FloatArray, int]]:
        """Each group's columns of a padded panel, and the number of its assets."""
        for group in self._groups():
            yield (
                np.ascontiguousarray(panel[:, group]),
                min(group.stop, self.n_assets) - group.start,
            )

    def scratch(self, number: int) -> FloatArray:
        """Room for a panel. A view may use rooms 0 and 1; room 2 holds :attr:`weighted`."""
        if self._scratch is None:
            self._scratch = np.empty((3, *self.scaled.shape), np.float32)
        return self._scratch[number]

    def _unexplained(self, panel: FloatArray, out: FloatArray) -> FloatArray:
        """``panel`` times the inverse of the correlation matrix, which has a ridge."""
        if self._precisions is None:
            self._precisions = [
                ridge_precision(group, width, RIDGE + RIDGE_PER_RATIO * width / len(group))
                for group, width in self.in_groups(self.scaled)
            ]
        for group, precision in zip(self._groups(), self._precisions, strict=True):
            np.matmul(panel[:, group], precision, out=out[:, group])
        return out

    @property
    def weighted(self) -> FloatArray:
        """In proportion to each asset's part that the others do not explain."""
        if self._weighted is None:
            self._weighted = self._unexplained(self.scaled, self.scratch(2))
        return self._weighted

    def directions(self) -> FloatArray:
        """The rows with each asset's running volatility and the day's overall size taken out."""
        steady = kernels.devolatilize(self.scaled, QUICK, self.scratch(0))
        return kernels.normalize_rows(steady, self.n_assets)

    def log_sizes(self) -> FloatArray:
        """The panel of the view ``log_volatility``."""
        return kernels.relative_sizes(self.scaled, LOG_SHIFT, self.scratch(0))

    def relative_sizes(self) -> FloatArray:
        """The panel of the view ``relative_volatility``."""
        return kernels.level_scores(self.scaled, self.n_assets, self.scratch(0), self.scratch(1))

    def specific_sizes(self) -> FloatArray:
        """The panel of the view ``specific_volatility``."""
        return kernels.compressed_products(self.scaled, self.weighted, self.scratch(0))

    def turbulence(self) -> FloatArray:
        """The series of the view ``turbulence``."""
        return kernels.log_distances(self.scaled, self.weighted, LOG_SHIFT)

    def clustering(self) -> FloatArray:
        """The series of the view ``persistence``."""
        steady = kernels.standardize(kernels.devolatilize(self.scaled, SLOW, self.scratch(0)), True)
        return kernels.clustering(steady, self._unexplained(steady, self.scratch(1)))


def _pairs(block: Block, splits: IntArray, every_split: bool, scaled: bool = False) -> FloatArray:
    signs = column_signs(block.rows) if block.signs is None else block.signs
    pairs = PairRows.of(block.rows, signs, scaled)
    return pairs.scan(slice(None), int(splits[0]), every_split)[splits - 1]


def _mean(block: Block, splits: IntArray, every_split: bool) -> FloatArray:
    return double_cusum(block.rows, int(splits[0]), every_split)[splits - 1]


def _correlation(block: Block, splits: IntArray, every_split: bool) -> FloatArray:
    scores = np.full(len(splits), NEGLIGIBLE)
    for group, width in block.in_groups(block.directions()):
        floor = 0.0 if every_split else scores.max()
        np.maximum(scores, scan_products(group, width, splits, every_split, floor), out=scores)
    return scores


def _volatility(block: Block, splits: IntArray, every_split: bool) -> FloatArray:
    sizes = kernels.relative_sizes(block.scaled, 0.0, block.scratch(0))
    return scan_columns(sizes, block.n_assets, splits, every_split)


def _log_volatility(block: Block, splits: IntArray, every_split: bool) -> FloatArray:
    return scan_columns(block.log_sizes(), block.n_assets, splits, every_split)


def _relative_volatility(block: Block, splits: IntArray, every_split: bool) -> FloatArray:
    return scan_squares(block.relative_sizes(), block.n_assets, splits)


def _specific_volatility(block: Block, splits: IntArray, every_split: bool) -> FloatArray:
    return scan_columns(block.specific_sizes(), block.n_assets, splits, every_split)


def _turbulence(block: Block, splits: IntArray, every_split: bool) -> FloatArray:
    return scan_series(block.turbulence(), splits)


def _persistence(block: Block, splits: IntArray, every_split: bool) -> FloatArray:
    return scan_series(block.clustering(), splits)


NamedView = Callable[[Block, IntArray, bool], FloatArray]
# These see the standardised block alone, and can score any choice of splits.
STANDARDIZED_VIEWS: dict[str, NamedView] = {
    "correlation": _correlation,
    "volatility": _volatility,
    "log_volatility": _log_volatility,
    "specific_volatility": _specific_volatility,
    "turbulence": _turbulence,
    "persistence": _persistence,
    "relative_volatility": _relative_volatility,
}
DEFAULT_VIEWS = (
    "log_volatility",
    "specific_volatility",
    "turbulence",
    "persistence",
    "correlation",
    "relative_volatility",
)
PAIR_VIEWS: dict[str, NamedView] = {"pairs": _pairs, "scaled_pairs": partial(_pairs, scaled=True)}
CORRELATION_VIEWS = ("correlation", "specific_volatility", "turbulence", "persistence", *PAIR_VIEWS)
NAMED_VIEWS: dict[str, NamedView] = {**PAIR_VIEWS, "mean": _mean, **STANDARDIZED_VIEWS}


def default_views(n_assets: int) -> tuple[str, ...]:
    """What ``views="auto"`` stands for."""
    if n_assets == 1:
        return ("log_volatility", "persistence")
    return DEFAULT_VIEWS


def in_usual_order(views: Sequence[str | View]) -> tuple[str | View, ...]:
    """The views; if they are just the default ones, in the order that their kernel has."""
    are_defaults = all(isinstance(view, str) for view in views) and {*views} == {*DEFAULT_VIEWS}
    return DEFAULT_VIEWS if are_defaults else tuple(views)


def includes_defaults(views: Sequence[str | View], n_assets: int) -> bool:
    """Whether these include the default views. A list may lack ``relative_volatility``."""
    names = {view for view in views if isinstance(view, str)}
    return set(default_views(n_assets)) <= names | {"relative_volatility"}


def view_name(view: str | View) -> str:
    """The name under which a view appears in ``tests_``."""
    return view if isinstance(view, str) else getattr(view, "__name__", type(view).__name__)


def look(view: str | View, block: Block, splits: IntArray, every_split: bool) -> FloatArray:
    """The scores of a named view, or of a user's, at ``splits``."""
    if isinstance(view, str):
        return NAMED_VIEWS[view](block, splits, every_split)
    n_rows = len(block.rows)
    scores = np.array(view(block.rows.copy()), dtype=float)
    if scores.shape != (n_rows - 1,):
        raise ValueError(
            f"The view {view_name(view)} must return one score for each split: {n_rows - 1} for a "
            f"block of {n_rows} rows. It returned the shape {scores.shape}."
        )
    scores = scores[splits - 1]
    if not (np.isfinite(scores).all() and (scores >= 0).all()):
        raise ValueError(
            f"The view {view_name(view)} returned a negative, infinite or NaN score; scores are "
            f"sizes, so take the absolute value of a signed one."
        )
    return scores
