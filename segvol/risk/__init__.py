"""Stress periods and stressed Value-at-Risk."""

from segvol.risk._stress_var import StressVaR
from segvol.risk._walk_forward import walk_forward

__all__ = ["StressVaR", "walk_forward"]
