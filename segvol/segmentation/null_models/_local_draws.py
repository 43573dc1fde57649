"""The views' maxima in samples of one interval's own model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from segvol._compute.simd import padded
from segvol._typing import FloatArray, IntArray
from segvol.segmentation.null_models._garch import BURN_IN, LocalModel
from segvol.segmentation.null_models._resample_kernels import default_maxima
from segvol.segmentation.views._groups import WIDEST_WHOLE, group_columns
from segvol.segmentation.views._named import DEFAULT_VIEWS, Block
from segvol.segmentation.views._statistic import Statistic

# Small samples are drawn several at a time, up to about so many values: a few milliseconds' work.
_VALUES_AT_ONCE = 250_000


@dataclass(frozen=True)
class LocalDraws:
    """A ``Draw`` from the stream ``seed``, whose views are scored at ``splits``."""

    model: LocalModel
    statistic: Statistic
    splits: IntArray | None
    seed: int

    def __call__(self, numbers: Sequence[int]) -> FloatArray:
        """Samples by views."""
        model, order = self.model, self.statistic.order
        if self.splits is None or not self._is_compiled:
            return np.array([self._one(number) for number in numbers])
        n_assets, shuffles = len(model.mean), model.shuffles(self.seed, numbers)
        if order is None:
            order, stops = np.zeros(0, np.int64), [padded(n_assets)]
        else:
            stops = [group.stop for group in group_columns(n_assets)]
        arrays = model.innovations, model.parameters, model.start, model.loadings
        layout = n_assets, order, np.array([0, *stops])
        return default_maxima(arrays, shuffles, BURN_IN, *layout, self.splits)

    @property
    def at_once(self) -> int:
        """How many samples are worth one call."""
        return _VALUES_AT_ONCE // self.model.innovations.size + 1 if self._is_compiled else 1

    @property
    def _is_compiled(self) -> bool:
        """Whether this is the default detector's case, which has a kernel of its own."""
        model, statistic = self.model, self.statistic
        usual_views = statistic.views == DEFAULT_VIEWS and statistic.transform is None
        small_groups = statistic.order is not None or len(model.mean) <= WIDEST_WHOLE
        return usual_views and small_groups and model.p == 1 and len(model.parameters) == 3

    def _one(self, number: int) -> FloatArray:
        model, statistic = self.model, self.statistic
        if statistic.is_standardized and statistic.transform is None:
            sample = model.unit_sample(self.seed, number)
            block = Block(sample, n_assets=len(model.mean), order=statistic.order)
        else:
            block = statistic.block(model.sample(self.seed, number))
        return statistic.maxima(block, self.splits)
