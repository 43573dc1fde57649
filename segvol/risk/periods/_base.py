"""What segvol's own period rules share."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd

from segvol._estimators.parameters import check_parameters
from segvol._estimators.stored import Estimator
from segvol._input.panel import as_panel
from segvol._typing import IntArray
from segvol.risk.periods._severity import Severity, Span
from segvol.risk.periods._survey import Survey

_MIN_ROWS = 125


class Rule(Estimator):
    """Picks a span from a survey. In a model, that has its ``rank_by`` and ``min_stress_days``."""

    _parameter_constraints: ClassVar[dict[str, Any]] = {}
    needs_breaks: ClassVar[bool] = True
    # The measure of severity, unless the model names one.
    rank_by: ClassVar[str] = "var_95"
    _survey: Survey | None = None

    def choose(self, profits: pd.Series, change_points: IntArray, /) -> tuple[int, int]:
        """The stress period.

        Parameters
        ----------
        profits : Series
            Of the latest positions, on each day.
        change_points : array of int
            The first row of each segment but the first.

        Returns
        -------
        first, last : int
            Its rows, both included.
        """
        check_parameters(self)
        outcomes, survey = np.asarray(profits, float), self._survey
        bounds = [0, *map(int, change_points), len(outcomes)]
        if survey is None or not np.array_equal(survey.outcomes, outcomes):
            severity = Severity.of(self.rank_by, outcomes)
            min_rows = _MIN_ROWS if survey is None else survey.min_rows
            survey = Survey(as_panel(profits), outcomes, severity, bounds, min_rows)
        elif survey.bounds != bounds:
            survey = Survey(survey.panel, outcomes, survey.severity, bounds, survey.min_rows)
        start, stop = self._pick(survey)
        return start, stop - 1

    def _pick(self, survey: Survey) -> Span:
        raise NotImplementedError
