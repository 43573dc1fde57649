"""Exchange rates get the checks of prices, and are set beside each other."""

from dataclasses import replace

import numpy as np
import pandas as pd

from segvol._input.dates import format_day
from segvol._input.notices import counted, tell
from segvol._input.panel import Panel
from segvol.exceptions import (
    GapWarning,
    LaggedPriceWarning,
    SpikeWarning,
    StalePriceWarning,
    UnitWarning,
)
from segvol.portfolio._rates import NoRate, Pair, Rates
from segvol.preprocessing import find_spikes, list_spikes, warn_of_faults, warn_of_long_gaps

# A last rate is old if it is more than this many rows behind the last price. Easter takes two.
_OLD_ROWS = 3
# Two routes between currencies contradict each other if they differ by this share for a week.
_CONTRADICTION, _WEEK = 0.03, 5
# A rate is too coarse if its smallest step is this large, and it repeats on this share of days.
_COARSE_STEP, _REPEATS = 0.002, 0.15


def without_rate_spikes(rates: Rates, used: list[Pair]) -> Rates:
    """With each spike of the ``used`` pairs replaced by the rate before it."""
    cleaned = {}
    for pair in used:
        moves = _log_moves(pair.rates)
        if spikes := find_spikes(moves.values, [0]):
            listed = list_spikes(moves, spikes)
            tell(f"Removed spikes that reverse the next day: {listed}", SpikeWarning)
            is_spike = np.isin(np.arange(len(pair.rates)), [row + 1 for row, _ in spikes])
            cleaned[pair] = replace(pair, rates=pair.rates.mask(is_spike).ffill())
    return Rates([cleaned.get(pair, pair) for pair in rates.pairs])


def check_rate(pair: Pair, rates: Rates, days: Panel, max_gap: int) -> None:
    """Tell of the faults of a pair that converts the moves of these ``days``."""
    check_time_zone(pair, days)
    latest, age = pair.rows_on(days)
    levels = Panel(np.log(pair.on(days, max_gap))[:, None], days.index, _label(pair.rates))
    is_fresh = (latest >= 0) & (np.diff(latest, prepend=-1) > 0)
    is_sparse = bool(warn_of_long_gaps(levels, [0], is_fresh[:, None], max_gap, np.ones(1, bool)))
    if not is_sparse and (n_filled := int((np.isfinite(levels.values[:, 0]) & ~is_fresh).sum())):
        filled = f"{levels.asset(0)} on {counted(n_filled, 'day')}"
        tell(f"Filled short gaps with the last rate: {filled}", GapWarning)
    if latest[-1] >= 0 and age[-1] > _OLD_ROWS:
        tell(
            f"The last rate of {levels.asset(0)} is that of "
            f"{format_day(pair.rates.index[latest[-1]])}, and the prices run to "
            f"{days.day(len(days) - 1)}",
            StalePriceWarning,
        )
    moves = _log_moves(pair.rates.iloc[np.unique(latest[latest >= 0])])
    if len(moves):
        warn_of_faults(moves, [0], np.ones(moves.values.shape, bool), are_rates=True)
        _warn_of_rounding(moves)
    warn_of_contradiction(pair, rates, days)


def check_time_zone(pair: Pair, days: Panel) -> None:
    """Refuse stamps that fall on the evening before their day. Plain dates only get a warning."""
    if not pair.is_a_day_early(days):
        return
    fault = f"The rates {pair.rates.name!r} run from Sunday to Thursday, and the prices do not"
    if (pair.rates.index.hour > 0).any():
        raise ValueError(
            f"{fault}, so their stamps may be midnights of another time zone. Put them in the "
            f"market's zone with rates.tz_convert(...)."
        )
    if len(days) > _WEEK:
        tell(f"{fault}. Check that they are not dated a day early", LaggedPriceWarning)


def warn_of_contradiction(pair: Pair, rates: Rates, days: Panel) -> None:
    """Tell if the other pairs give another rate between the same two currencies."""
    others = Rates([other for other in rates.pairs if other is not pair])
    try:
        route = others.route(pair.base, pair.quote)
    except NoRate:
        return
    own, implied = pair.on(days, 1), others.between(pair.base, pair.quote, days, 1)
    # Rates that are fixed at different hours differ for a day or two.
    apart = pd.Series(np.abs(np.log(own / implied))).dropna()
    apart = np.minimum(apart, apart.rolling(min(_WEEK, max(len(apart), 1))).median())
    if apart.max() > _CONTRADICTION:
        row, names = int(apart.idxmax()), " and ".join(repr(p.rates.name) for p, _ in route)
        tell(
            f"The rates contradict each other: on {days.day(row)}, {pair.rates.name!r} is "
            f"{own[row]:.6g}, and by {names} it would be {implied[row]:.6g}. The first is used; "
            f"check whether a pair is upside down",
            UnitWarning,
        )


def _warn_of_rounding(moves: Panel) -> None:
    steps = np.abs(moves.values[:, 0])
    if len(steps) < 4 * _WEEK or not steps.any():
        return
    if (steps == 0).mean() > _REPEATS and (least := steps[steps > 0].min()) > _COARSE_STEP:
        tell(
            f"The rate {moves.asset(0)} is rounded so coarsely that it moves by {least:.1%} or not "
            f"at all. Give it more decimals, or quote it the other way round",
            StalePriceWarning,
        )


def _log_moves(rates: pd.Series) -> Panel:
    return Panel(np.diff(np.log(rates.to_numpy()))[:, None], rates.index[1:], _label(rates))


def _label(rates: pd.Series) -> pd.Index:
    return pd.Index([str(rates.name)])
