"""The figure that sets a stress period beside every twelve months."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np
from sklearn.base import BaseEstimator

from segvol._input.panel import Panel
from segvol.plot import _canvas as canvas
from segvol.plot._breaks import final_step, mark_breaks
from segvol.risk import SEVERITIES, StressVaR

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_severity(
    model: BaseEstimator, ax: "Axes | None" = None, unit: str | None = None
) -> "Axes":
    """The severity of every twelve months, with the breaks, the episodes and the chosen period.

    Each window is drawn at its first day.

    Parameters
    ----------
    model : fitted StressVaR, or a Pipeline that holds one
    ax, unit
        As for :func:`plot_segments`.

    Returns
    -------
    matplotlib Axes
    """
    model = final_step(model)
    if not isinstance(model, StressVaR):
        raise TypeError(f"plot_severity needs a fitted StressVaR, not {type(model).__name__}.")
    severities, days, ax = model.severities(), model.profit_and_loss().index, canvas.axes(ax)
    x = canvas.time_axis(ax, Panel(np.empty((len(days), 0)), days))

    def place(day: Hashable) -> np.generic:
        return x[days.get_loc(day)]

    line = ax.plot(x[: len(severities)], severities.to_numpy(), color=canvas.BLUE, zorder=3)[0]
    entries = [(line, "The next twelve months")]
    for _, chosen in model.candidates_.query("chosen").iterrows():
        ends = place(chosen["start"]), place(chosen["end"])
        ax.axvspan(*ends, color="#FBE3B0", lw=0, zorder=0)
        bar = ax.plot(ends, [chosen["severity"]] * 2, color=canvas.VERMILION, lw=3, zorder=4)[0]
        entries.append((bar, "Stress period"))
    lengths = model.periods_.drop("stress", errors="ignore")["n_days"]
    entries += mark_breaks(ax, x, [0, *lengths.cumsum().tolist()], model)
    strips = [
        ax.axvspan(place(start), place(end), ymax=0.04, facecolor="#CC79A7", edgecolor="white")
        for start, end in zip(model.episodes_["start"], model.episodes_["end"], strict=True)
    ]
    entries += [(strip, "Episode (untested)") for strip in strips[:1]]
    ax.set_xlim(x[0], x[-1])
    ax.set_ylim(min(0, *severities, 0), None)
    canvas.amount_axis(ax, SEVERITIES[str(severities.name)], unit)
    canvas.legend(ax, entries)
    return ax
