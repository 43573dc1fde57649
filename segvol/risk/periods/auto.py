"""The default rule: a period that starts at an event, and is as severe as any twelve months."""

from numbers import Integral
from typing import ClassVar

import numpy as np

from segvol._estimators.parameters import Constraints, Interval
from segvol.risk.periods._base import Rule
from segvol.risk.periods._severity import Severity, Span, years
from segvol.risk.periods._survey import Survey
from segvol.segmentation import FIRM

# The period has at least this share of the volatility of period="worst_year".
AS_VOLATILE = 0.95
# A start at a break is preferred to one at an episode, and a firm one to both, if nearly as severe.
NEARLY = 0.98


class AutomaticPeriod(Rule):
    """``period="auto"``: a period that starts at an event, and is never milder than the worst year.

    It is the first of these that is as severe as the worst twelve months, and nearly as volatile:

    1. The worst run of segments, or a more volatile one that starts inside it and is within 2%.
    2. The worst stretch from a break, if it is within 2% of the worst from an episode.
    3. The worst stretch from an episode.
    4. Those twelve months.

    If that does not start at a firm break, with a support of 0.75 or more, and a later one that
    does is within 2% of it, that one is taken.

    Parameters
    ----------
    months : int
        The length of the rolling window that it must match.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from segvol.risk import AutomaticPeriod
    >>> profits = pd.Series(np.random.default_rng(0).normal(size=600) * np.repeat([1, 4, 1], 200))
    >>> AutomaticPeriod().choose(profits, [200, 400])
    (200, 399)
    """

    rank_by: ClassVar[str] = "expected_shortfall"
    floors: ClassVar[bool] = True
    _parameter_constraints: ClassVar[Constraints] = {
        "months": [Interval(Integral, 1, None, closed="left")]
    }

    def __init__(self, months: int = 12) -> None:
        self.months = months

    def _pick(self, survey: Survey) -> Span:
        n_rows, least, severity = len(survey.panel), survey.min_rows, survey.severity
        windows = self._windows(survey)
        worst = severity.worst_of(windows)
        floor, volatile = severity(worst), self._least_volatility(survey)
        runs = self._runs(survey) if len(survey.bounds) > 2 else []
        from_events = sorted(
            survey.from_events,
            key=lambda span: -severity(span) / (NEARLY if span[0] in survey.bounds else 1),
        )
        fit = [
            span
            for span in (*runs, *from_events, worst)
            if severity(span) >= floor and survey.volatility(span) >= volatile
        ]
        if fit:
            near = (span for span in fit if severity(span) >= NEARLY * severity(fit[0]))
            return next((span for span in near if survey.support_at(span[0]) >= FIRM), fit[0])
        spans = [*((row, row + least) for row in range(n_rows - least + 1)), *windows]
        severe = [spans[at] for at in np.flatnonzero(severity.of_each(spans) >= floor)]
        return max(severe, key=survey.volatility)

    def _runs(self, survey: Survey) -> list[Span]:
        """The worst run and its near equals, the most volatile first.

        Runs that share their worst days tie, whether calm or stress fills the rest of them.
        """
        worst, runs = survey.worst_run, [survey.worst_run]
        for start in (start for start in survey.bounds if worst[0] < start < worst[1]):
            stops = [stop for stop in survey.bounds if stop >= start + survey.min_rows]
            runs += [(start, stop) for stop in stops[:1]]
        least = NEARLY * survey.severity(worst)
        near = [run for run in runs if run == worst or survey.severity(run) >= least]
        return sorted(near, key=survey.volatility, reverse=True)

    def _windows(self, survey: Survey) -> list[Span]:
        """Every twelve months, lengthened to the fewest rows that a period may have."""
        n_rows, least = len(survey.panel), survey.min_rows
        spans = survey.years if self.months == 12 else years(survey.panel, self.months)
        lengthened = [(start, max(stop, start + least)) for start, stop in spans]
        return [span for span in lengthened if span[1] <= n_rows] or [(0, n_rows)]

    def _least_volatility(self, survey: Survey) -> float:
        """One crash can make a calm period severe, but a restated VaR rests on its volatility."""
        usual = Severity.of("var_95", survey.outcomes).worst_of(self._windows(survey))
        return AS_VOLATILE * survey.volatility(usual)
