"""Fitting, filtering and simulating GARCH models."""

from segvol.garch._model import GarchModel as GarchModel
from segvol.garch._model import fit_garch as fit_garch
from segvol.garch._simulated import SimulatedResiduals as SimulatedResiduals
from segvol.garch._transformer import GarchResidualTransformer
from segvol.garch._transformer import fit_and_warn as fit_and_warn
from segvol.garch._transformer import plain_fit as plain_fit

__all__ = ["GarchResidualTransformer"]
