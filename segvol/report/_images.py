"""A figure as image files, the same bytes every time."""

import io
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from segvol.plot import fit_to_width

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Inches, for a page and for a phone.
WIDE, NARROW = 9.0, 4.6
# Text stays text in an SVG, so that the browser draws scripts which matplotlib's fonts lack. No
# figure has a title; fixing its position saves matplotlib the time to lay one out.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "segvol", "axes.titley": 1.0}


def draw(
    drawing: Callable[..., object], file_format: str, widths: Sequence[float] = (WIDE,)
) -> list[bytes]:
    """A file for each width, of what ``drawing`` puts on its ``ax``."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    files = []
    with rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure = Figure(figsize=(widths[0], 3.4), dpi=150)
        drawing(ax=(ax := figure.subplots()))
        for width in widths:
            if width != figure.get_figwidth():
                figure.set_figwidth(width)
                fit_to_width(ax)
            _lay_out(figure)
            file = io.BytesIO()
            figure.savefig(file, format=file_format, metadata={"Date": None, "Creator": None})
            files.append(file.getvalue())
    return files


def _lay_out(figure: "Figure") -> None:
    """Lay the figure out once. A layout engine on the figure would draw it twice more."""
    from matplotlib.layout_engine import TightLayoutEngine
    from matplotlib.ticker import FixedLocator

    for ax in figure.axes:
        # matplotlib would choose the ticks anew a dozen times.
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_locator(FixedLocator(axis.get_majorticklocs().tolist()))
            # It would also measure every tick to place the axis label, even an empty one.
            if not axis.get_label_text():
                axis.set_label_coords(0.5, 0.5)
        for spine in ax.spines.values():
            spine.set_in_layout(False)
    TightLayoutEngine(pad=0.4).execute(figure)
