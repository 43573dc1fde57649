"""One desk's rows of a daily log's history, by date."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from segvol._input.panel import Panel
from segvol.plot._canvas import (
    BLUE,
    GREY,
    ORANGE,
    SKY,
    VERMILION,
    amount_axis,
    axes,
    legend,
    time_axis,
)

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

# Up to this many days, each is marked with a dot.
_FEW_DAYS = 70
_LINES = {"stressed_var": ("Stressed VaR", BLUE), "plain_var": ("Plain VaR", SKY)}


def draw_risk(rows: pd.DataFrame, unit: str | None, ax: "Axes") -> None:
    """The stressed and the plain VaR, with their limits, the alarms and any new stress period."""
    days = _frame(ax, rows, "VaR", unit)
    was_run = rows["stressed_var"].notna().to_numpy()
    runs, days = rows[was_run], days[was_run]
    entries: list[tuple[Artist, str]] = []
    # A broken limit is marked on its own line or, if that is not drawn, on the stressed VaR.
    heights = runs["stressed_var"]
    for name, (label, colour) in _LINES.items():
        marker = "." if len(runs) <= _FEW_DAYS else ""
        entries += [(ax.plot(days, runs[name], color=colour, marker=marker)[0], label)]
        if (limit := runs.get(f"{name}_limit")) is not None and limit.notna().any():
            style = {"color": colour, "linestyle": "--", "marker": "_" if limit.count() < 3 else ""}
            entries += [(ax.step(days, limit, where="mid", linewidth=1, **style)[0], "Its limit")]
            heights = heights.mask(runs[name] > limit, runs[name])
    if (broken := runs["limit_broken"].fillna(False).to_numpy(bool)).any():
        marks = ax.scatter(days[broken], heights[broken], 28, VERMILION, marker="x", zorder=3)
        entries += [(marks, "Limit broken")]
    if (is_on := runs["alarm"].fillna(False).to_numpy(bool)).any():
        edges, half = np.flatnonzero(np.diff(np.r_[0, is_on, 0])), np.timedelta64(12, "h")
        spans = [
            ax.axvspan(days[a] - half, days[b - 1] + half, color=ORANGE, alpha=0.2, linewidth=0)
            for a, b in zip(edges[::2], edges[1::2], strict=True)
        ]
        entries += [(spans[0], "Alarm")]
    if len(changes := days[changes_of_basis(runs).to_numpy()][1:]):
        lines = [ax.axvline(day, color=GREY, linestyle=":", linewidth=1) for day in changes]
        entries += [(lines[0], "New settings")]
    ax.set_ylim(bottom=min(runs[list(_LINES)].min(axis=None), 0))
    legend(ax, entries)


def draw_profits(rows: pd.DataFrame, unit: str | None, ax: "Axes") -> None:
    """Each day's profit against the one-day VaR that covered it."""
    days = _frame(ax, rows, "Profit", unit)
    width = float(np.clip(200 / len(rows), 0.5, 6))
    entries = [(ax.vlines(days, 0, rows["profit"].fillna(0), GREY, linewidth=width), "Profit")]
    line = ax.step(days, -rows["tested_var"], where="mid", color=SKY)[0]
    entries += [(line, "Minus the one-day VaR")]
    if rows["actual_profit"].notna().any():
        entries += [(ax.scatter(days, rows["actual_profit"], 9, BLUE, zorder=3), "Actual profit")]
    for kind, label, fill in (("", "Breach", VERMILION), ("actual_", "Actual breach", "none")):
        if (hit := rows[f"{kind}breach"].fillna(False).to_numpy(bool)).any():
            style = {"facecolor": fill, "edgecolor": VERMILION, "s": 70 if kind else 26}
            entries += [
                (ax.scatter(days[hit], rows[f"{kind}profit"][hit], zorder=4, **style), label)
            ]
    ax.axhline(0, color=GREY, linewidth=0.5)
    legend(ax, entries)


def changes_of_basis(runs: pd.DataFrame) -> pd.Series:
    """Whether each run is the first on its period and settings."""
    names = ["stress_start", "stress_end", "method", "confidence", "horizon", "currency"]
    basis = runs[names].map(str)
    return (basis != basis.shift()).any(axis=1)


def _frame(ax: "Axes", rows: pd.DataFrame, label: str, unit: str | None) -> np.ndarray:
    """Set up the axes, at least a week wide so that no tick falls within a day."""
    days = time_axis(axes(ax), Panel(np.empty((len(rows), 0)), rows.index))
    span = days[-1] - days[0]
    margin = max(span / 60, (np.timedelta64(168, "h") - span) / 2, np.timedelta64(12, "h"))
    ax.set_xlim(days[0] - margin, days[-1] + margin)
    # The month and year in the corner would run into the legend; the page gives the dates.
    ax.xaxis.offsetText.set_visible(False)
    ax.figure.set_figheight(2.7)
    amount_axis(ax, label, unit)
    return days
