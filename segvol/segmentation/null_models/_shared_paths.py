"""The paper's whole-sample paths, simulated once for all the intervals."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from segvol._typing import FloatArray
from segvol.segmentation.null_models._garch import PublishedModel
from segvol.segmentation.views._named import Block
from segvol.segmentation.views._statistic import Statistic

# Paths beyond this much memory are simulated again for each interval.
_BYTES_KEPT = 256 * 2**20


@dataclass
class SharedPaths:
    """The transformed samples of one model."""

    model: PublishedModel
    statistic: Statistic
    seed: int
    _kept: dict[int, FloatArray] = field(default_factory=dict)

    def maxima(self, rows: slice, number: int, floor: float = 0.0) -> FloatArray:
        """Each view's maximum on some rows of one path; below ``floor`` it may come out lower."""
        path = self._kept.get(number)
        if path is None:
            path = self.statistic.block(self.model.sample(self.seed, number)).rows
            if self.statistic.views == ("pairs",) and self.statistic.transform is not None:
                # That scan works in single precision anyway.
                path = path.astype(np.float32)
            if (number + 1) * path.nbytes <= _BYTES_KEPT:
                self._kept[number] = path
        return self.statistic.maxima(Block(path[rows], self.statistic.signs, floor=floor))

    def __getstate__(self) -> dict[str, Any]:
        """Another process simulates the paths sooner than it could be sent them."""
        return {**vars(self), "_kept": {}}
