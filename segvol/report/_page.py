"""An assessment as one self-contained HTML page."""

import base64
import hashlib
import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from segvol import plot
from segvol._input.dates import format_day
from segvol._input.notices import collecting, counted
from segvol._version import __version__
from segvol.exceptions import DataWarning, DecidingSpikeWarning
from segvol.portfolio import Book
from segvol.report._assessment import PLAIN, STRESSED, Assessment, method_name, method_words
from segvol.report._findings import Findings
from segvol.report._images import NARROW, WIDE, draw
from segvol.report._saving import save
from segvol.report._verdict import counts_against, verdict
from segvol.risk._names import RULES
from segvol.risk.periods._severity import SEVERITIES

_TEST_NAMES = {
    "kupiec_pof": "Number of breaches (Kupiec)",
    "kupiec_tff": "Time to the first breach (Kupiec)",
    "christoffersen_independence": "Independence (Christoffersen)",
    "christoffersen_conditional_coverage": "Number and independence (Christoffersen)",
    "dq": "Predictability (dynamic quantile)",
    "traffic_light": "Traffic light, latest year",
    "acerbi_szekely": "Shortfall: number and size (Acerbi and Szekely)",
    "shortfall_calibration": "Shortfall and VaR together (Nolde and Ziegel)",
    "exceedance_residuals": "Shortfall: size on breach days (McNeil and Frey)",
}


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
    import jinja2

    model, findings = assessment.stressed, Findings(assessment)
    with collecting() as of_backtests:
        words = verdicts(assessment)
    told = {type(note) for note in notes}
    notes = [*notes, *(n for n in [*assessment.notices, *of_backtests] if type(n) not in told)]
    doubts = [note for note in notes if isinstance(note, DataWarning) and note.casts_doubt]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("segvol.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters.update(
        day=format_day,
        amount=findings.amount,
        with_unit=findings.with_unit,
        share="{:.0%}".format,
        chance=lambda p: "< 0.001" if p < 0.001 else f"{p:.3f}",
    )
    page = environment.get_template("page.html").render(
        assessment=assessment,
        model=model,
        findings=findings,
        book=model.portfolio if isinstance(model.portfolio, Book) else None,
        level=f"{100 * model.confidence:g}%",
        today=findings.today,
        tables=findings.tables,
        method=method_name(model),
        method_name=method_name,
        method_words=method_words,
        severities=SEVERITIES,
        severity=SEVERITIES[str(model.severities().name)],
        verdicts=words,
        against={name: counts_against(t, name == STRESSED) for name, t in assessment.tests.items()},
        test_names=_TEST_NAMES,
        figures=_figures(assessment, findings),
        diagnostics=assessment.diagnostics(),
        notes=list(dict.fromkeys(map(str, notes))),
        doubts=sorted(doubts, key=lambda doubt: not isinstance(doubt, DecidingSpikeWarning)),
        reading=positions,
        settings={**_settings(assessment), **(provenance or {})},
    )
    save(page.encode(errors="replace"), path)


def verdicts(assessment: Assessment) -> dict[str, tuple[str, str]]:
    """The words for the plain and the stressed figures."""
    if not assessment.is_backtested:
        reason = "The backtests were skipped."
        if assessment.row_horizon > 1:
            reason = "The rows overlap, and the tests need rows that do not."
        return {STRESSED: ("Not backtested", reason)}
    names = [name for name in (PLAIN, STRESSED) if name in assessment.tests]
    words = {n: verdict(assessment.tests[n], n == STRESSED, assessment._daily[n]) for n in names}
    return words or {STRESSED: verdict(None)}


def _settings(assessment: Assessment) -> dict[str, Any]:
    model, segmenter = assessment.stressed, assessment.detector[-1]
    rule = RULES.name_of(model.period)
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "scikit-learn"))
    returns = np.ascontiguousarray(assessment.returns.to_numpy(), "<f8")
    return {
        "Last training day": format_day(assessment.training.index[-1]),
        "Period": model.period if isinstance(model.period, int | tuple | list) else rule,
        "Method": method_name(model),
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
    model, returns, unit = assessment.stressed, assessment.returns, findings.unit
    drawings: dict[str, Callable[..., Any]] = {
        "severity": partial(plot.plot_severity, model, unit=unit),
        "segments": partial(plot.plot_segments, findings.profits.sum(axis=1), model, unit=unit),
    }
    segmenter = assessment.detector[-1]
    if len(tests := segmenter.tests_):
        final = tests["accepted"] & tests["split"].isin(segmenter.change_dates_)
        relevance = 2 * (final & (tests["split"] == findings.chosen["start"])) + final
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
