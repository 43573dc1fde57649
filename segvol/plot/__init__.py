"""Figures on matplotlib, which loads on first use. Each function takes ``ax`` and returns it."""

from segvol.plot._breaks import firmness as firmness
from segvol.plot._breaks import plot_correlations, plot_segments, plot_statistic
from segvol.plot._canvas import fit_to_width as fit_to_width
from segvol.plot._history import changes_of_basis as changes_of_basis
from segvol.plot._history import draw_profits as draw_profits
from segvol.plot._history import draw_risk as draw_risk
from segvol.plot._monitor import plot_evidence
from segvol.plot._portfolio import plot_traffic_light, plot_value_at_risk, plot_weights
from segvol.plot._severity import plot_severity

__all__ = [
    "plot_correlations",
    "plot_evidence",
    "plot_segments",
    "plot_severity",
    "plot_statistic",
    "plot_traffic_light",
    "plot_value_at_risk",
    "plot_weights",
]
