"""Axes, dates, and Okabe and Ito's colours, which colour-blind readers can tell apart."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from segvol._input.panel import Panel

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

BLUE, ORANGE, SKY, VERMILION, GREY = "#0072B2", "#E69F00", "#56B4E9", "#D55E00", "#555555"
CYCLE = (BLUE, ORANGE, "#009E73", VERMILION, "#CC79A7", "#000000")


def axes(ax: "Axes | None") -> "Axes":
    """The user's axes, or those of a new figure."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(10, 4), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def time_axis(ax: "Axes", panel: Panel) -> np.ndarray:
    """Set up the horizontal axis, and give each row's place on it."""
    ax.margins(x=0)
    if panel.dates is None:
        ax.set_xlabel("Row")
        return np.asarray(panel.days) if panel.days.dtype.kind == "i" else np.arange(len(panel))
    _date_ticks(ax)
    return panel.dates.tz_localize(None).to_numpy()


def _date_ticks(ax: "Axes") -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    fewest, most = (3, 9) if _is_wide(ax) else (2, 6)
    locator = AutoDateLocator(minticks=fewest, maxticks=most)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))


def profit_noun(unit: str | None) -> str:
    """What a day's result is called: a profit if it is money."""
    return "Return" if unit in (None, "%") else "Profit"


def amount_axis(ax: "Axes", label: str, unit: str | None) -> None:
    """Label the vertical axis. With the unit "%", fractions are shown as percent."""
    from matplotlib.ticker import FuncFormatter

    def tick(value: float, _: int | None) -> str:
        return f"{round(100 * value, 10):g}%" if unit == "%" else f"{round(value, 10):,.10g}"

    ax.set_ylabel(label if unit in (None, "%") else f"{label}, {short(unit, 12)}", parse_math=False)
    ax.yaxis.set_major_formatter(FuncFormatter(tick))


def legend(ax: "Axes", entries: Sequence[tuple["Artist", object]]) -> None:
    """A legend under the axes, whose labels are plain text whatever they hold."""
    box = ax.legend(
        [handle for handle, _ in entries],
        ["-"] * len(entries),
        loc="upper center",
        bbox_to_anchor=(0.5, -0.15 if ax.get_xlabel() else -0.09),
        ncols=min(len(entries), 5 if _is_wide(ax) else 2),
        fontsize=None if _is_wide(ax) else "small",
        columnspacing=2 if _is_wide(ax) else 1,
        frameon=False,
    )
    # Set afterwards, since matplotlib drops a label that starts with an underscore.
    for text, (_, label) in zip(box.get_texts(), entries, strict=True):
        text.set(text=short(label, 40), parse_math=False)


def fit_to_width(ax: "Axes") -> None:
    """Choose the dates and the legend anew, after a figure has changed its width."""
    from matplotlib.dates import ConciseDateFormatter

    if isinstance(ax.xaxis.get_major_formatter(), ConciseDateFormatter):
        _date_ticks(ax)
    if (box := ax.get_legend()) is not None:
        labels = [text.get_text() for text in box.get_texts()]
        legend(ax, list(zip(box.legend_handles, labels, strict=True)))


def _is_wide(ax: "Axes") -> bool:
    return bool(ax.figure.get_figwidth() > 6)


def short(label: object, length: int) -> str:
    """A label of printable characters, cut to a length."""
    text = "".join(c if c.isprintable() else " " for c in str(label))
    return text if len(text) <= length else text[: length - 1] + "…"
