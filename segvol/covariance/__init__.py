"""Covariance estimators: nonlinear shrinkage and DCC."""

from segvol.covariance._dcc import DccGarch
from segvol.covariance._shrinkage import NonlinearShrinkage

__all__ = ["DccGarch", "NonlinearShrinkage"]
