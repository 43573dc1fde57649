"""What ``report`` and ``demo`` print: the answer and the candidates, or every table."""

from argparse import Namespace
from collections.abc import Callable

import pandas as pd

from segvol._input.dates import format_day
from segvol._input.notices import collecting
from segvol.cli._tables import Output
from segvol.report import PLAIN, STRESSED, Findings

_AMOUNTS = ("value_at_risk", "expected_shortfall", "contribution", "profit", "severity", "loss")
_SHARES = ("support", "breadth")


def summary(findings: Findings, options: Namespace) -> Output:
    """CSV and JSON have every table. People get the answer, and more with ``--details``."""
    if options.format != "table":
        return Output(_every_table(findings))
    # A bank compares a vector's VaR with its own engine's, to the cent.
    shown = "{:,.2f}".format if getattr(options, "pnl", None) else findings.today.amounts.with_unit
    tables = {"candidates": findings.choice.candidates, "breaks": findings.choice.breaks}
    if findings.today.is_flat:
        del tables["candidates"]
    if options.details:
        tables = _every_table(findings) | tables | {"latest": findings.measures}
        del tables["headline"]

    def readable(column: pd.Series) -> pd.Series:
        name = str(column.name)
        if name in _SHARES:
            return column.map("{:.0%}".format, na_action="ignore")
        is_amount = name.startswith("var_") or any(word in name for word in _AMOUNTS)
        return column.map(shown) if is_amount else column

    tables = {name: table.apply(readable) for name, table in tables.items() if len(table)}
    return Output(tables, sentences=_sentences(findings, shown))


def _every_table(findings: Findings) -> dict[str, pd.DataFrame]:
    assessment, model = findings.assessment, findings.assessment.stressed
    tables = {"segments": model.periods_, "latest": assessment.latest}
    if assessment.backtests is not None:
        tables["backtests"] = assessment.backtests
        tables["shortfall_backtests"] = assessment.tests[STRESSED].iloc[6:]
    if PLAIN in assessment.tests:
        tables["plain_backtests"] = assessment.tests[PLAIN]
    tables |= {"headline": findings.headline(), "candidates": model.candidates_}
    with collecting(quiet=True):
        tables |= {"episodes": model.episodes_, **findings.tables}
    tables |= {"breaks": findings.choice.breaks, "sensitivity": findings.sensitivity}
    if (review := assessment.review) is not None:
        tables["periods"] = review.periods
        if len(review.desks):
            tables["desk_periods"] = review.desks
    return tables


def _sentences(findings: Findings, shown: Callable[[float], str]) -> list[str]:
    """Those of the page's first screen."""
    assessment, answer, today = findings.assessment, findings.answer, findings.today
    model, review = assessment.stressed, assessment.review
    name = f"{findings.horizon()} {100 * model.confidence:g}% VaR"
    lines = [
        "Stress period: {} to {}".format(*map(format_day, model.stress_period_ or ())),
        f"Stressed {name}: {shown(answer.value_at_risk)}",
    ]
    if today.is_flat:
        lines.append("The book is flat, so its period is arbitrary.")
    else:
        lines.append(
            f"Method: {findings.method_words}. 90% interval, of sampling alone: "
            f"{shown(answer.value_at_risk_lower)} to {shown(answer.value_at_risk_upper)}."
        )
        if findings.is_floored and (own := findings.figures(STRESSED, findings.method)) is not None:
            lines.append(
                f"That is the plain VaR, which is its floor. The period itself gives "
                f"{shown(own['value_at_risk'])} ({findings.method_words})."
            )
        if findings.method != "replay":
            lines.append("A limit or a capital figure should use --method replay.")
        lines.append(findings.choice.start_words)
    if "Every row" in assessment.models:
        lines.append(f"Every row: {shown(assessment.latest.at['Every row', 'value_at_risk'])}")
    if today.alarm is not None and not today.is_flat:
        lines.append(
            f"An alarm is on. A crisis may have begun on {format_day(today.alarm['onset'])}."
        )
    if review is None:
        lines += [f"{findings.check.words[0]}.", findings.check.words[1]]
    else:
        lines.append(
            "Period in force: {} to {}".format(*map(format_day, review.periods.iloc[0, :2]))
        )
        lines.append(review.verdict)
    for name, (headline, failures, facts) in findings.backtests.items():
        lines.append(f"{name or STRESSED} VaR: {headline}. {' '.join(failures or facts[:1])}")
    if not today.is_flat:
        severity = today.severity_words(findings.choice.rank_by)
        lines.append(f"A candidate's severity is its {severity}, by replay.")
    return lines
