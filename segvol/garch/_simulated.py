"""The paper's residuals of simulated returns, in the single precision of the scan."""

from dataclasses import dataclass

import numpy as np

from segvol._compute.recursions import dampened_1_1, simulate_1_1
from segvol._typing import FloatArray, IntArray
from segvol.garch._model import GarchModel
from segvol.garch._transformer import GarchResidualTransformer


@dataclass(frozen=True)
class SimulatedResiduals:
    """``transformer.residuals(model.simulate(...))`` up to rounding, in a quarter of the time.

    The arrays are the arguments of the two kernels. They are in units of each asset's standard
    deviation, which the residuals do not depend on, so that no variance is out of range.
    """

    innovations: FloatArray
    simulation: tuple[FloatArray, FloatArray, FloatArray]
    dampening: tuple[FloatArray, ...]
    epsilon: np.float32

    @classmethod
    def of(
        cls, transformer: object, model: GarchModel, innovations: FloatArray
    ) -> "SimulatedResiduals | None":
        """``None`` unless the transformer is the paper's, and both models suit those kernels."""
        if type(transformer) is not GarchResidualTransformer or transformer.toward != "omega":
            return None
        own = transformer._model
        if not (own.fits_registers and model.fits_registers):
            return None

        def in_units(garch: GarchModel) -> tuple[FloatArray, FloatArray, FloatArray]:
            parameters = np.vstack([garch.parameters[0] / own.variance, garch.parameters[1:]])
            mean = (garch.mean - own.mean) / np.sqrt(own.variance)
            return _single(parameters), _single(garch.variance / own.variance), _single(mean)

        parameters, start, mean = in_units(own)
        dampening = parameters, start, mean, parameters[0], _single(transformer._dampening)
        return cls(
            _single(innovations), in_units(model), dampening, np.float32(transformer.epsilon)
        )

    def write(self, rows: IntArray, out: FloatArray) -> None:
        """Of the last ``len(out)`` returns that these rows of the innovations drive."""
        returns = simulate_1_1(self.innovations, rows, *self.simulation)[len(rows) - len(out) :]
        dampened_1_1(out, self.epsilon, returns, *self.dampening)


def _single(values: FloatArray) -> FloatArray:
    return np.array(values, np.float32, order="C")
