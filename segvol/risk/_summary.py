"""The public attributes of a fitted ``StressVaR``."""

import numpy as np

from segvol._input.checks import varies
from segvol._typing import FloatArray
from segvol.covariance import NonlinearShrinkage, estimate_covariance
from segvol.portfolio import FixedHoldings, Position, to_additive
from segvol.protocols import CovarianceEstimator
from segvol.risk._engine import DayRisk
from segvol.risk._fitted import Fitted
from segvol.risk._warnings import warn_of_thin_tail
from segvol.risk.periods import _tables as tables
from segvol.risk.periods._survey import Survey


def describe(fitted: Fitted, survey: Survey) -> dict[str, object]:
    """The period, its rivals and the fitted parts."""
    history, span, method = fitted.history, fitted.span, fitted.engine.methods[0]
    panel, period, covariance = history.given, None, None
    if span is not None:
        period = tuple(panel.days[[span[0], span[1] - 1]])
        moves = to_additive(history.filled[slice(*span)], history.compounds)
        covariance = panel.by_pair(_covariance(moves, fitted.settings.covariance))
    other = "given" if fitted.settings.is_given else "worst window"
    return {
        "portfolio_": fitted.holdings.estimator,
        "imputer_": history.imputer if history.is_imputed else None,
        "method_": method,
        "dcc_": getattr(method, "dcc_", None),
        "stress_period_": period,
        "stress_covariance_": covariance,
        "periods_": tables.period_table(survey.outcomes, panel.days, fitted.bounds, span),
        "episodes_": tables.episodes_table(survey, fitted.tested),
        "candidates_": tables.candidate_table(survey, span, fitted.tested, other),
    }


def of_forecast(fitted: Fitted, position: Position) -> dict[str, object]:
    """What the forecast for the day after training rests on; it also gives that day's warnings."""
    engine, settings = fitted.engine, fitted.settings
    past, held = engine.moves_of(fitted.history.filled), position.on(fitted.history.needed)
    risks = engine.risks(past, [held])
    risk = risks[0] if risks else None
    if risk is not None:
        engine.warn_of_halts(engine.halted(past, held))
        own = engine.methods[0]
        what = f"window={settings.window}" if engine.rows_needed(own) else "The stress period"
        warn_of_thin_tail(len(engine.earnings(own, past, held)), settings.confidence, what)
    floored = risk is not None and risk.floored
    return {"floored_": floored, "proxied_share_": _proxied_share(fitted, held, risk)}


def _covariance(moves: FloatArray, estimator: CovarianceEstimator | None) -> FloatArray:
    """Zero for an asset that is still, and NaN for one that lacks days."""
    complete = np.isfinite(moves).all(axis=0)
    moving, covariance = complete & varies(moves), np.where(np.outer(complete, complete), 0, np.nan)
    if moving.any():
        estimator = NonlinearShrinkage() if estimator is None else estimator
        covariance[np.ix_(moving, moving)] = estimate_covariance(estimator, moves[:, moving])
    return covariance


def _proxied_share(fitted: Fitted, held: Position, risk: DayRisk | None) -> float:
    """Each asset's share of the VaR, times the share of its days that were filled."""
    history, span = fitted.history, fitted.span
    is_plain = span is None or (risk is not None and risk.floored)
    rows = slice(-fitted.settings.window, None) if is_plain or span is None else slice(*span)
    filled = np.isnan(history.given.values[rows][:, history.needed]).mean(axis=0)
    if not filled[held.needed].any():
        return 0.0
    spreads = history.moves[rows].std(axis=0)
    linear = held.linearized(spreads)
    parts = np.abs(linear.sizes) * spreads
    if risk is not None and isinstance(fitted.holdings, FixedHoldings):
        parts = np.abs(risk.reading.parts(linear.table(risk.at_var)))
    return float(parts @ filled / (parts.sum() or 1.0))
