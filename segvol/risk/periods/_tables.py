"""The tables in which a fitted model shows its periods."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from segvol._typing import FloatArray
from segvol.risk._measures import value_at_risk
from segvol.risk.periods._severity import Span
from segvol.risk.periods._survey import Survey
from segvol.segmentation import episode_table, span_table

# A break opens an episode if they start within this many rows of each other.
_SAME_ONSET = 10
_OTHER_CRISES = 3


def period_table(
    returns: FloatArray, days: pd.Index, bounds: Sequence[int], stress: Span | None
) -> pd.DataFrame:
    """Each segment, then the stress period, with the 95% and 99% VaR of ``returns``."""
    spans: dict[int | str, Span] = {at: span for at, span in enumerate(pairwise(bounds))}  # noqa: C416
    if stress is not None:
        spans["stress"] = stress
    table = span_table(days, *zip(*spans.values(), strict=True))
    for level in (95, 99):
        table[f"var_{level}"] = [
            value_at_risk(returns[a:b], level / 100) for a, b in spans.values()
        ]
    return table.set_axis(pd.Index(list(spans), dtype=object, name="period"))


def episodes_table(survey: Survey, tested: bool) -> pd.DataFrame:
    """``StressVaR.episodes_``. Unless ``tested``, the survey's bounds are no breaks."""
    breaks = np.array(survey.bounds[1:-1] if tested else [], int)
    opened = [(np.abs(breaks - start) <= _SAME_ONSET).any() for start, *_ in survey.episodes]
    table = episode_table(survey.outcomes, survey.panel.days, survey.episodes)
    return table.assign(significant=np.array(opened, bool))


def _kind(survey: Survey, span: Span) -> str:
    """A span from a break or an episode is a crisis only if the book's volatility rose there."""
    start = span[0]
    if start == 0:
        return "crisis"
    edges = survey.bounds if start in survey.bounds else [0, *survey.stretches]
    before = max(edge for edge in edges if edge < start), start
    return "crisis" if survey.volatility(span) > survey.volatility(before) else "stretch"


def candidate_table(survey: Survey, chosen: Span | None, tested: bool, other: str) -> pd.DataFrame:
    """``StressVaR.candidates_``. ``other`` is the kind of a chosen period that is no rival."""
    kinds: dict[Span, str] = {}
    if len(survey.bounds) > 2:
        kinds[survey.worst_run] = "worst segments"
    if survey.worst_year is not None:
        kinds.setdefault(survey.worst_year, "worst twelve months")
    if chosen is not None:
        kinds.setdefault(chosen, _kind(survey, chosen) if chosen in survey.from_events else other)
    taken = [chosen or survey.worst_year or (0, 0)]
    for start, stop in survey.from_events:
        if len(taken) <= _OTHER_CRISES and all(stop <= a or b <= start for a, b in taken):
            taken.append((start, stop))
            kinds.setdefault((start, stop), _kind(survey, (start, stop)))
    spans = sorted(kinds, key=lambda span: (span != chosen, -survey.severity(span)))

    def origin(span: Span) -> str:
        if span[0] in survey.bounds[1:-1]:
            return "break" if tested else "episode"
        if any(span[0] == first for first, *_ in survey.episodes):
            return "episode"
        return {"given": "given", "worst segments": "first day"}.get(kinds[span], "window")

    table = span_table(survey.panel.days, [s[0] for s in spans], [s[1] for s in spans])
    return table.assign(
        severity=survey.severity.of_each(spans),
        kind=[kinds[span] for span in spans],
        origin=[origin(span) for span in spans],
        chosen=np.array([span == chosen for span in spans], bool),
        support=np.array([survey.support_at(start) for start, _ in spans], float),
    ).rename_axis("candidate")
