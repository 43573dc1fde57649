"""Figures of a portfolio and its VaR."""

from typing import TYPE_CHECKING

import numpy as np
from sklearn.utils.validation import check_is_fitted

from segvol._input.panel import as_panel
from segvol._typing import Table
from segvol.backtests import TrafficLightTest, backtest_panel, pair_up, read_record, zones
from segvol.plot import _canvas as canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ZONES = {"green": "#CFEBDD", "yellow": "#FBF0B0", "red": "#F3C0AC"}


def plot_value_at_risk(
    returns: Table, value_at_risk: Table = None, ax: "Axes | None" = None, unit: str | None = None
) -> "Axes":
    """The portfolio's returns against minus their VaR, with the breaches marked.

    Give the output of ``StressVaR.transform``, or returns and VaR as for ``segvol.backtest``.

    Parameters
    ----------
    returns : table, Series or array
    value_at_risk : Series, array or float, optional
    ax : matplotlib Axes, optional
    unit : str, optional
        As for :func:`plot_segments`.

    Returns
    -------
    matplotlib Axes
    """
    panel = backtest_panel(returns if value_at_risk is None else pair_up(returns, value_at_risk))
    record, ax = read_record(panel, None), canvas.axes(ax)
    x, breaches = canvas.time_axis(ax, panel)[record.rows], record.breaches
    moves = ax.plot(x, record.returns, color="#808080", lw=0.6)[0]
    limit = ax.plot(x, -record.value_at_risk, color=canvas.BLUE, lw=1.4)[0]
    marks = ax.scatter(
        x[breaches], record.returns[breaches], color=canvas.VERMILION, marker="v", zorder=3
    )
    canvas.amount_axis(ax, canvas.profit_noun(unit), unit)
    count = f"Breaches: {breaches.sum()}"
    canvas.legend(
        ax,
        [
            (moves, f"Portfolio {canvas.profit_noun(unit).lower()}"),
            (limit, "Minus VaR"),
            (marks, count),
        ],
    )
    return ax


def plot_traffic_light(light: TrafficLightTest | Table, ax: "Axes | None" = None) -> "Axes":
    """The number of breaches in the year to each day, over the zones.

    Give a fitted ``TrafficLightTest``, or what its ``fit`` takes.

    Parameters
    ----------
    light : TrafficLightTest or table
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    if not isinstance(light, TrafficLightTest):
        light = TrafficLightTest().fit(light)
    check_is_fitted(light, "breach_history_")
    counts, ax = light.breach_history_, canvas.axes(ax)
    x, by_count = canvas.time_axis(ax, as_panel(counts)), np.arange(light.n_days_ + 1)
    noun = as_panel(counts).spacing.noun
    colours = zones(by_count, light.n_days_, 1 - light.confidence_)
    top = max(counts.max(), by_count[colours != "red"].max() + 1) + 2
    style = {"color": "black", "drawstyle": "steps-post", "marker": "o" if len(x) == 1 else None}
    entries = [(ax.plot(x, counts.to_numpy(), **style)[0], f"Breaches in {light.n_days_} {noun}s")]
    for zone, shade in _ZONES.items():
        if len(inside := by_count[colours == zone]):
            band = ax.axhspan(inside[0] - 0.5, inside[-1] + 0.5, color=shade, lw=0, zorder=0)
            entries.append((band, f"{zone.capitalize()}, from {inside[0]}"))
    ax.set(ylabel="Breaches", ylim=(-0.5, top))
    ax.yaxis.get_major_locator().set_params(integer=True)
    canvas.legend(ax, entries)
    return ax


def plot_weights(weights: Table, ax: "Axes | None" = None, unit: str | None = None) -> "Axes":
    """Daily weights, such as ``MarkowitzRebalancer.predict`` gives.

    The six largest positions are named, and the others are grey.

    Parameters
    ----------
    weights : table of shape (n_days, n_assets)
    ax : matplotlib Axes, optional
    unit : str, optional
        As for :func:`plot_segments`.

    Returns
    -------
    matplotlib Axes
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
    canvas.amount_axis(ax, "Weight", unit)
    canvas.legend(ax, entries)
    return ax
