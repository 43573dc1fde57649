"""One day's own facts: its figures, its alarm and its review. No other line bears on them."""

import math

import pandas as pd

from segvol._input.dates import format_day
from segvol._input.notices import collecting
from segvol._stored.daily_log import MEASURES, VERSION, AlarmOn, Amounts, Backcast, Line, ReviewDue
from segvol._version import __version__
from segvol.backtests import is_breach
from segvol.daily._firm import Firm, is_flat
from segvol.daily._settings import Recipe, rule_of, settings_of
from segvol.report import ReviewCheck, Today, ranking_of
from segvol.risk import StressVaR, is_rule

DAYS_IN_THE_LIGHT = 250


def measure(firm: Firm, moves: pd.DataFrame, recipe: Recipe, in_shares: list[str]) -> Line:
    """The line of the last day of ``moves``, still without what follows from other lines."""
    stressed, plain = recipe.stressed(firm.book, moves), recipe.plain(firm.book, moves)
    figures, desks = figures_of(stressed, plain), _by_desk(firm, stressed, plain)
    with collecting(quiet=True):
        one_day = plain if plain.horizon == 1 else recipe.plain(firm.book, moves, horizon=1)
        unfloored = stressed
        if recipe.period["floor"] and any(map(_is_at_the_floor, [figures, *desks.values()])):
            unfloored = recipe.stressed(firm.book, moves, floor=False)
        if desks:
            of_one_day, of_unfloored = (m.by_desk(firm.desks) for m in (one_day, unfloored))
            for desk, own in desks.items():
                own["one_day_var"] = float(of_one_day.at[desk, "value_at_risk"])
                own["stressed_var_before_floor"] = float(of_unfloored.at[desk, "value_at_risk"])
        one_day_var, before_floor = one_day.forecast(), unfloored.forecast()
        backcast = _backcast(one_day, moves)
    evidence, alarm, review = _watch(firm, stressed, moves, recipe)
    return {
        "version": VERSION,
        "segvol": __version__,
        "date": format_day(moves.index[-1]),
        "settings": settings_of(recipe.model),
        "period": recipe.period,
        "figures": figures,
        "stressed_var_before_floor": before_floor,
        "proxied_share": float(stressed.proxied_share_),
        "one_day_var": one_day_var,
        "change": None,
        "backtest": None,
        "traffic_light": None,
        "averages": {},
        "limits": [],
        "evidence": evidence,
        "alarm": alarm,
        "review": review,
        "warnings": [],
        "desks": desks,
        "book": firm.plain_book(in_shares),
        "desk_books": firm.plain_desks(),
        "pricers": firm.pricers(),
        "backcast": backcast,
        "prices": {},
    }


def figures_of(stressed: StressVaR, plain: StressVaR) -> Amounts:
    """The whole book's ``MEASURES``."""
    figures = [f for m in (stressed, plain) for f in (m.forecast(), m.forecast_shortfall())]
    return dict(zip(MEASURES, figures, strict=True))


def _by_desk(firm: Firm, stressed: StressVaR, plain: StressVaR) -> dict[str, Amounts]:
    if not firm.desks:
        return {}
    own, other = stressed.by_desk(firm.desks), plain.by_desk(firm.desks)
    columns = ["value_at_risk", "expected_shortfall"]
    table = pd.concat([own[columns], other[columns]], axis=1).set_axis(MEASURES, axis=1)
    return table.assign(contribution=own["contribution"]).to_dict("index")


def _is_at_the_floor(figures: Amounts) -> bool:
    return math.isclose(figures["stressed_var"], figures["plain_var"], rel_tol=1e-6)


def _backcast(one_day: StressVaR, moves: pd.DataFrame) -> Backcast:
    """Proxies stand in before an asset lists, so that a new listing takes no day from the year."""
    year = moves.iloc[-DAYS_IN_THE_LIGHT:]
    value_at_risk = one_day.predict(year).dropna()
    profits = one_day.profit_and_loss().sum(axis=1).loc[value_at_risk.index]
    return {
        "start": format_day(year.index[0]),
        "days": [format_day(day) for day in profits.index],
        "breaches": [format_day(day) for day in profits.index[is_breach(profits, value_at_risk)]],
    }


def _watch(
    firm: Firm, stressed: StressVaR, moves: pd.DataFrame, recipe: Recipe
) -> tuple[float | None, AlarmOn | None, ReviewDue]:
    """The monitor's evidence and alarm, and whether a review is due."""
    if is_flat(firm.book):
        return None, None, {"due": False, "reason": "The book is flat."}
    today, alarm = Today(stressed, moves), None
    if (row := today.alarm) is not None:
        date, onset = format_day(row["date"]), format_day(row["onset"])
        alarm = AlarmOn(date=date, onset=onset, assets=[str(name) for name in row["assets"]])
    evidence = float(today.evidence.iloc[-1]) if len(today.evidence) else None
    was_chosen = recipe.period["rule"] == rule_of(recipe.model) and is_rule(recipe.model.period)
    n_seen = len(moves.loc[: recipe.period["chosen_on"]])
    check = ReviewCheck(today, ranking_of(recipe.model), n_seen if was_chosen else 0)
    return evidence, alarm, {"due": bool(check.reasons), "reason": check.words[1]}
