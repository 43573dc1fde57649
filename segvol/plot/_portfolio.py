"""Figures of a portfolio and its VaR."""

from typing import Any

import numpy as np

from segvol._input.panel import as_panel
from segvol._typing import Table
from segvol.backtests._input import pair_up, read_record
from segvol.plot import _canvas as canvas


def plot_value_at_risk(returns: Table, value_at_risk: Any = None, ax: Any = None) -> Any:
    """The portfolio's returns against minus their VaR, with the breaches marked.

    Give the output of ``StressVaR.transform``, or returns and VaR as for ``segvol.backtest``.
    """
    panel = as_panel(returns if value_at_risk is None else pair_up(returns, value_at_risk))
    record, ax = read_record(panel, None), canvas.axes(ax)
    x, breaches = canvas.time_axis(ax, panel[record.skipped :]), record.breaches
    moves = ax.plot(x, record.returns, color="#808080", lw=0.6)[0]
    limit = ax.plot(x, -record.value_at_risk, color=canvas.BLUE, lw=1.4)[0]
    marks = ax.scatter(
        x[breaches], record.returns[breaches], color=canvas.VERMILION, marker="v", zorder=3
    )
    ax.set_ylabel("Return")
    canvas.percent_axis(ax, record.returns)
    count = f"Breaches: {breaches.sum()}"
    canvas.legend(ax, [(moves, "Portfolio return"), (limit, "Minus VaR"), (marks, count)])
    return ax


def plot_weights(weights: Table, ax: Any = None) -> Any:
    """Daily weights, such as ``MarkowitzRebalancer.predict`` gives.

    The six largest positions are named, and the others are grey.
    """
    panel, ax = as_panel(weights, "weights"), canvas.axes(ax)
    if np.isnan(panel.values).all():
        raise ValueError("weights is all NaN: no day has enough earlier rows.")
    x = canvas.time_axis(ax, panel)
    order = np.argsort(-np.nansum(np.abs(panel.values), axis=0), kind="stable")
    named, others = np.split(order, [len(canvas.CYCLE)])
    entries = []
    for asset, colour, dash in zip(named, canvas.CYCLE, ("-", "--") * 3, strict=False):
        style = {"color": colour, "ls": dash, "lw": 1.4, "zorder": 3, "drawstyle": "steps-post"}
        entries.append((ax.plot(x, panel.values[:, asset], **style)[0], panel.assets[asset]))
    if len(others):
        style = {"color": "#C8C8C8", "lw": 0.5, "drawstyle": "steps-post", "rasterized": True}
        entries.append((ax.plot(x, panel.values[:, others], **style)[0], f"{len(others)} others"))
    ax.axhline(0, color=canvas.GREY, lw=0.6)
    ax.set_ylabel("Weight")
    canvas.percent_axis(ax, panel.values / 10)
    canvas.legend(ax, entries)
    return ax
