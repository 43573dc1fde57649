"""The statistic that a segmenter hands its threshold to simulate."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from segvol._typing import FloatArray
from segvol.protocols import View
from segvol.segmentation._views import Block, look


@dataclass(frozen=True)
class Statistic:
    """The views' scores on a sample, after an optional transform and choice of rows."""

    views: tuple[str | View, ...]
    margin: int
    signs: FloatArray | None = None
    transform: Callable[[FloatArray], FloatArray] | None = None
    bounds: tuple[int, int | None] = (0, None)

    def __call__(self, sample: FloatArray) -> float:
        """The largest score of any view."""
        return float(self.maxima(sample).max())

    def maxima(self, sample: FloatArray) -> FloatArray:
        """The largest score of each view."""
        return self.scores(sample).max(axis=1)

    def scores(self, sample: FloatArray, every_split: bool = False) -> FloatArray:
        """Views by splits; only each view's largest score is exact unless ``every_split``."""
        residuals = sample if self.transform is None else self.transform(sample)
        block = Block(residuals[slice(*self.bounds)], self.signs)
        return np.array([look(view, block, self.margin, every_split) for view in self.views])
