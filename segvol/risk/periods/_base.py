"""What segvol's own period rules share."""

from dataclasses import replace
from typing import ClassVar

import numpy as np
import pandas as pd

from segvol._estimators.parameters import Constraints, check_parameters
from segvol._estimators.stored import Estimator
from segvol._input.panel import as_panel
from segvol._typing import FloatArray, IntArray
from segvol.risk._measures import Tail
from segvol.risk.periods._severity import Severity, Span
from segvol.risk.periods._survey import Survey


class Rule(Estimator):
    """Picks a span from a survey of the profits."""

    _parameter_constraints: ClassVar[Constraints] = {}
    needs_breaks: ClassVar[bool] = True
    # The measure of severity, unless the model names one.
    rank_by: ClassVar[str] = "var_95"
    # These hold for a rule that is used on its own, without :meth:`prepare`.
    _min_rows, _measure, _tail = 125, "", (0.95, "linear", 1)
    _horizon_profits: FloatArray | None = None
    _support: pd.Series | None = None

    def prepare(
        self,
        min_stress_days: int = 125,
        rank_by: str | None = None,
        confidence: float = 0.95,
        quantile: str = "linear",
        horizon: int = 1,
        horizon_profits: FloatArray | None = None,
        support: pd.Series | None = None,
    ) -> None:
        """Take the settings of the model that holds this rule.

        Parameters
        ----------
        min_stress_days, rank_by, confidence, quantile, horizon, horizon_profits, support
            As :class:`segvol.protocols.PeriodRule` lists them.
        """
        self._min_rows, self._measure = min_stress_days, rank_by or ""
        self._tail = confidence, quantile, horizon
        self._horizon_profits, self._support = horizon_profits, support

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
        outcomes, breaks = np.asarray(profits, float), list(map(int, change_points))
        severity = Severity.of(self._measure or self.rank_by, outcomes, Tail(*self._tail))
        if severity.horizon > 1:
            ranked = self._horizon_profits
            if ranked is None or len(ranked) != len(outcomes) - severity.horizon + 1:
                ranked = np.convolve(outcomes, np.ones(severity.horizon), "valid")
            severity = replace(severity, outcomes=ranked)
        support = None if self._support is None else self._support.reindex(breaks).to_numpy()
        bounds = [0, *breaks, len(outcomes)]
        survey = Survey(as_panel(profits), outcomes, severity, bounds, self._min_rows, support)
        start, stop = self._pick(survey)
        return start, stop - 1

    def _pick(self, survey: Survey) -> Span:
        raise NotImplementedError
