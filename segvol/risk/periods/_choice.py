"""From whatever ``period`` is given to a span."""

from collections.abc import Hashable
from numbers import Integral

import numpy as np
import pandas as pd

from segvol._estimators.hooks import prepare
from segvol._input.checks import MIN_ROWS
from segvol.protocols import PeriodRule, require
from segvol.risk.periods._given import given_span, numbered_segment
from segvol.risk.periods._severity import Span
from segvol.risk.periods._survey import Survey

Period = PeriodRule | int | tuple[Hashable, Hashable] | list[Hashable] | None
"""The ``period`` of a model, once a name has been replaced by its rule."""


def is_rule(period: object) -> bool:
    """Whether the period follows from the profits, and is not given."""
    return not (period is None or isinstance(period, (Integral, tuple, list)))


def needs_breaks(period: Period) -> bool:
    """Whether the period depends on the segments."""
    if is_rule(period):
        return bool(getattr(period, "needs_breaks", True))
    return isinstance(period, Integral)


def choose_span(period: Period, survey: Survey) -> Span | None:
    """The rows of the stress period; ``None`` for the plain VaR."""
    if period is None:
        return None
    if isinstance(period, (tuple, list)):
        span = given_span(period, survey.panel, must_cover="The stress period")
    elif isinstance(period, (int, Integral)):
        span = numbered_segment(int(period), survey.bounds)
    else:
        span = _by_rule(period, survey)
    if span[1] - span[0] < MIN_ROWS:
        raise ValueError(
            f"period={period!r} holds {span[1] - span[0]} rows, and a VaR needs at least "
            f"{MIN_ROWS}. For the profit of a short event, use the model's replay."
        )
    return span


def _by_rule(rule: PeriodRule, survey: Survey) -> Span:
    require(rule, PeriodRule, "period", "Or give a name, two days or a segment's number.")
    breaks, severity = np.array(survey.bounds[1:-1], np.int64), survey.severity
    support = pd.Series([survey.support_at(row) for row in breaks], breaks, float, "support")
    prepare(
        rule,
        min_stress_days=survey.min_rows,
        rank_by=severity.name,
        confidence=severity.tail.confidence,
        quantile=severity.tail.quantile,
        horizon=severity.horizon,
        horizon_profits=severity.outcomes.copy(),
        support=support,
    )
    chosen = rule.choose(survey.profits, breaks)
    return checked_span(chosen, len(survey.panel), type(rule).__name__)


def checked_span(chosen: object, n_rows: int, name: str) -> Span:
    """The span of a rule's first and last row."""
    rows = np.asarray(chosen)
    if rows.shape != (2,) or rows.dtype.kind not in "iu" or not 0 <= rows[0] <= rows[1] < n_rows:
        raise ValueError(
            f"{name}.choose must give the first and the last row as positions from 0 to "
            f"{n_rows - 1}; it gave {chosen!r}."
        )
    return int(rows[0]), int(rows[1]) + 1
