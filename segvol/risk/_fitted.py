"""What a fitted ``StressVaR`` knows, and the figures that follow for any day and position."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias, cast

import numpy as np
import pandas as pd

from segvol._estimators.stored import State, as_fields
from segvol._input.checks import list_assets
from segvol._input.notices import collecting, tell
from segvol._input.panel import Panel
from segvol._typing import BoolArray, Day, FloatArray
from segvol.exceptions import ProxyWarning
from segvol.portfolio import (
    Book,
    DailyHoldings,
    EstimatedHoldings,
    FixedHoldings,
    Position,
    TabledHoldings,
    chooses_weights,
    stated_holdings,
    to_earnings,
)
from segvol.protocols import Portfolio
from segvol.risk._engine import DayRisk, Engine
from segvol.risk._settings import Settings, stress_days
from segvol.risk._training import History
from segvol.risk._units import check_what_if
from segvol.risk._warnings import warn_of_skipped_days
from segvol.risk.methods.dcc import GaussianDcc
from segvol.risk.periods._given import given_span
from segvol.risk.periods._severity import Span
from segvol.risk.periods._survey import Survey

Events: TypeAlias = Mapping[Hashable, Day | tuple[Day, Day]]
"""For each name, its first and last day, or its one day."""

_TOTAL, _DIVERSIFICATION = "total", "diversification"


class Forecast(NamedTuple):
    """The risk of a position, which is on the needed columns of the engine."""

    engine: Engine
    past: FloatArray
    position: Position
    risk: DayRisk

    def scenarios(self) -> pd.DataFrame:
        """The profit of each position in each scenario."""
        engine, past, position, risk = self
        earnings = engine.earnings(risk.method, past, position) if risk.is_exact else risk.earnings
        assets = engine.history.given.assets[engine.history.needed]
        return _table(position, earnings, None, assets).rename_axis("scenario")


@dataclass(frozen=True)
class Fitted:
    """Finds the rows and the position that a call asks about, and gives them to the ``engine``.

    ``bounds`` are each segment's first row and then the number of rows. ``tested`` says whether
    they are significant breaks.
    """

    settings: Settings
    engine: Engine
    holdings: DailyHoldings
    book: Book | None
    span: Span | None
    bounds: list[int]
    tested: bool

    @property
    def history(self) -> History:
        """The training rows."""
        return self.engine.history

    @cached_property
    def survey(self) -> Survey:
        """The periods of the latest position."""
        history = self.history
        position = latest_position(self.holdings, history).on(history.needed)
        return self.settings.survey(history, history.moves, position, self.bounds)

    def daily(self, panel: Panel, horizon: int | None = None) -> FloatArray:
        """Columns of the portfolio's profit, its VaR and its expected shortfall."""
        engine = self.engine
        if horizon is not None:
            engine = replace(engine, tail=replace(engine.tail, horizon=horizon))
        rows, start = self._rows(engine, panel)
        positions = self.holdings.on(self._seen_by_holdings(panel, rows[start:]))
        return np.c_[self._profits(panel, positions), engine.daily(rows, start, positions)]

    def position_after(self, panel: Panel) -> Position | None:
        """What the model's own portfolio holds on the day after ``panel``."""
        if isinstance(self.holdings, EstimatedHoldings):
            rows, start = self.history.extended(panel)
            panel = panel.with_values(rows[start:])
        return self.holdings.after(panel)

    def forecast(self, panel: Panel, portfolio: object = None) -> Forecast:
        """The risk of the day after ``panel``, for the model's own portfolio or another."""
        engine, position = self._serving(panel, portfolio)
        past = engine.moves_of(self._rows(engine, panel)[0])
        held = position.on(engine.history.needed)
        if (risks := engine.risks(past, [held])) is None:
            raise self._too_few(len(past))
        engine.warn_of_halts(engine.halted(past, held))
        return Forecast(engine, past, held, risks[0])

    def profit_and_loss(self, panel: Panel, portfolio: object = None) -> pd.DataFrame:
        """Of each position held after ``panel``, on its days and the training days before them."""
        engine, position = self._serving(panel, portfolio)
        rows, start = engine.history.extended(panel)
        days = None if panel.index is None else self.history.given.days[:start].append(panel.days)
        return _table(position, rows, days, panel.assets)

    def by_desk(self, books: Mapping[Hashable, object], panel: Panel) -> pd.DataFrame:
        """Each book alone, and its part in the VaR of their sum."""
        if not isinstance(books, Mapping) or not books:
            raise TypeError("books must be a dict with a Book, or weights, for each desk.")
        if taken := {_TOTAL, _DIVERSIFICATION} & set(books):
            raise ValueError(f"The table has its own row {taken.pop()!r}; rename that desk.")
        desks = {name: self._what_if(book) for name, book in books.items()}
        firm = _sum_of(desks, self.history.given)
        engine = self._engine_for(firm)
        past, needed = engine.moves_of(self._rows(engine, panel)[0]), engine.history.needed
        held = [position.on(needed) for position in (firm, *desks.values())]
        if (risks := engine.risks(past, held)) is None:
            raise self._too_few(len(past))
        total, at_var, rows = risks[0], risks[0].at_var, {}
        for name, desk, risk in zip(desks, held[1:], risks[1:], strict=True):
            rows[name] = (*risk.reading[:2], float(total.reading.parts(desk.profits(at_var))))
        alone = np.sum(list(rows.values()), axis=0)
        rows[_TOTAL] = (*total.reading[:2], total.reading.value_at_risk)
        rows[_DIVERSIFICATION] = (rows[_TOTAL][0] - alone[0], rows[_TOTAL][1] - alone[1], 0.0)
        engine.warn_of_halts(engine.halted(past, held[0]))
        desk_names = pd.Index(list(rows), dtype=object, name="desk", tupleize_cols=False)
        columns = ["value_at_risk", "expected_shortfall", "contribution"]
        return pd.DataFrame(list(rows.values()), desk_names, columns)

    def replay(self, events: Events, portfolio: object = None) -> pd.DataFrame:
        """Each position's profit from the close before each event to that of its last day."""
        if not isinstance(events, Mapping) or not events:
            raise TypeError(
                "events must be a dict such as {'Lehman': ('2008-09-15', '2008-09-19')}."
            )
        given = self.history.given
        engine, position = self._serving(given, portfolio)
        history, earnings = engine.history, np.zeros((len(events), len(given.assets)))
        for row, (name, days) in enumerate(events.items()):
            ends = days if isinstance(days, (tuple, list)) else (days, days)
            try:
                rows = slice(*given_span(ends, given, must_cover=f"The event {name!r}"))
            except ValueError as error:
                raise ValueError(f"The event {name!r} cannot be replayed: {error}") from None
            moves = history.moves[rows].sum(axis=0)
            earnings[row, history.needed] = to_earnings(moves, engine.compounds)
            if (filled := position.needed & np.isnan(given.values[rows]).any(axis=0)).any():
                named = list_assets(given, np.flatnonzero(filled), most=20)
                tell(f"In the event {name!r}, proxies stand in for {named}", ProxyWarning)
        names = pd.Index(list(events), dtype=object, name="event", tupleize_cols=False)
        return _table(position, earnings, names, given.assets)

    def _too_few(self, n_rows: int) -> ValueError:
        return ValueError(
            f"{n_rows} rows of history are too few for a forecast: window={self.settings.window}, "
            f"and the portfolio's own window if it has one, must be filled."
        )

    def _rows(self, engine: Engine, panel: Panel) -> tuple[FloatArray, int]:
        if any(map(engine.rows_needed, engine.methods)):
            warn_of_skipped_days(engine.history.given, panel)
        return engine.history.extended(panel)

    def _seen_by_holdings(self, panel: Panel, filled: FloatArray) -> Panel:
        """An estimator of weights sees filled rows, as it did in its fit."""
        return panel.with_values(filled) if isinstance(self.holdings, EstimatedHoldings) else panel

    def _profits(self, panel: Panel, positions: list[Position | None]) -> FloatArray:
        """What was earned on each day; NaN where a held asset lacks it."""
        profits = np.full(len(panel), np.nan)
        if isinstance(self.holdings, FixedHoldings):
            position = self.holdings.position
            known = np.isfinite(panel.values[:, position.needed]).all(axis=1)
            if known.any():
                profits[known] = position.table(panel.values[known]).sum(axis=1)
            return profits
        for day, held in enumerate(positions):
            if held is not None:
                profits[day] = held.table(panel.values[day]).sum()
        return profits

    def _serving(self, panel: Panel, portfolio: object) -> tuple[Engine, Position]:
        """The position after ``panel``, and an engine that knows its assets."""
        if portfolio is not None:
            position = self._what_if(portfolio)
            return self._engine_for(position), position
        if (own := self.position_after(panel)) is not None:
            return self.engine, own
        if isinstance(self.holdings, TabledHoldings):
            raise ValueError(f"portfolio has no weights yet after {panel.day(len(panel) - 1)}.")
        raise self._too_few(len(self.history.extended(panel)[0]))

    def _what_if(self, portfolio: object) -> Position:
        given = self.history.given
        holdings = None if chooses_weights(portfolio) else stated_holdings(portfolio, given)
        if not isinstance(holdings, FixedHoldings):
            raise TypeError(
                f"Other positions must be a Book, or one weight for each asset, and not "
                f"{type(portfolio).__name__}. An estimator or a table of weights needs a fit."
            )
        if isinstance(portfolio, Book):
            check_what_if(portfolio, holdings.position, self.book, self.history)
        return holdings.position

    def _engine_for(self, position: Position) -> Engine:
        """The fitted one, unless the position has assets or pricers that it has not seen."""
        history = self.history.serving(position.needed, position.compounds)
        if history is self.history and not (position.pricers or self._priced.any()):
            return self.engine
        if history is self.history and np.array_equal(position.priced, self._priced):
            return self.engine
        mixed = mixes_units(self.book) or len(set(history.compounds[history.needed])) > 1
        return self.settings.fitted_engine(history, self.span, position.priced, mixed)

    @cached_property
    def _priced(self) -> BoolArray:
        return priced_columns(self.holdings)

    def as_plain(self) -> State:
        """Arrays, pandas objects and public classes, as a stored model keeps them."""
        holdings, history = self.holdings, self.history
        return {
            "settings": as_fields(self.settings),
            "rows": as_fields(history.given),
            "filled": history.filled if history.is_imputed else None,
            "imputer": history.imputer,
            "needed": history.needed,
            "methods": list(self.engine.methods),
            "holdings": {
                "book": self.book,
                "weights": holdings.position.sizes if isinstance(holdings, FixedHoldings) else None,
                "table": as_fields(holdings.table)
                if isinstance(holdings, TabledHoldings)
                else None,
            },
            "span": self.span,
            "bounds": self.bounds,
            "tested": self.tested,
        }

    @classmethod
    def from_plain(
        cls, facts: State, estimator: Portfolio | None, default_imputer: object
    ) -> "Fitted":
        """The reverse of :meth:`as_plain`. ``estimator`` is the one that chose the weights."""
        settings, given = Settings(**facts["settings"]), Panel(**facts["rows"])
        book, weights, table = (facts["holdings"][name] for name in ("book", "weights", "table"))
        holdings: DailyHoldings = EstimatedHoldings(given, cast(Portfolio, estimator))
        if table is not None:
            holdings = TabledHoldings(given, Panel(**table))
        elif weights is not None:
            position = Position.linear(weights) if book is None else Position.of_book(book, given)
            holdings = FixedHoldings(position, estimator)

        # Earlier formats hold DCC models in place of fitted methods, and those saw every column.
        models = facts.get("dcc_models", [])
        needed = facts.get("needed", holdings.may_hold | (estimator is not None))
        needed = np.any([needed, *(columns for _, columns in models)], axis=0)
        filled = given.values if facts["filled"] is None else facts["filled"]
        imputer = default_imputer if facts["imputer"] is None else facts["imputer"]
        history = History(given, filled, needed, compounding(holdings), imputer)
        methods = facts["methods"]
        if methods is None:
            methods = settings.new_methods(history, priced_columns(holdings), mixes_units(book))
            with collecting(quiet=True):
                for at, stress in enumerate(stress_days(history, facts["span"])[: len(methods)]):
                    if models:
                        dcc, columns = models[at]
                        cast(GaussianDcc, methods[at]).adopt(stress, dcc, columns[needed])
                    else:
                        methods[at].fit(stress)
        engine = settings.engine(history, methods)
        return cls(
            settings, engine, holdings, book, facts["span"], facts["bounds"], facts["tested"]
        )


def compounding(holdings: DailyHoldings) -> BoolArray:
    """The columns that are a book's returns."""
    if isinstance(holdings, FixedHoldings):
        return holdings.position.compounds
    return np.zeros_like(holdings.may_hold)


def priced_columns(holdings: DailyHoldings) -> BoolArray:
    """The columns that a book's pricers read."""
    if isinstance(holdings, FixedHoldings):
        return holdings.position.priced
    return np.zeros_like(holdings.may_hold)


def mixes_units(book: Book | None) -> bool:
    """Whether some columns are differences, each on a scale of its own."""
    return book is not None and bool(book.sensitivities)


def latest_position(holdings: DailyHoldings, history: History) -> Position:
    """That by which periods are judged: equal weights, while a portfolio has none yet."""
    given = history.given
    seen = given.with_values(history.filled) if isinstance(holdings, EstimatedHoldings) else given
    position = holdings.after(seen)
    return position or Position.linear(history.needed / max(history.needed.sum(), 1))


def labels_of(assets: pd.Index, position: Position) -> pd.Index:
    """The names of the columns of ``position.table``."""
    if not position.pricers:
        return assets
    return pd.Index([*assets, *position.pricers], dtype=object, tupleize_cols=False)


def _held_columns(position: Position) -> BoolArray:
    """Which columns of ``position.table`` are positions."""
    return np.r_[position.sizes != 0, np.ones(len(position.pricers), bool)]


def _table(
    position: Position, earnings: FloatArray, index: pd.Index | None, assets: pd.Index
) -> pd.DataFrame:
    held = _held_columns(position)
    return pd.DataFrame(position.table(earnings)[:, held], index, labels_of(assets, position)[held])


def _sum_of(desks: dict[Hashable, Position], given: Panel) -> Position:
    """One position. It counts as needing a column that the desks net to nothing."""
    needed = np.array([desk.needed for desk in desks.values()])
    compounds = np.array([desk.compounds for desk in desks.values()])
    if (both := (needed & compounds).any(axis=0) & (needed & ~compounds).any(axis=0)).any():
        raise ValueError(
            f"{given.asset(int(both.argmax()))} is a value at one desk, and a sensitivity or a "
            f"plain weight at another, but one column of moves cannot serve both."
        )
    pricers = {
        name if sum(name in other.pricers for other in desks.values()) == 1 else (desk, name): own
        for desk, position in desks.items()
        for name, own in position.pricers.items()
    }
    sizes = np.sum([desk.sizes for desk in desks.values()], axis=0)
    return Position(sizes, (needed & compounds).max(axis=0), pricers, needed.max(axis=0))
