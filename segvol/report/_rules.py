"""What a model's rule for the period implies, once the period is fixed."""

import pandas as pd

from segvol.risk import SEVERITIES, StressVaR, held_to, is_rule, ranking


def ranking_of(model: StressVaR) -> str:
    """The severity by which the model chooses. Given dates are judged as the default rule would."""
    return ranking(model.period if is_rule(model.period) else "auto", model.rank_by)


def severity_words(rank_by: str, model: StressVaR, one_row: str, horizon: str) -> str:
    """Such as "10-day 99% VaR". ``one_row`` and ``horizon`` are such as "one-day" and "10-day"."""
    if rank_by == "value_at_risk":
        return f"{horizon} {100 * model.confidence:g}% VaR"
    return f"{one_row} {SEVERITIES[rank_by]}"


def on_its_period(model: StressVaR, training: pd.DataFrame, **settings: object) -> StressVaR:
    """A fitted model under other settings, on the period that it has chosen."""
    return held_to(model, model.stress_period_, **settings).fit(training)
