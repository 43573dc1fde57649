"""Covariance estimators: nonlinear shrinkage and DCC."""

from segvol.covariance._dcc import DccGarch
from segvol.covariance._matrices import matrix_root as matrix_root
from segvol.covariance._matrices import regular_spectrum as regular_spectrum
from segvol.covariance._plug_in import estimate_covariance as estimate_covariance
from segvol.covariance._shrinkage import NonlinearShrinkage
from segvol.covariance._shrinkage import whitened as whitened

__all__ = ["DccGarch", "NonlinearShrinkage"]
