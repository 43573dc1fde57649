"""An assessment as one self-contained HTML page."""

import base64
import hashlib
import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from importlib.metadata import version

import numpy as np
import pandas as pd

from segvol import plot
from segvol._input.dates import format_day
from segvol._input.notices import collecting, counted
from segvol._version import __version__
from segvol.exceptions import DataWarning, DecidingSpikeWarning
from segvol.portfolio import Book
from segvol.report._assessment import PLAIN, STRESSED, Assessment
from segvol.report._findings import Findings
from segvol.report._images import NARROW, WIDE, draw
from segvol.report._interval import has_formula
from segvol.report._saving import save
from segvol.report._templates import template
from segvol.report._verdict import TEST_NAMES, counts_against
from segvol.risk import RULES
from segvol.segmentation import FIRM, ConsensusSegmenter

# The committee's part lists so many desks, the largest first. The annex has them all.
_MOST_DESKS = 6


def write_report(
    assessment: Assessment,
    path: str | os.PathLike[str],
    notes: Sequence[str | Warning] = (),
    provenance: Mapping[str, str] | None = None,
    positions: pd.DataFrame | None = None,
) -> None:
    """Write the report. An earlier file at ``path`` is replaced only by a complete new one.

    Parameters
    ----------
    assessment : Assessment
        From :func:`assess`, of a book's moves or of returns in fractions.
    path : path
    notes : list of str or warnings
        What was done to the data, such as the warnings caught while they were read. The
        assessment's own are added. Those that could change a figure go on the first screen.
    provenance : dict, optional
        More rows for the table of settings, such as the input files.
    positions : DataFrame, optional
        A table of how the positions were read, as ``segvol positions`` prints it.
    """
    write_findings(Findings(assessment), path, notes, provenance, positions)


def write_findings(
    findings: Findings,
    path: str | os.PathLike[str],
    notes: Sequence[str | Warning],
    provenance: Mapping[str, str] | None,
    positions: pd.DataFrame | None,
) -> None:
    """:func:`write_report`, for a caller that goes on to print the same findings."""
    assessment, model = findings.assessment, findings.assessment.stressed
    with collecting() as of_backtests:
        judgements = findings.backtests
    told = {type(note) for note in notes}
    notes = [*notes, *(n for n in [*assessment.notices, *of_backtests] if type(n) not in told)]
    doubts = [note for note in notes if isinstance(note, DataWarning) and note.casts_doubt]
    layout = template(
        "page.html",
        amount=findings.today.amounts.bare,
        with_unit=findings.today.amounts.with_unit,
        chance=lambda p: "" if pd.isna(p) else "< 0.001" if p < 0.001 else f"{p:.3f}",
    )
    page = layout.render(
        assessment=assessment,
        model=model,
        findings=findings,
        book=model.portfolio if isinstance(model.portfolio, Book) else None,
        level=f"{100 * model.confidence:g}%",
        today=findings.today,
        tables=findings.tables,
        choice=findings.choice,
        review=assessment.review,
        unit=findings.today.amounts.unit,
        method=findings.method,
        has_formula=has_formula(model),
        severity=findings.today.severity_words(findings.choice.rank_by),
        judgements=judgements,
        firm=FIRM,
        least_support=ConsensusSegmenter().min_support,
        most_desks=_MOST_DESKS,
        against={name: counts_against(t, name == STRESSED) for name, t in assessment.tests.items()},
        test_names=TEST_NAMES,
        figures=_figures(assessment, findings),
        diagnostics=assessment.diagnostics(),
        notes=list(dict.fromkeys(map(str, notes))),
        doubts=sorted(doubts, key=lambda doubt: not isinstance(doubt, DecidingSpikeWarning)),
        reading=positions,
        settings={**_settings(findings), **(provenance or {})},
    )
    save(page.encode(errors="replace"), path)


def _settings(findings: Findings) -> dict[str, object]:
    assessment = findings.assessment
    model, segmenter = assessment.stressed, assessment.detector[-1]
    period = model.period if isinstance(model.period, int) else RULES.name_of(model.period)
    if isinstance(model.period, tuple | list):
        period = " to ".join(map(format_day, model.period))
    method, words = findings.method, findings.method_words
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "scikit-learn"))
    returns = np.ascontiguousarray(assessment.returns.to_numpy(), "<f8")
    return {
        "Last training day": format_day(assessment.training.index[-1]),
        "Period": period,
        "Method": method if method == words else f"{method} ({words})",
        "Floor": model.floor,
        "Horizon": counted(model.horizon, "row"),
        "Quantile": model.quantile,
        "Confidence": model.confidence,
        "Window": f"{model.window} rows",
        "Shortest stress period": f"{model.min_stress_days} rows",
        "Shortest segment": f"{segmenter.min_segment_length_} rows",
        "Detector's alpha": segmenter.threshold.alpha,
        "Seed": segmenter.random_state,
        "Version": f"segvol {__version__} ({libraries})",
        "SHA-256 of the returns": hashlib.sha256(returns.tobytes()).hexdigest(),
    }


def _figures(assessment: Assessment, findings: Findings) -> dict[str, list[str]]:
    """Each figure for a wide page, and for a phone."""
    model, returns, unit = assessment.stressed, assessment.returns, findings.today.amounts.unit
    drawings: dict[str, Callable[..., object]] = {
        "severity": partial(plot.plot_severity, model, unit=unit),
        "segments": partial(plot.plot_segments, findings.today.total, model, unit=unit),
    }
    segmenter = assessment.detector[-1]
    if len(tests := segmenter.tests_):
        final = tests["accepted"] & tests["split"].isin(segmenter.change_dates_)
        relevance = 2 * (final & (tests["split"] == findings.choice.chosen["start"])) + final
        drawings["statistic"] = partial(plot.plot_statistic, model, int(relevance.argmax()))
    if (monitor := findings.today.monitor) is not None:
        watched = findings.today.watched.iloc[findings.today.n_learned :]
        drawings["evidence"] = partial(plot.plot_evidence, monitor, watched)
    if returns.shape[1] > 1:
        drawings["correlations"] = partial(plot.plot_correlations, returns, model)
    for name in assessment.tests:
        drawings[name] = partial(plot.plot_value_at_risk, assessment._daily[name], unit=unit)
    if PLAIN in assessment.tests:
        drawings["light"] = partial(plot.plot_traffic_light, assessment._daily[PLAIN])
    rebalances = model.portfolio_ is not None and hasattr(model.portfolio_, "forecast")
    if assessment._daily and rebalances:
        filled = returns if model.imputer_ is None else model.imputer_.transform(returns)
        weights = model.portfolio_.predict(filled.loc[assessment._daily[STRESSED].index].fillna(0))
        drawings["weights"] = partial(plot.plot_weights, weights, unit=unit)
    return {
        name: [
            "data:image/svg+xml;base64," + base64.b64encode(file).decode()
            for file in draw(drawing, "svg", [WIDE] if name == "correlations" else [WIDE, NARROW])
        ]
        for name, drawing in drawings.items()
    }
