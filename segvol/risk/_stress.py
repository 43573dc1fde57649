"""The stress period's days, and what the held assets need of them."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from segvol._input.checks import varies
from segvol._typing import BoolArray, FloatArray
from segvol.covariance._matrices import matrix_root
from segvol.covariance._plug_in import estimate_covariance
from segvol.risk._tails import Position

# An asset is halted if it stands still on this much more of a window than of the stress period,
_MORE_STILL = 0.2
# or on this much of the window, which leaves too few moves to give a shape,
_MOSTLY_STILL = 0.9
# or if its moves have shrunk to this share of those in the stress period.
_FADED = 1e-3


def still_share(moves: FloatArray) -> FloatArray:
    """How often each asset does not move, or accrues just what it did the day before."""
    return ((moves[1:] == 0) | (moves[1:] == moves[:-1])).mean(axis=0)


@dataclass(frozen=True)
class HeldStress:
    """The stress period of the held assets that were ``moving`` in it, in ``units``.

    The units put a book's sensitivities on the scale of its values, which a symmetric root needs.
    """

    moving: BoolArray
    units: FloatArray
    centered: FloatArray
    covariance: FloatArray
    root: FloatArray
    still: FloatArray

    def halted(self, window: FloatArray) -> BoolArray:
        """Which of the held assets have no moves in ``window`` to stand for their stressed ones."""
        window, halted = window[:, self.moving], np.zeros(len(self.moving), bool)
        limit = np.minimum(self.still + _MORE_STILL, _MOSTLY_STILL)
        faded = window.std(axis=0) < _FADED * self.units * np.sqrt(self.covariance.diagonal())
        halted[self.moving] = (still_share(window) > limit) | faded
        return halted

    def full_covariance(self, window: FloatArray) -> FloatArray:
        """Of all the held assets; one that was still in the stress period has today's variance."""
        full = np.diag(window.var(axis=0))
        full[np.ix_(self.moving, self.moving)] = self.covariance * np.outer(self.units, self.units)
        return full


@dataclass
class Stress:
    """Estimates for the assets held on a day, so that unheld columns move no figure."""

    moves: FloatArray
    estimator: Any
    root: str
    mixes_units: bool
    _latest: tuple[bytes, HeldStress] | None = field(default=None, repr=False)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_latest": None}

    def of(self, position: Position) -> HeldStress:
        """The part that a position holds."""
        key, latest = position.assets.tobytes(), self._latest
        if latest is None or latest[0] != key:
            latest = self._latest = key, self._estimate(position)
        return latest[1]

    def _estimate(self, position: Position) -> HeldStress:
        moving = varies(self.moves[:, position.assets])
        moves, is_value = self.moves[:, position.assets][:, moving], position.compounds[moving]
        if not moving.any():
            return HeldStress(moving, np.ones(0), moves, np.eye(0), np.eye(0), np.ones(0))
        spreads, units = moves.std(axis=0), np.ones(moves.shape[1])
        if self.mixes_units:
            typical = np.median(spreads[is_value]) if is_value.any() else 1.0
            units = np.where(is_value, 1.0, spreads / typical)
        covariance = estimate_covariance(self.estimator, moves / units)
        centered = (moves - moves.mean(axis=0)) / units
        root = matrix_root(covariance, self.root)
        return HeldStress(moving, units, centered, covariance, root, still_share(moves))
