"""Covariance estimators: nonlinear shrinkage and DCC."""

from segvol._estimators.homes import publish
from segvol.covariance._dcc import DccGarch
from segvol.covariance._shrinkage import NonlinearShrinkage

__all__ = ["DccGarch", "NonlinearShrinkage"]
publish(__name__)
