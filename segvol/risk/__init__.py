"""Stress periods and stressed Value-at-Risk.

A VaR method is a file in ``methods/``, and a rule for the period a file in ``periods/``.
"""

from segvol.risk._stress_var import StressVaR
from segvol.risk._walk_forward import walk_forward
from segvol.risk.methods.dcc import GaussianDcc
from segvol.risk.methods.filtered import Filtered
from segvol.risk.methods.historical import Restated
from segvol.risk.methods.replay import Replay
from segvol.risk.periods.auto import AutomaticPeriod
from segvol.risk.periods.worst_segment import WorstSegment
from segvol.risk.periods.worst_year import WorstYear

__all__ = [
    "AutomaticPeriod",
    "Filtered",
    "GaussianDcc",
    "Replay",
    "Restated",
    "StressVaR",
    "WorstSegment",
    "WorstYear",
    "walk_forward",
]
