"""An assessment as one self-contained HTML page."""

import base64
import hashlib
import io
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from segvol import plot
from segvol._input.dates import format_day
from segvol._input.panel import as_panel
from segvol._version import __version__
from segvol.report._assessment import STRESSED, Assessment
from segvol.report._saving import save
from segvol.report._verdict import verdict

_TEST_NAMES = {
    "kupiec_pof": "Number of breaches (Kupiec)",
    "kupiec_tff": "Time to the first breach (Kupiec)",
    "christoffersen_independence": "Independence (Christoffersen)",
    "christoffersen_conditional_coverage": "Number and independence (Christoffersen)",
    "dq": "Predictability (dynamic quantile)",
    "traffic_light": "Traffic light",
}
# Weights that add up to more than this, in absolute value, are taken as amounts of money.
_MOST_LEVERAGE = 50


def write_report(
    assessment: Assessment,
    path: str | os.PathLike[str],
    notes: Sequence[str] = (),
    provenance: Mapping[str, str] | None = None,
) -> None:
    """Write the report. An earlier file at ``path`` is replaced only by a complete new one.

    Parameters
    ----------
    assessment : Assessment
        From :func:`assess`, of returns in fractions.
    path : path
    notes : list of str
        What was done to the data.
    provenance : dict, optional
        More rows for the table of settings, such as the input files.
    """
    import jinja2

    model, returns = assessment.stressed, assessment.returns
    weights = model._holdings.after(as_panel(returns))
    in_money = np.abs(weights).sum() > _MOST_LEVERAGE or returns.abs().mean().median() > 0.2
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("segvol.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters.update(
        day=format_day,
        amount=("{:,.2f}" if in_money else "{:.2%}").format,
        percent="{:.2%}".format,
        chance=lambda p: "< 0.001" if p < 0.001 else f"{p:.3f}",
    )
    parts = pd.DataFrame({"weight": weights, "part": model.contributions(assessment.later)})
    page = environment.get_template("page.html").render(
        assessment=assessment,
        model=model,
        level=f"{100 * model.confidence:g}%",
        in_money=in_money,
        verdict=verdict(assessment.backtests),
        test_names=_TEST_NAMES,
        breaches={
            name: int((daily["portfolio_return"] < -daily["value_at_risk"]).sum())
            for name, daily in assessment.daily.items()
        },
        parts=parts.iloc[np.argsort(-parts["part"].abs().to_numpy(), kind="stable")],
        figures=_figures(assessment),
        diagnostics=assessment.diagnostics(),
        notes=notes,
        settings={**_settings(assessment), **(provenance or {})},
    )
    save(page.encode(errors="replace"), path)


def _settings(assessment: Assessment) -> dict[str, Any]:
    model, segmenter = assessment.stressed, assessment.stressed.segmenter_[-1]
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "scikit-learn"))
    returns = np.ascontiguousarray(assessment.returns.to_numpy(), "<f8")
    return {
        "Last training day": format_day(assessment.training.index[-1]),
        "Method": model.method,
        "Confidence": model.confidence,
        "Window": f"{model.window} rows",
        "Shortest stress period": f"{model.min_stress_days} rows",
        "Shortest segment": f"{segmenter.min_segment_length_} rows",
        "Detector's alpha": segmenter.threshold.alpha,
        "Seed": segmenter.random_state,
        "Version": f"segvol {__version__} ({libraries})",
        "SHA-256 of the returns": hashlib.sha256(returns.tobytes()).hexdigest(),
    }


def _figures(assessment: Assessment) -> dict[str, str]:
    model, returns = assessment.stressed, assessment.returns
    drawings: dict[str, Callable[..., Any]] = {
        "segments": partial(plot.plot_segments, returns, model)
    }
    segmenter = model.segmenter_[-1]
    if len(tests := segmenter.tests_):
        start = model.periods_.loc["stress", "start"]
        final = tests["accepted"] & tests["split"].isin(segmenter.change_dates_)
        relevance = 2 * (final & (tests["split"] == start)) + final
        drawings["statistic"] = partial(plot.plot_statistic, model, int(relevance.argmax()))
    if returns.shape[1] > 1:
        drawings["correlations"] = partial(plot.plot_correlations, returns, model)
    if assessment.daily:
        drawings["value_at_risk"] = partial(plot.plot_value_at_risk, assessment.daily[STRESSED])
        if model._holdings.fixed is None:
            weights = model._holdings.on(as_panel(assessment.later))
            table = as_panel(assessment.later).table(weights)
            drawings["weights"] = partial(plot.plot_weights, table)
    return {
        name: "data:image/svg+xml;base64," + base64.b64encode(draw(d, "svg")).decode()
        for name, d in drawings.items()
    }


def draw(drawing: Callable[..., Any], file_format: str) -> bytes:
    """An image file of what ``drawing`` puts on its ``ax``; the same bytes every time."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    file = io.BytesIO()
    # Text stays text in an SVG, so the browser's fonts draw the scripts that matplotlib's lack.
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "segvol"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure = Figure(figsize=(9, 3.6), dpi=150, layout="constrained")
        drawing(ax=figure.subplots())
        figure.savefig(file, format=file_format, metadata={"Date": None, "Creator": None})
    return file.getvalue()
