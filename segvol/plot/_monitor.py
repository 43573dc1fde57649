"""The figure of a monitor's evidence."""

from typing import TYPE_CHECKING

import numpy as np
from sklearn.base import BaseEstimator

from segvol._estimators.pipelines import flat_steps, received_by
from segvol._input.panel import as_panel
from segvol._typing import Table
from segvol.monitoring import StressMonitor, alarm_starts
from segvol.plot import _canvas as canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_evidence(monitor: BaseEstimator, returns: Table, ax: "Axes | None" = None) -> "Axes":
    """A monitor's evidence of a crisis on each day, with its threshold and its alarms.

    Parameters
    ----------
    monitor : fitted StressMonitor, or a Pipeline that holds one
    returns : table of shape (n_days, n_assets)
        The days to show, as for ``decision_function``.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    steps = flat_steps(monitor)
    own = next((step for step in steps if isinstance(step, StressMonitor)), None)
    if own is None:
        raise TypeError(f"plot_evidence needs a StressMonitor, not {type(monitor).__name__}.")
    over, ax = np.asarray(own.decision_function(received_by(own, steps, returns))), canvas.axes(ax)
    x, evidence = canvas.time_axis(ax, as_panel(returns)), over + own.threshold_
    entries = [
        (ax.plot(x, evidence, color=canvas.BLUE, lw=0.9)[0], "Evidence"),
        (ax.axhline(own.threshold_, color=canvas.GREY, ls="--"), "Threshold"),
    ]
    if len(alarms := alarm_starts(over > 0)):
        marks = ax.scatter(x[alarms], evidence[alarms], color=canvas.VERMILION, zorder=3)
        entries.append((marks, f"Alarms: {len(alarms)}"))
    ax.set_ylabel("Evidence of a crisis")
    canvas.legend(ax, entries)
    return ax
