"""Warnings of input and settings under which a VaR would mislead."""

import math
from collections.abc import Callable, Mapping
from numbers import Number

import numpy as np

from segvol._input.checks import varies
from segvol._input.dates import on_one_clock
from segvol._input.notices import tell
from segvol._input.panel import Panel
from segvol._typing import FloatArray
from segvol.exceptions import (
    ChangedSettingsWarning,
    DecidingSpikeWarning,
    PreprocessingWarning,
    SkippedDaysWarning,
    ThinTailWarning,
)
from segvol.portfolio import Position, to_earnings
from segvol.preprocessing import SPIKE_REMEDY, find_spikes, list_spikes, without_spikes
from segvol.risk._measures import loss, shortfall_weights
from segvol.risk._training import History
from segvol.risk.periods._severity import Span

_MIN_ROWS_TO_JUDGE = 100
# GARCH residuals have standard deviations in this range; dampened toward omega, in the wider one.
_STANDARD, _DAMPENED = (0.8, 1.08), (0.8, 10.0)
# Spikes decide a figure if it differs by this share without them.
_DECISIVE = 0.05
_RIGHT_FORM = (
    "StressVaR needs the returns as they were; such a step belongs inside its segmenter, as in "
    "StressVaR(segmenter=make_pipeline(Winsorizer(), ..., DoubleCusumSegmenter()))"
)


def warn_of_preprocessing(panel: Panel, is_book: bool) -> None:
    """Tell of input that looks like the output of a scaler, a GARCH filter or a winsoriser."""
    values = panel.values[:, varies(panel.values)]
    if len(values) < _MIN_ROWS_TO_JUDGE or not values.size:
        return
    spreads = np.nanstd(values, axis=0)
    low, high = _DAMPENED if _is_demeaned(values) and not is_book else _STANDARD
    if ((spreads > low) & (spreads < high)).all() or not (values < 0).any():
        tell(
            f"X looks standardised, like residuals or their squares, and a VaR of those means "
            f"nothing. Ignore this if they are returns in percent. {_RIGHT_FORM}",
            PreprocessingWarning,
        )
        return
    ends = np.nanmin(values, axis=0), np.nanmax(values, axis=0)
    piled = np.minimum(*((values == end).sum(axis=0) for end in ends)) >= 2
    # Rounded returns repeat their extremes too, but repeat the values in between as well.
    smooth = [len(np.unique(column)) > len(column) / 2 for column in values.T[piled]]
    if sum(smooth) > values.shape[1] / 2:
        tell(
            f"X looks like clipped returns, which understate losses. {_RIGHT_FORM}",
            PreprocessingWarning,
        )


def _is_demeaned(values: FloatArray) -> bool:
    """Residuals are of returns less their mean, and are not rounded as a quoted percent is."""
    centred = np.abs(np.nanmean(values, axis=0)) < 0.05 * np.nanstd(values, axis=0)
    return bool(centred.all() and not (values == 0).any())


def warn_of_skipped_days(training: Panel, new: Panel) -> None:
    """Tell if days are missing between the training rows and the new ones."""
    if new is training or training.dates is None or new.dates is None or len(training) < 2:
        return
    ours, theirs = on_one_clock(training.dates, new.dates)
    # A market that has closed for a week before may do so again.
    longest = max(training.spacing.slack, np.diff(ours[-300:].tz_localize(None)).max())
    if theirs[0] - ours[-1] > longest:
        tell(
            f"The days between {training.day(len(training) - 1)} and {new.day(0)} are missing, so "
            f"the window is stale. Pass every row since the training rows",
            SkippedDaysWarning,
        )


def warn_of_changed_settings(fitted: Mapping[str, object], now: Mapping[str, object]) -> None:
    """Tell of the parameters that are no longer those of the fit."""

    def differs(old: object, new: object) -> bool:
        is_plain = isinstance(old, (str, Number)) and isinstance(new, (str, Number))
        return repr(old) != repr(new) and old != new if is_plain else old is not new

    if changed := [name for name in now if name in fitted and differs(fitted[name], now[name])]:
        tell(
            f"{', '.join(changed[:5])} changed after the fit, and the figures still follow the "
            f"settings of the fit. Fit again; or, for other positions, pass portfolio= to forecast",
            ChangedSettingsWarning,
        )


def warn_of_thin_tail(n_scenarios: int, confidence: float, what: str) -> None:
    """The worst of n days is exceeded with chance 1 / (n + 1), and nothing rarer is known."""
    if (n_scenarios + 1) * (1 - confidence) < 1 - 1e-9:
        tell(
            f"{what} is too short for confidence={confidence}: even the worst of its {n_scenarios} "
            f"moves is exceeded on {1 / (n_scenarios + 1):.2%} of days, so the VaR is too low. It "
            f"takes {math.ceil(round(1 / (1 - confidence), 6)) - 1:,} rows, or a lower confidence",
            ThinTailWarning,
        )


def warn_of_deciding_spikes(
    history: History, position: Position, used: Callable[[FloatArray], list[Span]]
) -> None:
    """``used`` gives the spans on which the figure would rest, given the needed columns' moves."""
    needed, held = history.needed, position.on(history.needed)
    moves = history.given.with_values(history.filled.copy())
    moves.values[:, needed] = history.moves
    spikes = find_spikes(moves.values, np.flatnonzero(position.needed).tolist())
    if not spikes:
        return

    def shortfall(values: FloatArray, span: Span) -> float:
        outcomes = held.profits(to_earnings(values[slice(*span)], held.compounds))
        return loss(outcomes, shortfall_weights(len(outcomes), 0.975))

    clean = without_spikes(moves.values, spikes)[:, needed]
    for span, other in zip(used(history.moves), used(clean), strict=True):
        ours, theirs = shortfall(history.moves, span), shortfall(clean, other)
        inside = [spike for spike in spikes if span[0] - 1 <= spike[0] < span[1]]
        moved = min(span[1], other[1]) - max(span[0], other[0]) < (span[1] - span[0]) / 2
        if inside and (moved or abs(ours - theirs) > _DECISIVE * abs(theirs)):
            what = "stress period" if moved else "tail of the losses"
            tell(
                f"CHECK THESE PRICES: spikes that reverse the next day decide the {what}: "
                f"{list_spikes(moves, inside)}. "
                f"The 97.5% shortfall is {ours:,.4g} with them and {theirs:,.4g} without. "
                f"{SPIKE_REMEDY}",
                DecidingSpikeWarning,
            )
            return
