"""The paper's whole-sample paths, simulated once for all the intervals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from segvol._typing import FloatArray
from segvol.segmentation.null_models._garch import PublishedModel
from segvol.segmentation.views._named import Block
from segvol.segmentation.views._scan import EXACT, Bars, PairRows
from segvol.segmentation.views._statistic import Statistic

# Paths beyond this much memory are simulated again for each interval.
_BYTES_KEPT = 256 * 2**20


class SharedPaths:
    """The ``n_samples`` transformed samples of one model."""

    def __init__(
        self, model: PublishedModel, statistic: Statistic, seed: int, n_samples: int
    ) -> None:
        self.model, self.statistic, self.seed, self.n_samples = model, statistic, seed, n_samples
        self._kept: dict[int, Block | PairRows] = {}
        self._rooms = np.zeros(0, np.float32)
        if statistic.views in (("pairs",), ("scaled_pairs",)) and statistic.signs is not None:
            shape = len(model.innovations), len(statistic.signs)
            most = _BYTES_KEPT // PairRows.rooms(1, *shape).nbytes
            self._rooms = PairRows.rooms(min(n_samples, most), *shape)

    def maxima(self, rows: slice, number: int, bars: Bars) -> FloatArray:
        """Each view's maximum on some rows of one path; that of the pairs, up to ``bars``."""
        path = self._kept.get(number) or self._simulate(number)
        if isinstance(path, PairRows):
            return path.scan(rows, self.statistic.margin, False, bars).max(keepdims=True)
        return self.statistic.maxima(Block(path.rows[rows], path.signs))

    def _simulate(self, number: int) -> Block | PairRows:
        block = self.statistic.block(self.model.sample(self.seed, number))
        path: Block | PairRows = block
        views = self.statistic.views
        if views in (("pairs",), ("scaled_pairs",)) and block.signs is not None:
            room = self._rooms[number] if number < len(self._rooms) else None
            path = PairRows.of(block.rows, block.signs, views == ("scaled_pairs",), room)
        if (number + 1) * path.rows.nbytes <= _BYTES_KEPT:
            self._kept[number] = path
        return path

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """Another process simulates the paths sooner than it could be sent them."""
        return SharedPaths, (self.model, self.statistic, self.seed, self.n_samples)


@dataclass(frozen=True)
class SharedDraws:
    """A ``Draw`` of one interval of the paths."""

    paths: SharedPaths
    rows: slice
    at_once: int = 1

    def __call__(self, numbers: Sequence[int], bars: Bars = EXACT) -> FloatArray:
        """Samples by views."""
        return np.array([self.paths.maxima(self.rows, number, bars) for number in numbers])
