"""The paper's whole-sample paths, simulated once for all the intervals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from segvol._typing import FloatArray
from segvol.garch import SimulatedResiduals
from segvol.segmentation._transforming import Transform
from segvol.segmentation.null_models._garch import PublishedModel
from segvol.segmentation.views._named import Block
from segvol.segmentation.views._scan import EXACT, Bars, PairRows
from segvol.segmentation.views._statistic import Statistic

# Paths beyond this much memory are simulated again for each interval.
_BYTES_KEPT = 256 * 2**20


class SharedPaths:
    """The ``n_samples`` transformed samples of one model, under any views."""

    def __init__(
        self, model: PublishedModel, statistic: Statistic, seed: int, n_samples: int
    ) -> None:
        self.model, self.statistic, self.seed, self.n_samples = model, statistic, seed, n_samples
        self._blocks: dict[int, Block] = {}

    def maxima(self, rows: slice, number: int, bars: Bars) -> FloatArray:
        """Each view's maximum on some rows of one path. It may be lower, as ``bars`` allow."""
        path = self._blocks.get(number) or self._block(number)
        if (number + 1) * path.rows.nbytes <= _BYTES_KEPT:
            self._blocks[number] = path
        return self.statistic.maxima(Block(path.rows[rows], path.signs))

    def _block(self, number: int) -> Block:
        return self.statistic.block(self.model.sample(self.seed, number))

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """Another process simulates the paths sooner than it could be sent them."""
        return type(self), (self.model, self.statistic, self.seed, self.n_samples)


class _PairPaths(SharedPaths):
    """Those under one view of the pairs, kept in the form that its scan takes."""

    def __init__(
        self, model: PublishedModel, statistic: Statistic, seed: int, n_samples: int
    ) -> None:
        super().__init__(model, statistic, seed, n_samples)
        signs, n_rows = np.asarray(statistic.signs), len(model.innovations)
        self._form = n_rows, signs, statistic.views == ("scaled_pairs",)
        most = _BYTES_KEPT // (n_rows * len(signs) * np.float32().nbytes)
        self._blanks = PairRows.blanks(min(n_samples, most), *self._form)
        self._paths: dict[int, PairRows] = {}
        transform = statistic.transform
        transformer = transform.transformer if isinstance(transform, Transform) else None
        self._residuals = SimulatedResiduals.of(transformer, model.garch, model.innovations)

    def maxima(self, rows: slice, number: int, bars: Bars) -> FloatArray:
        path = self._paths.get(number) or self._simulate(number)
        return path.scan(rows, self.statistic.margin, False, bars).max(keepdims=True)

    def _simulate(self, number: int) -> PairRows:
        is_kept = number < len(self._blanks)
        path = self._blanks[number] if is_kept else PairRows.blanks(1, *self._form)[0]
        if self._residuals is None:
            path = path.holding(self._block(number).rows)
        else:
            days = path.rows[: len(self.model.innovations)]
            self._residuals.write(self.model.rows(self.seed, number), days)
        if is_kept:
            self._paths[number] = path
        return path


def shared_paths(
    model: PublishedModel, statistic: Statistic, seed: int, n_samples: int
) -> SharedPaths:
    """The kind that suits the statistic."""
    are_pairs = statistic.views in (("pairs",), ("scaled_pairs",)) and statistic.signs is not None
    return (_PairPaths if are_pairs else SharedPaths)(model, statistic, seed, n_samples)


@dataclass(frozen=True)
class SharedDraws:
    """A ``Draw`` of one interval of the paths."""

    paths: SharedPaths
    rows: slice
    at_once: int = 1

    def __call__(self, numbers: Sequence[int], bars: Bars = EXACT) -> FloatArray:
        """Samples by views."""
        return np.array([self.paths.maxima(self.rows, number, bars) for number in numbers])
