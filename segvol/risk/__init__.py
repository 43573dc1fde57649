"""Stress periods and stressed Value-at-Risk."""

from segvol.risk._stress_var import StressVaR

__all__ = ["StressVaR"]
