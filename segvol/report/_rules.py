"""What a model's rule for the period implies, once the period is fixed."""

import pandas as pd
from sklearn.base import clone

from segvol.risk import RULES, SEVERITIES, AutomaticPeriod, StressVaR, is_rule


def _rule(model: StressVaR) -> object:
    return RULES.make(model.period) if isinstance(model.period, str) else model.period


def ranking_of(model: StressVaR) -> str:
    """The severity by which the model chooses. Given dates are judged as the default rule would."""
    rule = _rule(model) if is_rule(model.period) else AutomaticPeriod()
    return model.rank_by or getattr(rule, "rank_by", "var_95")


def severity_words(rank_by: str, model: StressVaR, one_row: str, horizon: str) -> str:
    """Such as "10-day 99% VaR". ``one_row`` and ``horizon`` are such as "one-day" and "10-day"."""
    if rank_by == "value_at_risk":
        return f"{horizon} {100 * model.confidence:g}% VaR"
    return f"{one_row} {SEVERITIES[rank_by]}"


def held_to(model: StressVaR, period: object, **settings: object) -> StressVaR:
    """An unfitted copy with a given period, which keeps the floor that its rule has."""
    floor = getattr(_rule(model), "floors", False) if model.floor == "auto" else model.floor
    return clone(model).set_params(
        **{"segmenter": None, "period": period, "floor": floor} | settings
    )


def on_its_period(model: StressVaR, training: pd.DataFrame, **settings: object) -> StressVaR:
    """A fitted model under other settings, on the period that it has chosen."""
    return held_to(model, model.stress_period_, **settings).fit(training)
