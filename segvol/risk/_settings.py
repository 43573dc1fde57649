"""A model's settings as they stood at its fit, and the methods that they make."""

from dataclasses import dataclass

import numpy as np

from segvol._estimators.copies import copy_of
from segvol._estimators.hooks import prepare
from segvol._typing import BoolArray, FloatArray
from segvol.portfolio import Position, to_earnings
from segvol.protocols import CovarianceEstimator, VaRMethod, require
from segvol.risk._engine import Engine
from segvol.risk._measures import Tail, overlapping
from segvol.risk._names import METHODS
from segvol.risk._training import History
from segvol.risk.periods._severity import Severity, Span
from segvol.risk.periods._survey import Survey


@dataclass(frozen=True)
class Settings:
    """``floors`` says whether the plain VaR is a floor, and ``is_given`` whether the period is."""

    method: VaRMethod | str
    confidence: float
    quantile: str
    horizon: int
    window: int
    root: str
    covariance: CovarianceEstimator | None
    rank_by: str
    min_stress_days: int
    floors: bool
    is_given: bool

    @property
    def tail(self) -> Tail:
        """The loss that is asked for."""
        return Tail(float(self.confidence), self.quantile, int(self.horizon))

    def survey(
        self,
        history: History,
        moves: FloatArray,
        position: Position,
        bounds: list[int],
        support: FloatArray | None = None,
    ) -> Survey:
        """The periods of a position. It and the ``moves`` are on the history's needed columns."""
        compounds = history.compounds[history.needed]
        outcomes = ranked = position.profits(to_earnings(moves, compounds))
        if self.rank_by == "value_at_risk" and self.horizon > 1:
            if self.horizon > len(moves):
                raise ValueError(f"X has too few rows ({len(moves)}) for horizon={self.horizon}.")
            ranked = position.profits(to_earnings(overlapping(moves, self.horizon), compounds))
        severity = Severity.of(self.rank_by, ranked, self.tail)
        return Survey(history.given, outcomes, severity, bounds, self.min_stress_days, support)

    def new_methods(
        self, history: History, priced: BoolArray, mixes_units: bool
    ) -> list[VaRMethod]:
        """Unfitted: the model's own, and then the plain one that is its floor."""
        given, needed, methods = history.given, history.needed, []
        for _ in range(1 + self.floors):
            method = METHODS.make(self.method) if isinstance(self.method, str) else self.method
            require(method, VaRMethod, "method")
            method = copy_of(method)
            prepare(
                method,
                window=self.window,
                root=self.root,
                covariance=self.covariance,
                training=history.moves,
                compounds=history.compounds[needed],
                priced=priced[needed],
                assets=None if given.columns is None else given.columns[needed],
                mixes_units=mixes_units,
            )
            methods.append(method)
        return methods

    def fitted_engine(
        self, history: History, span: Span | None, priced: BoolArray, mixes_units: bool
    ) -> Engine:
        """With methods fitted to this stress period."""
        methods = self.new_methods(history, priced, mixes_units)
        for method, stress in zip(methods, stress_days(history, span), strict=False):
            method.fit(stress)
        return self.engine(history, methods)

    def engine(self, history: History, methods: list[VaRMethod]) -> Engine:
        """With methods that are fitted. Only the matrix form gains from threads."""
        is_safe = bool(getattr(methods[0], "thread_safe", False))
        in_matrix_form = self.root != "portfolio"
        on_threads = is_safe and in_matrix_form and self.covariance is None
        return Engine(history, methods, self.tail, self.window, in_matrix_form, on_threads)


def stress_days(history: History, span: Span | None) -> tuple[FloatArray | None, None]:
    """What a model's own method is fitted to, and what its floor is."""
    return None if span is None else np.array(history.moves[slice(*span)]), None
