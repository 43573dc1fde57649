"""Stress periods and stressed Value-at-Risk.

A VaR method is a file in ``methods/``, and a rule for the period a file in ``periods/``.
"""

from segvol.risk._fitted import Events as Events
from segvol.risk._measures import Tail as Tail
from segvol.risk._measures import overlapping as overlapping
from segvol.risk._measures import quantile_loss as quantile_loss
from segvol.risk._measures import shortfall_weights as shortfall_weights
from segvol.risk._names import METHODS as METHODS
from segvol.risk._names import RULES as RULES
from segvol.risk._rule import has_floor as has_floor
from segvol.risk._rule import ranking as ranking
from segvol.risk._stress_var import Positions as Positions
from segvol.risk._stress_var import StressVaR
from segvol.risk._stress_var import held_to as held_to
from segvol.risk._walk_forward import walk_forward
from segvol.risk.methods.dcc import GaussianDcc
from segvol.risk.methods.filtered import Filtered
from segvol.risk.methods.historical import Restated
from segvol.risk.methods.replay import Replay
from segvol.risk.periods._choice import is_rule as is_rule
from segvol.risk.periods._given import given_span as given_span
from segvol.risk.periods._severity import SEVERITIES as SEVERITIES
from segvol.risk.periods._severity import Severity as Severity
from segvol.risk.periods._severity import Span as Span
from segvol.risk.periods._severity import years as years
from segvol.risk.periods._tables import period_table as period_table
from segvol.risk.periods.auto import NEARLY as NEARLY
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
