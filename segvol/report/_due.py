"""Whether a review of the stress period is due: whether choosing again could change something."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from segvol._input.dates import format_day
from segvol._input.panel import as_panel
from segvol._typing import BoolArray, FloatArray
from segvol.report._today import Today
from segvol.risk import Severity, Tail, years

# A review is due once the plain VaR reaches this share of the stressed one,
NEAR = 0.8
# or other twelve months are this many times as severe as the period, or an alarm is on.
CLEARLY_WORSE = 1.15


@dataclass(frozen=True)
class ReviewCheck:
    """Of the period of ``today``'s model, which a new choice would rank by ``rank_by``.

    A rule chose the period from the first ``n_seen`` rows; 0 if the period was given.
    """

    today: Today
    rank_by: str
    n_seen: int = 0

    @property
    def is_new(self) -> bool:
        """Whether the period was chosen from every row, so that a new choice would be the same."""
        return self.n_seen >= len(self.today.moves)

    @cached_property
    def _tail(self) -> Tail:
        model = self.today.model
        return Tail(model.confidence, model.quantile, model.horizon)

    @cached_property
    def _window(self) -> tuple[FloatArray, BoolArray]:
        """The plain VaR's scenarios by replay, and which of them have no day of the period."""
        model, (start, stop) = self.today.model, self.today.span
        profits = self.today.horizon_profits
        rows = np.arange(len(profits))[-max(model.window - model.horizon + 1, 1) :]
        return profits[rows], (rows + model.horizon <= start) | (rows >= stop)

    @property
    def window_holds_period(self) -> bool:
        """Whether some of the plain VaR's days are the period's own."""
        return not self._window[1].all()

    @cached_property
    def plain(self) -> tuple[float, float] | None:
        """The plain VaR and shortfall by replay without the period's days, if any day is left."""
        profits, is_outside = self._window
        return self._tail.read(profits[is_outside])[:2] if is_outside.any() else None

    @cached_property
    def stressed(self) -> float:
        """The period's VaR by replay."""
        start, stop = self.today.span
        profits = self.today.horizon_profits[start : stop - self._tail.horizon + 1]
        return self._tail.read(profits).value_at_risk

    @property
    def nearness(self) -> float:
        """That plain VaR over the stressed one; 0 if the window has no other days."""
        plain = 0.0 if self.plain is None else self.plain[0]
        return plain / self.stressed if self.stressed > 0 else float(plain > 0)

    @cached_property
    def _is_near(self) -> bool:
        """Whether the plain VaR is near the stressed one, through a loss that the choice lacked."""
        profits, is_outside = self._window
        last_rows = np.arange(len(self.today.moves))[-len(profits) :]
        unseen = profits[is_outside & (last_rows >= self.n_seen)]
        return self.nearness >= NEAR and bool((-unseen >= NEAR * self.stressed).any())

    @property
    def quotes_nearness(self) -> bool:
        """Whether :attr:`words` give the plain VaR."""
        is_judged = not (self.is_new or self.today.is_flat)
        return is_judged and (self._is_near or not self.reasons)

    def _nearness_words(self) -> str:
        if self.plain is None:
            return "The plain VaR has no days but the period's own"
        amount = self.today.amounts.with_unit
        which = " without the period's days" if self.window_holds_period else ""
        ratio = f"{self.nearness:.0%} of" if min(self.stressed, self.plain[0]) > 0 else "against"
        return (
            f"By replay, the plain VaR{which} is {amount(self.plain[0])}, {ratio} the stressed "
            f"{amount(self.stressed)}"
        )

    def _worse_year_words(self) -> str | None:
        """Of twelve months that are clearly more severe than the period, if there are any."""
        today = self.today
        if not (spans := years(as_panel(today.moves))):
            return None
        over_horizon = self.rank_by == "value_at_risk"
        profits = today.horizon_profits if over_horizon else today.total.to_numpy()
        severity = Severity.of(self.rank_by, profits, self._tail)
        worst, own = severity.worst_of(spans), severity(today.span)
        if not severity(worst) > CLEARLY_WORSE * max(own, 0):
            return None
        first, last = map(format_day, today.moves.index[[worst[0], worst[1] - 1]])
        amount = today.amounts.with_unit
        return (
            f"For today's book, the twelve months from {first} to {last} have a "
            f"{today.severity_words(self.rank_by)} of {amount(severity(worst))}, against the "
            f"period's {amount(own)}."
        )

    @cached_property
    def reasons(self) -> list[str]:
        """A sentence for each; none if no review is due."""
        if self.is_new or self.today.is_flat:
            return []
        reasons = [f"{self._nearness_words()}."] if self._is_near else []
        reasons += filter(None, [self._worse_year_words()])
        alarm = self.today.alarm
        if alarm is not None and self.today.span[1] < len(self.today.moves):
            reasons.append(f"An alarm has been on since {format_day(alarm['date'])}.")
        return reasons

    @property
    def words(self) -> tuple[str, str]:
        """The verdict, and its reason."""
        today = self.today
        if self.reasons:
            return "A review is due", " ".join(self.reasons)
        if today.is_flat:
            return "No review is due", "The book is flat."
        if self.is_new:
            reason = "The period has just been chosen, so choosing again would change nothing."
            if today.alarm is not None:
                reason += " But an alarm is on: choose again once these days have run their course."
            return "No review is due", reason
        alarm = "no monitor could be run" if today.monitor is None else "no alarm is on"
        if today.alarm is not None:
            alarm = "the period holds the days of the alarm"
        seen = ", through losses that the choice knew of" if self.nearness >= NEAR else ""
        return "No review is due", (
            f"{self._nearness_words()}{seen}; no twelve months have over {CLEARLY_WORSE} times the "
            f"period's {today.severity_words(self.rank_by)}; and {alarm}."
        )
