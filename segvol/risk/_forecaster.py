"""Everything that a fitted ``StressVaR`` needs to give a figure, fixed when it is fitted."""

from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from segvol._compute.parallel import Workers, blas_threads
from segvol._input.checks import list_assets, varies
from segvol._input.notices import tell
from segvol._input.panel import Panel
from segvol._typing import BoolArray, FloatArray
from segvol.covariance import DccGarch, NonlinearShrinkage
from segvol.portfolio._weights import Holdings
from segvol.risk._history import History
from segvol.risk._scenarios import WINDOW_METHODS, GaussianDcc, Measure, Method
from segvol.risk._stress import Stress
from segvol.risk._tails import DayRisk, Position, Tail

# With fewer assets a day is mostly Python, and threads only get in each other's way.
_ASSETS_FOR_THREADS = 60
_DAYS_AT_ONCE = 32
# A halted asset with less than this share of the positions' risk, such as cash, is not named.
_NEGLIGIBLE = 0.01


def make_method(
    name: str, tail: Tail, window: int, stress: Stress | None, days: Panel, estimator: Any
) -> Method:
    """The method of that name. ``days`` are those to which a model is fitted."""
    if name != "dcc":
        return WINDOW_METHODS[name](tail, window, stress)
    assets = np.isfinite(days.values).all(axis=0) & varies(days.values)
    modelled = days.of_assets(assets if assets.any() else slice(None))
    try:
        model = DccGarch(estimator).fit(modelled.table(modelled.values))
    except ValueError as error:
        period = f"{days.day(0)} to {days.day(len(days) - 1)}"
        raise ValueError(f"DCC cannot be fitted to the days from {period}. {error}") from error
    return GaussianDcc(tail, window, stress, model, assets)


def position_of(weights: FloatArray, compounds: BoolArray) -> Position:
    """The held part of one day's weights."""
    held = weights != 0
    return Position(held, weights[held], compounds[held])


@dataclass(frozen=True)
class Forecaster:
    """``methods`` are the model's own, then any whose VaR is a floor under it."""

    history: History
    holdings: Holdings
    methods: tuple[Method, ...]

    @property
    def tail(self) -> Tail:
        """The settings at the time of the fit."""
        return self.methods[0].tail

    def daily(self, panel: Panel) -> FloatArray:
        """Columns of the portfolio's return, its VaR and its expected shortfall."""
        rows, start = self.history.extended(panel)
        weights = self.holdings.on(self._for_portfolio(panel, rows[start:]))
        daily = np.full((len(panel), 3), np.nan)
        daily[:, 0] = (weights * np.where(weights == 0, 0, panel.values)).sum(axis=1)
        for day, risk in enumerate(self._risks(rows, start, weights)):
            if risk is not None:
                daily[day, 1:] = risk.contributions.sum(), risk.expected_shortfall
        return daily

    def next_weights(self, panel: Panel) -> FloatArray:
        """Those held on the day after ``panel``."""
        if self.holdings.estimator is None:
            return self.holdings.after(panel)
        rows, start = self.history.extended(panel)
        return self.holdings.after(self._for_portfolio(panel, rows[start:]))

    def next_day(self, panel: Panel) -> DayRisk:
        """The risk of the day after ``panel``."""
        rows, start = self.history.extended(panel)
        weights = self.holdings.after(self._for_portfolio(panel, rows[start:]))
        if self.holdings.table is not None and np.isnan(weights).any():
            raise ValueError(f"portfolio has no weights yet after {panel.day(len(panel) - 1)}.")
        [risk] = self._risks(rows, len(rows), weights[None])
        if risk is None:
            raise ValueError(
                f"{len(rows)} rows of history are too few for a forecast: "
                f"window={self.methods[0].window}, and the portfolio's own window if it has one, "
                f"must be filled."
            )
        return risk

    def profit_and_loss(self, panel: Panel) -> pd.DataFrame:
        """Of each position held after ``panel``, on its days and the training days before them."""
        rows, start = self.history.extended(panel)
        position = position_of(self.next_weights(panel), self.history.compounds)
        earned = position.earnings(rows[:, position.assets]) * position.sizes
        days = None if panel.index is None else self.history.given.days[:start].append(panel.days)
        return pd.DataFrame(earned, days, panel.assets[position.assets])

    def _for_portfolio(self, panel: Panel, moves: FloatArray) -> Panel:
        """An estimator of weights sees filled rows, as it did in its fit."""
        return panel if self.holdings.estimator is None else panel.with_values(moves)

    def _risks(self, rows: FloatArray, start: int, weights: FloatArray) -> list[DayRisk | None]:
        """``weights[k]`` is held on row ``start + k``, which may be the day after ``rows``."""
        own, halted = self.methods[0], np.zeros(rows.shape[1], bool)

        def risk(task: tuple[int, tuple[Measure, ...]]) -> DayRisk | None:
            day, measures = task
            held, past = weights[day - start], rows[:day]
            if day < own.rows_needed or np.isnan(held[0]):
                return None
            position, parts = position_of(held, self.history.compounds), np.zeros(len(held))
            if not position.assets.any():
                return DayRisk(parts, 0.0)
            pairs = zip(self.methods, measures, strict=True)
            risks = [measure(past, position) for m, measure in pairs if day >= m.rows_needed]
            parts[position.assets] = max(risks, key=lambda r: r.contributions.sum()).contributions
            if own.stress is not None and (stopped := own.halted(past, position)).any():
                sizes = np.abs(position.sizes) * own.stress.moves[:, position.assets].std(axis=0)
                matters = stopped & (sizes >= _NEGLIGIBLE * sizes.mean())
                halted[np.flatnonzero(position.assets)[matters]] = True
            return DayRisk(parts, max(risk.expected_shortfall for risk in risks))

        measures = zip(*(method.daily(rows, start) for method in self.methods), strict=False)
        tasks = zip(range(start, start + len(weights)), measures, strict=False)
        risks: list[DayRisk | None] = []
        with Workers(self._n_threads()) as workers:
            # A few days at a time, since each DCC measure holds a covariance matrix.
            while batch := list(islice(tasks, _DAYS_AT_ONCE)):
                risks += workers.map_here(risk, batch)
        if halted.any():
            named = list_assets(self.history.given, np.flatnonzero(halted), most=20)
            tell(
                f"The price of {named} is still or halted on many days of the window, so it keeps "
                f"the risk that it had in the stress period"
            )
        return risks

    def _n_threads(self) -> int:
        """Days run side by side on the threads that BLAS would have used within one day."""
        stress = self.methods[0].stress
        wide = self.history.needed.sum() >= _ASSETS_FOR_THREADS
        ours = stress is not None and type(stress.estimator) is NonlinearShrinkage
        return blas_threads() if wide and ours else 1
