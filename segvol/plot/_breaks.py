"""Figures of a segmentation."""

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from segvol._estimators.pipelines import flat_steps
from segvol._input.checks import check_returns
from segvol._input.dates import format_day
from segvol._input.panel import Panel, as_panel
from segvol._typing import Day, Table
from segvol.plot import _canvas as canvas
from segvol.risk import StressVaR, given_span
from segvol.segmentation import (
    FIRM,
    ConsensusSegmenter,
    check_change_points,
    from_labels,
    support_by_row,
)

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

_MOST_LABELS = 25
# The label and the line style of a break, by its firmness.
_LINES = {
    "no vote": ("Break", "--"),
    "firm": ("Firm break", "-"),
    "frail": ("Frail break", "--"),
    "weak": ("Weak break", ":"),
}


def firmness(support: float) -> str:
    """A break's support in words: "firm", "frail", "weak" or "no vote"."""
    if np.isnan(support):
        return "no vote"
    if support >= FIRM:
        return "firm"
    return "frail" if support >= ConsensusSegmenter().min_support else "weak"


def plot_segments(
    returns: Table,
    model: BaseEstimator | ArrayLike,
    stress_period: tuple[Day, Day] | None = None,
    ax: "Axes | None" = None,
    unit: str | None = None,
) -> "Axes":
    """The assets' mean return and spread, with segments shaded and the stress period marked.

    A break's line is solid if its support is 0.75 or more, and dotted if it is below 0.3.

    Parameters
    ----------
    returns : table of shape (n_days, n_assets)
        Starts with the rows that were segmented, and may go on beyond them.
    model : fitted segmenter, Pipeline or StressVaR, or a list of change points
    stress_period : (first day, last day), optional
        By default that of a ``StressVaR``.
    ax : matplotlib Axes, optional
    unit : str, optional
        "%" shows fractions as percent; any other, such as "USD", labels the axis.

    Returns
    -------
    matplotlib Axes
    """
    panel, model = check_returns(returns, "returns", gaps=True), final_step(model)
    bounds, ax = _bounds(model, panel), canvas.axes(ax)
    x = canvas.time_axis(ax, panel)
    entries, noun = [], canvas.profit_noun(unit)
    if len(panel.assets) > 1:
        low, high = (np.nanquantile if np.isnan(panel.values).any() else np.quantile)(
            panel.values, [0.1, 0.9], axis=1
        )
        band = ax.fill_between(x, low, high, color=canvas.SKY, lw=0, zorder=2, rasterized=True)
        entries.append((band, "Middle 80% of assets"))
    mean = np.nanmean(panel.values, axis=1)
    line = ax.plot(x, mean, color="#00395A", lw=0.5, zorder=3, rasterized=True)[0]
    entries.append((line, f"Mean {noun.lower()}" if entries else noun))
    for number, (start, stop) in enumerate(pairwise(bounds)):
        shade = ("#F0F0F0", "#D9D9D9")[number % 2]
        ax.axvspan(x[start], x[min(stop, len(x) - 1)], color=shade, lw=0, zorder=0)
    entries += mark_breaks(ax, x, bounds, model)
    if bounds[-1] < len(x):
        place = {"xycoords": ("data", "axes fraction"), "va": "top", "color": canvas.GREY}
        ax.annotate(" Test days", (x[bounds[-1]], 0.98), **place)
    if stress_period is None and getattr(model, "stress_period_", None) is not None:
        stress_period = stress_rows(model)
    if stress_period is not None:
        start, stop = given_span(tuple(stress_period), panel)
        style = {"facecolor": "#FBE3B0", "edgecolor": canvas.ORANGE, "hatch": "//", "zorder": 1}
        entries.append((ax.axvspan(x[start], x[stop - 1], **style), "Stress period"))
    canvas.amount_axis(ax, noun, unit)
    canvas.legend(ax, entries)
    return ax


def plot_statistic(model: BaseEstimator, test: int = 0, ax: "Axes | None" = None) -> "Axes":
    """The statistic at each split of one tested interval, against its threshold.

    Parameters
    ----------
    model : fitted DoubleCusumSegmenter, or a Pipeline or StressVaR that holds one
    test : int
        A row of its ``tests_``.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    segmenter = final_step(getattr(final_step(model), "segmenter_", model))
    if not hasattr(segmenter, "statistic_path"):
        raise TypeError("plot_statistic needs a fitted DoubleCusumSegmenter, or a model with one.")
    path, ax = segmenter.statistic_path(test), canvas.axes(ax)
    result, x = segmenter.tests_.iloc[test], canvas.time_axis(ax, as_panel(path))
    entries = [(ax.plot(x, path.to_numpy(), color=canvas.BLUE)[0], f"View: {path.name}")]
    if np.isfinite(result["threshold"]):
        entries.append(
            (ax.axhline(result["threshold"], color=canvas.VERMILION, ls="--"), "Threshold")
        )
    at = path.index.get_loc(result["split"])
    peak = ax.plot(x[at], path.iloc[at], "o", color="black")[0]
    verdict = "Break" if result["accepted"] else "Peak, not significant"
    entries.append((peak, f"{verdict}: {format_day(result['split'])}"))
    measures = {"likelihood": "Gain in log-likelihood", "support": "Share of the panels"}
    ax.set_ylabel(measures.get(result["view"], "Double CUSUM statistic"))
    ax.set_ylim(0, 1.08 * np.nanmax([path.max(), result["threshold"], 1e-12]))
    canvas.legend(ax, entries)
    return ax


def plot_correlations(
    returns: Table, model: BaseEstimator | ArrayLike, ax: "Axes | None" = None
) -> "Axes":
    """Each segment's correlation matrix, side by side, over its first day and mean correlation.

    Similar assets are put together, and named if there are at most 25.

    Parameters
    ----------
    returns, model, ax
        As for :func:`plot_segments`.

    Returns
    -------
    matplotlib Axes
    """
    from scipy.cluster.hierarchy import leaves_list, linkage

    panel = check_returns(returns, "returns", gaps=True)
    n_assets, spans = len(panel.assets), list(pairwise(_bounds(final_step(model), panel)))
    if n_assets < 2:
        raise ValueError("Correlations need at least two assets.")
    order = leaves_list(linkage(np.nan_to_num(_correlation(panel.values)), "average"))
    tiles = [_correlation(panel.values[start:stop, order]) for start, stop in spans]
    gap, ax = max(n_assets // 12, 1), canvas.axes(ax)
    padded = [np.pad(tile, ((0, 0), (0, gap)), constant_values=np.nan) for tile in tiles]
    style = {"cmap": "RdBu_r", "vmin": -1, "vmax": 1, "aspect": "auto", "interpolation": "nearest"}
    ax.figure.colorbar(
        ax.imshow(np.hstack(padded)[:, :-gap], **style), ax=ax, label="Correlation", pad=0.02
    )
    means = [pd.Series(tile[np.triu_indices(n_assets, 1)]).mean() for tile in tiles]
    crowded = len(spans) > 7
    labels = [
        f"{panel.day(start)}{chr(10)}{'' if crowded else 'mean '}{mean:.2f}"
        for (start, _), mean in zip(spans, means, strict=True)
    ]
    centres = np.arange(len(spans)) * (n_assets + gap) + (n_assets - 1) / 2
    ax.set_xticks(centres, labels, fontsize=8, rotation=90 * crowded)
    named = order if n_assets <= _MOST_LABELS else order[:0]
    names = [canvas.short(name, 16) for name in panel.assets[named]]
    ax.set_yticks(range(len(named)), names, fontsize=7, parse_math=False)
    ax.set(xlabel="Segment, by its first day", ylabel="" if names else f"{n_assets} assets")
    ax.spines[:].set_visible(False)
    return ax


def mark_breaks(
    ax: "Axes", x: np.ndarray, bounds: list[int], model: object
) -> list[tuple["Artist", str]]:
    """Draw each break in the style of its support, and give the legend's entries."""
    segmenter, breaks = getattr(model, "segmenter_", model), bounds[1:-1]
    entries = {}
    for row, support in zip(
        breaks, support_by_row(segmenter, breaks, bounds[-1])[breaks], strict=True
    ):
        label, style = _LINES[firmness(support)]
        width = 1.2 if style == "-" else 0.8
        entries[label] = ax.axvline(x[row], color=canvas.GREY, lw=width, ls=style)
    return [(entries[label], label) for label, _ in _LINES.values() if label in entries]


def _correlation(rows: np.ndarray) -> np.ndarray:
    if np.isnan(rows).any():
        return pd.DataFrame(rows).corr(min_periods=10).to_numpy()
    centered = rows - rows.mean(axis=0)
    unit = centered / np.maximum(np.linalg.norm(centered, axis=0), 1e-300)
    return unit.T @ unit


def stress_rows(model: StressVaR) -> tuple[int, int]:
    """The first and last row of a model's stress period."""
    days = model.profit_and_loss().index
    first, last = days.get_indexer(list(model.stress_period_ or ()))
    return int(first), int(last)


def final_step(model: BaseEstimator | ArrayLike) -> BaseEstimator:
    """The step of a Pipeline that knows the segments."""
    steps = flat_steps(model)
    return next((step for step in steps if isinstance(step, StressVaR)), steps[-1])


def _bounds(model: BaseEstimator, panel: Panel) -> list[int]:
    """The first row of each segment, then the row after the last."""
    if not hasattr(model, "fit"):
        return [0, *check_change_points(model, len(panel)).tolist(), len(panel)]
    table = getattr(model, "periods_", getattr(model, "segments_", None))
    if table is not None:
        bounds = [0, *table.drop("stress", errors="ignore")["n_days"].cumsum()]
        first = table["start"].iloc[0]
    elif hasattr(model, "labels_"):
        bounds, first = [0, *from_labels(model.labels_), len(model.labels_)], 0
    else:
        raise ValueError(f"This {type(model).__name__} has no segments; fit it first.")
    if bounds[-1] > len(panel) or (panel.dates is not None and first not in (0, panel.days[0])):
        raise ValueError(
            f"returns must start with the {bounds[-1]} rows that the model was fitted to."
        )
    return bounds
