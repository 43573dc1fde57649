"""The steps of a ``StressVaR``'s fit, from its settings to a forecaster."""

from dataclasses import replace
from typing import Any

import numpy as np

from segvol._input.checks import varies
from segvol._input.panel import Panel
from segvol._typing import FloatArray
from segvol.covariance._plug_in import estimate_covariance
from segvol.portfolio import Book
from segvol.portfolio._weights import Holdings, chooses_weights
from segvol.risk._doubts import warn_of_deciding_spikes, warn_of_thin_tail
from segvol.risk._forecaster import Forecaster, make_method, position_of
from segvol.risk._history import History
from segvol.risk._periods import Severity, Span
from segvol.risk._selection import Selection
from segvol.risk._stress import Stress
from segvol.risk._tails import Position, Tail


def fit_holdings(portfolio: Any, panel: Panel, imputer: Any) -> tuple[History, Holdings, Position]:
    """The filled rows, the weights, and the position by which periods are judged."""
    n_assets = len(panel.assets)
    if chooses_weights(portfolio):
        history = History.fit(panel, np.ones(n_assets, bool), np.zeros(n_assets, bool), imputer)
        holdings = Holdings.fit(portfolio, panel.with_values(history.moves))
        latest = holdings.after(holdings.training)
    else:
        holdings = Holdings.fit(portfolio, panel)
        compounds = np.zeros(n_assets, bool) if holdings.compounds is None else holdings.compounds
        history = History.fit(panel, holdings.may_hold, compounds, imputer)
        latest = holdings.after(panel)
    if not np.isfinite(latest).all():
        latest = history.needed / max(history.needed.sum(), 1)
    return history, holdings, position_of(latest, history.compounds)


def tail_of(model: Any) -> Tail:
    """The loss that a model's settings ask for."""
    return Tail(float(model.confidence), model.quantile, int(model.horizon))


def is_automatic(model: Any) -> bool:
    """Whether ``period`` is "auto"."""
    return isinstance(model.period, str) and model.period == "auto"


def select(
    model: Any, history: History, position: Position, bounds: list[int], tested: bool
) -> tuple[Selection, Span | None]:
    """The periods as the model ranks them, and its choice."""
    rank_by = model.rank_by or ("expected_shortfall" if is_automatic(model) else "var_95")
    n_rows = len(history.given)
    if rank_by == "value_at_risk" and model.horizon > n_rows:
        raise ValueError(f"X has too few rows ({n_rows}) for horizon={model.horizon}.")

    def selection(moves: FloatArray) -> Selection:
        severity = Severity.of(rank_by, moves, position, tail_of(model))
        outcomes = position.outcomes(moves[:, position.assets])
        return Selection(history.given, outcomes, severity, bounds, tested, model.min_stress_days)

    ours = selection(history.moves)
    span = ours.choose(model.period)

    def used(moves: FloatArray) -> list[Span]:
        chosen = span
        if moves is not history.moves and isinstance(model.period, str) and span != (0, n_rows):
            chosen = selection(moves).choose(model.period)
        return [*filter(None, [chosen]), (max(n_rows - model.window, 0), n_rows)]

    warn_of_deciding_spikes(history.given.with_values(history.moves), position, used)
    return ours, span


def make_forecaster(
    model: Any, history: History, holdings: Holdings, span: Span | None, estimator: Any
) -> Forecaster:
    """The model's method for this stress period, with the plain VaR as the floor of "auto"."""
    tail, days = tail_of(model), history.given.with_values(history.moves)
    stressed, stress = days[slice(*span or (None,))], None
    if span is not None:
        mixes_units = isinstance(model.portfolio, Book) and bool(model.portfolio.sensitivities)
        stress = Stress(stressed.values, estimator, model.root, mixes_units)
    if model.method != "dcc":
        replays = model.method == "replay"
        n_rows = len(stressed) if replays and span else model.window
        what = "The stress period" if replays and span else f"window={model.window}"
        n_scenarios = n_rows - (tail.horizon - 1) * replays
        if n_scenarios < 1:
            raise ValueError(f"{what} has too few rows ({n_rows}) for horizon={tail.horizon}.")
        warn_of_thin_tail(n_scenarios, tail.confidence, what)
    methods = [make_method(model.method, tail, model.window, stress, stressed, estimator)]
    if is_automatic(model):
        plain = make_method(model.method, tail, model.window, None, days, estimator)
        long_enough = model.method != "replay" or model.window >= tail.horizon
        methods += [plain] * long_enough
    return Forecaster(history, holdings, tuple(methods))


def for_one_day(forecaster: Forecaster) -> Forecaster:
    """The same model at a horizon of one day."""
    tail = replace(forecaster.tail, horizon=1)
    return replace(forecaster, methods=tuple(replace(m, tail=tail) for m in forecaster.methods))


def stress_covariance(moves: FloatArray, estimator: Any) -> FloatArray:
    """Zero for an asset that is still, and NaN for one that lacks days."""
    complete = np.isfinite(moves).all(axis=0)
    moving, covariance = complete & varies(moves), np.where(np.outer(complete, complete), 0, np.nan)
    if moving.any():
        covariance[np.ix_(moving, moving)] = estimate_covariance(estimator, moves[:, moving])
    return covariance


def proxied_share(forecaster: Forecaster, position: Position, span: Span | None) -> float:
    """Each asset's share of the VaR, times the share of its days that were filled."""
    given, window = forecaster.history.given, forecaster.methods[0].window
    filled = np.isnan(given.values[slice(*span or (-window, None))]).mean(axis=0)
    if not filled[position.assets].any():
        return 0.0
    moves = forecaster.history.moves[slice(*span or (-window, None)), position.assets]
    parts = np.abs(position.sizes) * moves.std(axis=0)
    if len(given) >= window and forecaster.holdings.fixed is not None:
        parts = np.abs(forecaster.next_day(given).contributions[position.assets])
    return float(parts @ filled[position.assets] / (parts.sum() or 1.0))
