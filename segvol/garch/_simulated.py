"""The paper's residuals of simulated returns, in the single precision of the scan."""

from dataclasses import dataclass

import numpy as np

from segvol._compute.recursions import simulate_and_dampen_1_1
from segvol._typing import FloatArray, IntArray
from segvol.garch._model import GarchModel
from segvol.garch._transformer import GarchResidualTransformer


@dataclass(frozen=True)
class SimulatedResiduals:
    """``transformer.residuals(model.simulate(...))`` up to rounding, in far less time.

    The arrays are the arguments of the kernel. They are in units of each asset's standard
    deviation, which the residuals do not depend on, so that no variance is out of range.
    """

    innovations: FloatArray
    simulation: tuple[FloatArray, FloatArray, FloatArray]
    filtering: tuple[FloatArray, FloatArray, np.float32]

    @classmethod
    def of(
        cls, transformer: object, model: GarchModel, innovations: FloatArray
    ) -> "SimulatedResiduals | None":
        """``None`` unless the transformer is the paper's, and both models suit that kernel."""
        if type(transformer) is not GarchResidualTransformer or transformer.toward != "omega":
            return None
        own = transformer._model
        if not (own.fits_registers and model.fits_registers):
            return None

        def parameters(garch: GarchModel) -> FloatArray:
            return _single(np.vstack([garch.parameters[0] / own.variance, garch.parameters[1:]]))

        start, mean = model.variance / own.variance, (model.mean - own.mean) / np.sqrt(own.variance)
        return cls(
            _single(innovations),
            (parameters(model), _single(start), _single(mean)),
            (parameters(own), _single(1 / transformer._dampening), np.float32(transformer.epsilon)),
        )

    def write(self, rows: IntArray, out: FloatArray) -> None:
        """Of the last ``len(out)`` returns that these rows of the innovations drive."""
        simulate_and_dampen_1_1(self.innovations, rows, self.simulation, self.filtering, out)


def _single(values: FloatArray) -> FloatArray:
    return np.array(values, np.float32, order="C")
