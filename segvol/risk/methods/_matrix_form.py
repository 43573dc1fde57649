"""The paper's restating: whiten the window by its covariance, and recolour it by the stress's."""

from dataclasses import dataclass

import numpy as np

from segvol._input.checks import varies
from segvol._typing import BoolArray, FloatArray
from segvol.covariance import NonlinearShrinkage, estimate_covariance, matrix_root, whitened
from segvol.protocols import CovarianceEstimator
from segvol.risk.methods._halts import following

_NOTHING: FloatArray = np.eye(0)


@dataclass(frozen=True)
class MatrixForm:
    """The stress period of the ``held`` assets; of those that were ``moving``, in ``units``.

    The units put a book's sensitivities on the scale of its values, which a symmetric root needs.
    """

    held: BoolArray
    moving: BoolArray
    units: FloatArray
    centered: FloatArray
    covariance: FloatArray
    root: FloatArray
    kind: str
    estimator: CovarianceEstimator

    @classmethod
    def of(
        cls,
        stress: FloatArray,
        held: BoolArray,
        compounds: BoolArray,
        mixes_units: bool,
        kind: str,
        estimator: CovarianceEstimator | None,
    ) -> "MatrixForm":
        """The estimates for the assets that are held."""
        estimator = NonlinearShrinkage() if estimator is None else estimator
        moving = held & varies(stress)
        moves, is_value = stress[:, moving], np.broadcast_to(compounds, held.shape)[moving]
        units, covariance, root = np.ones(moves.shape[1]), _NOTHING, _NOTHING
        if moving.any():
            if mixes_units:
                spreads = moves.std(axis=0)
                typical = np.median(spreads[is_value]) if is_value.any() else 1.0
                units = np.where(is_value, 1.0, spreads / typical)
            covariance = estimate_covariance(estimator, moves / units)
            root = matrix_root(covariance, kind)
        centered = (moves - moves.mean(axis=0)) / units
        return cls(held, moving, units, centered, covariance, root, kind, estimator)

    def restate(self, window: FloatArray, halted: BoolArray) -> FloatArray:
        """The window's days at the stress covariance. An asset that was still keeps its moves."""
        # The mean is removed, or steady interest would be scaled up as if it were a shock.
        centered, stopped = window - window.mean(axis=0), halted[self.moving]
        moves = centered[:, self.moving] / self.units
        live, root = ~stopped, self.root
        if live.any():
            if stopped.any():
                root = matrix_root(self.covariance[np.ix_(live, live)], self.kind)
            moves[:, live] = np.linalg.multi_dot([*self._whiten(moves[:, live]), root.T])
        if stopped.any():
            moves[:, stopped] = following(moves[:, live], stopped, self.centered, self.covariance)
        centered[:, self.moving] = moves * self.units
        return centered

    def pull(self, window: FloatArray, sizes: FloatArray) -> FloatArray:
        """Each asset's covariance with the book. One that was still has today's variance."""
        pull = window.var(axis=0) * sizes
        pull[self.moving] = self.units * (self.covariance @ (self.units * sizes[self.moving]))
        return pull

    def _whiten(self, centered: FloatArray) -> tuple[FloatArray, FloatArray]:
        if type(self.estimator) is NonlinearShrinkage and self.kind == "symmetric":
            # The estimator's own eigenvectors spare a second decomposition, the costliest step.
            return whitened(centered, self.estimator.assume_centered)
        covariance = estimate_covariance(self.estimator, centered)
        return centered, matrix_root(covariance, self.kind, True).T
