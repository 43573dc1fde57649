"""Figures on matplotlib, which loads on first use. Each function takes ``ax`` and returns it."""

from segvol.plot._breaks import plot_correlations, plot_segments, plot_statistic
from segvol.plot._portfolio import plot_value_at_risk, plot_weights

__all__ = [
    "plot_correlations",
    "plot_segments",
    "plot_statistic",
    "plot_value_at_risk",
    "plot_weights",
]
