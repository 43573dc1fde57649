"""A rolling window of calendar months."""

from numbers import Integral
from typing import ClassVar

from segvol._estimators.parameters import Constraints, Interval
from segvol.risk.periods._base import Rule
from segvol.risk.periods._severity import Span, years
from segvol.risk.periods._survey import Survey


class WorstYear(Rule):
    """``period="worst_year"``: the most severe twelve months, wherever they start.

    Parameters
    ----------
    months : int
        The window's length. Without dates, a year is 250 rows.

    Examples
    --------
    >>> from segvol import StressVaR
    >>> StressVaR(period="worst_year").set_params(period__months=6).period
    WorstYear(months=6)
    """

    needs_breaks: ClassVar[bool] = False
    _parameter_constraints: ClassVar[Constraints] = {
        "months": [Interval(Integral, 1, None, closed="left")]
    }

    def __init__(self, months: int = 12) -> None:
        self.months = months

    def _pick(self, survey: Survey) -> Span:
        panel = survey.panel
        if not (spans := years(panel, self.months)):
            length = "twelve" if self.months == 12 else self.months
            raise ValueError(
                f"period='worst_year' needs {length} months of returns, but X has {len(panel)} "
                f"rows, from {panel.day(0)} to {panel.day(len(panel) - 1)}."
            )
        return survey.severity.worst_of(spans)
