"""Warnings of input and settings under which a VaR would mislead."""

import math
from collections.abc import Callable

import numpy as np

from segvol._input.checks import varies
from segvol._input.notices import tell
from segvol._input.panel import Panel
from segvol._typing import FloatArray
from segvol.preprocessing._faults import SPIKE_REMEDY, find_spikes, list_spikes, without_spikes
from segvol.risk._periods import Span
from segvol.risk._tails import Position, loss, shortfall_weights

_MIN_ROWS_TO_JUDGE = 100
# GARCH residuals, dampened or not, have standard deviations in this range.
_STANDARD = (0.8, 1.08)
# Spikes decide a figure if it differs by this share without them.
_DECISIVE = 0.05
_RIGHT_FORM = (
    "StressVaR needs the returns as they were; such a step belongs inside its segmenter, as in "
    "StressVaR(segmenter=make_pipeline(Winsorizer(), ..., DoubleCusumSegmenter()))"
)


def warn_of_preprocessing(panel: Panel) -> None:
    """Tell of input that looks like the output of a scaler, a GARCH filter or a winsoriser."""
    values = panel.values[:, varies(panel.values)]
    if len(values) < _MIN_ROWS_TO_JUDGE or not values.size:
        return
    spreads = np.nanstd(values, axis=0)
    if ((spreads > _STANDARD[0]) & (spreads < _STANDARD[1])).all() or not (values < 0).any():
        tell(
            f"X looks standardised, like residuals or their squares, and a VaR of those means "
            f"nothing. Ignore this if they are returns in percent. {_RIGHT_FORM}",
            UserWarning,
        )
        return
    ends = np.nanmin(values, axis=0), np.nanmax(values, axis=0)
    piled = np.minimum(*((values == end).sum(axis=0) for end in ends)) >= 2
    # Rounded returns repeat their extremes too, but repeat the values in between as well.
    smooth = [len(np.unique(column)) > len(column) / 2 for column in values.T[piled]]
    if sum(smooth) > values.shape[1] / 2:
        tell(f"X looks like clipped returns, which understate losses. {_RIGHT_FORM}", UserWarning)


def warn_of_thin_tail(n_scenarios: int, confidence: float, what: str) -> None:
    """The worst of n days is passed with chance 1 / (n + 1), and nothing rarer is known."""
    if (n_scenarios + 1) * (1 - confidence) < 1 - 1e-9:
        tell(
            f"{what} is too short for confidence={confidence}: even the worst of its {n_scenarios} "
            f"moves is passed on {1 / (n_scenarios + 1):.2%} of days, so the VaR is too low. It "
            f"takes {math.ceil(round(1 / (1 - confidence), 6)) - 1:,} rows, or a lower confidence",
            UserWarning,
        )


def warn_of_deciding_spikes(
    moves: Panel, position: Position, used: Callable[[FloatArray], list[Span]]
) -> None:
    """``used`` gives the spans on which the figure would rest, given some moves."""
    spikes = find_spikes(moves.values, np.flatnonzero(position.assets).tolist())
    if not spikes:
        return

    def shortfall(values: FloatArray, span: Span) -> float:
        outcomes = position.outcomes(values[slice(*span), position.assets])
        return loss(outcomes, shortfall_weights(len(outcomes), 0.975))

    clean = without_spikes(moves.values, spikes)
    for span, other in zip(used(moves.values), used(clean), strict=True):
        ours, theirs = shortfall(moves.values, span), shortfall(clean, other)
        inside = [spike for spike in spikes if span[0] - 1 <= spike[0] < span[1]]
        moved = min(span[1], other[1]) - max(span[0], other[0]) < (span[1] - span[0]) / 2
        if inside and (moved or abs(ours - theirs) > _DECISIVE * abs(theirs)):
            what = "stress period" if moved else "tail of the losses"
            tell(
                f"CHECK THESE PRICES: spikes that reverse the next day decide the {what}: "
                f"{list_spikes(moves, inside)}. "
                f"The 97.5% shortfall is {ours:,.4g} with them and {theirs:,.4g} without. "
                f"{SPIKE_REMEDY}"
            )
            return
