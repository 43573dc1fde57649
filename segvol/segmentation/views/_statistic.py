"""The statistic that a segmenter hands its threshold to simulate."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from segvol._typing import FloatArray, IntArray
from segvol.protocols import View
from segvol.segmentation.views._named import STANDARDIZED_VIEWS, Block, look
from segvol.segmentation.views._scan import all_splits


@dataclass(frozen=True)
class Statistic:
    """The views' scores on a sample, after an optional transform. ``order`` is a ``Block``'s."""

    views: tuple[str | View, ...]
    margin: int
    signs: FloatArray | None = None
    transform: Callable[[FloatArray], FloatArray] | None = None
    order: IntArray | None = None

    def __call__(self, sample: FloatArray) -> float:
        """The largest score of any view."""
        return float(self.maxima(self.block(sample)).max())

    @property
    def is_standardized(self) -> bool:
        """Whether every view ignores the columns' scales and can score any choice of splits."""
        return all(isinstance(view, str) and view in STANDARDIZED_VIEWS for view in self.views)

    def block(self, sample: FloatArray) -> Block:
        """What the views look at."""
        return self.as_it_is(sample if self.transform is None else self.transform(sample))

    def as_it_is(self, residuals: FloatArray) -> Block:
        """:meth:`block` of rows that are already transformed."""
        return Block(residuals, self.signs, order=self.order)

    def scores(self, block: Block, splits: IntArray | None = None) -> FloatArray:
        """Views by splits, by default all of them. Only each view's largest score is exact."""
        splits = all_splits(len(block.rows), self.margin) if splits is None else splits
        if not len(splits):
            return np.zeros((len(self.views), 1))
        return np.array([look(view, block, splits, False) for view in self.views])

    def maxima(self, block: Block, splits: IntArray | None = None) -> FloatArray:
        """The largest score of each view."""
        return self.scores(block, splits).max(axis=1)

    def path(self, block: Block, view: int, every_split: bool) -> FloatArray:
        """One view's score at each admissible split; only its peak, unless ``every_split``."""
        return look(self.views[view], block, all_splits(len(block.rows), self.margin), every_split)
