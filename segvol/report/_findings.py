"""The answers to a committee's questions, and the evidence for them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from segvol.portfolio import Book, MarkowitzRebalancer
from segvol.report._assessment import (
    FILTERED,
    METHOD_NAMES,
    PLAIN,
    STRESSED,
    WORST_YEAR,
    Assessment,
)
from segvol.segmentation import EpisodeSegmenter, describe_changes

# A review is due once today's VaR reaches this share of the stressed one.
NEAR = 0.8
_WORST_DAYS, _POSITIONS_NAMED = 5, 3
# The fewest rows on either side of a date with which it can be described.
_AROUND = 10


@dataclass(frozen=True)
class Findings:
    """What a report says of an assessment."""

    assessment: Assessment

    @cached_property
    def unit(self) -> str | None:
        """A percent sign for weights, a book's currency, or ``None`` if nothing says."""
        portfolio = self.assessment.stressed.portfolio
        if isinstance(portfolio, Book):
            return portfolio.currency or ("%" if portfolio.values else None)
        # Weights are the positions that add up to one.
        weights = portfolio is None or isinstance(portfolio, MarkowitzRebalancer)
        return "%" if weights or np.isclose(self.positions["weight"].sum(), 1) else None

    def amount(self, value: float) -> str:
        """A loss or a position, in the book's unit."""
        if self.unit == "%":
            return f"{value:.2%}"
        size = abs(self.assessment.latest["value_at_risk"].iloc[0]) or 1.0
        return f"{value:,.{int(np.clip(3 - np.floor(np.log10(size)), 0, 8))}f}"

    def with_unit(self, value: float) -> str:
        """:meth:`amount`, with the currency."""
        return self.amount(value) + ("" if self.unit in (None, "%") else f" {self.unit}")

    def figures(self, name: str, method: str) -> Any:
        """A row of ``latest`` by its period and method, if there is one."""
        own = method == self.assessment.stressed.method
        label = name if own else f"{name}, {METHOD_NAMES[method]}"
        return self.assessment.latest.loc[label] if label in self.assessment.models else None

    @cached_property
    def positions(self) -> pd.DataFrame:
        """Each held asset's size and part of the stressed VaR, largest part first."""
        model, later = self.assessment.stressed, self.assessment.later
        table = pd.DataFrame({"weight": model.weights(later), "part": model.contributions(later)})
        table = table[table["weight"] != 0]
        return table.iloc[np.argsort(-table["part"].abs().to_numpy(), kind="stable")]

    @cached_property
    def profits(self) -> pd.DataFrame:
        """Of today's positions, on every day."""
        return self.assessment.stressed.profit_and_loss(self.assessment.later)

    @property
    def chosen(self) -> pd.Series:
        """The stress period's row of ``candidates_``."""
        return self.assessment.stressed.candidates_.iloc[0]

    @cached_property
    def onset(self) -> pd.Series | None:
        """What changed at the period's start; ``None`` if no break or episode starts it."""
        start, changes = self.chosen["start"], self.assessment.changes
        if self.chosen["origin"] == "break":
            return changes[changes["date"] == start].iloc[0]
        training = self.assessment.training
        row = training.index.get_loc(start)
        if self.chosen["origin"] != "episode" or row < _AROUND:
            return None
        own = self.profits.sum(axis=1)[: len(training)].to_frame()
        bounds = np.array([0, *EpisodeSegmenter().fit(own).change_points_, len(own)])
        first, stop = bounds[bounds < row].max(), bounds[bounds > row].min()
        moved, dated = (
            describe_changes(t[first:stop], [row - first], 3).iloc[0] for t in (training, own)
        )
        return pd.concat([moved.drop(["earliest", "latest"]), dated[["earliest", "latest"]]])

    @cached_property
    def episode_under_way(self) -> Any:
        """The first day of an episode that runs to the last day, if there is one."""
        own = self.profits.sum(axis=1).to_frame()
        if own.nunique().iloc[0] < 2:
            return None
        episodes = EpisodeSegmenter().fit(own).episodes_
        return next(iter(episodes.loc[episodes["end"] == own.index[-1], "start"]), None)

    @property
    def nearness(self) -> float:
        """The higher of today's plain figures, over the stressed VaR."""
        figures = self.assessment.latest["value_at_risk"]
        today = figures[figures.index.isin([PLAIN, FILTERED])].max()
        return float(today / figures[STRESSED]) if figures[STRESSED] > 0 else 1.0

    @property
    def review_is_due(self) -> bool:
        """Whether today's VaR nears the stressed one, or an episode is under way."""
        return self.nearness >= NEAR or self.episode_under_way is not None

    def worst_days(self) -> list[tuple[Any, float, pd.Series]]:
        """Of the stress period: each day, its loss, and the positions that lost most."""
        losses = -self.profits.loc[self.chosen["start"] : self.chosen["end"]]
        return [
            (day, total, losses.loc[day].nlargest(_POSITIONS_NAMED).loc[lambda own: own > 0])
            for day, total in losses.sum(axis=1).nlargest(_WORST_DAYS).items()
        ]

    def choices(self) -> pd.DataFrame:
        """The period in force, and the VaR, on the first day after each refit."""
        daily = self.assessment.daily.get(STRESSED)
        if daily is None or not self.assessment.walks:
            return pd.DataFrame()
        return daily.iloc[::250][["stress_start", "stress_end", "value_at_risk"]].dropna()

    def headline(self) -> pd.DataFrame:
        """Every figure of the report's first screen, in one row."""
        model, onset = self.assessment.stressed, self.onset
        row: dict[str, Any] = {
            "stress_start": self.chosen["start"],
            "stress_end": self.chosen["end"],
            "origin": self.chosen["origin"],
            "earliest": None if onset is None else onset["earliest"],
            "latest": None if onset is None else onset["latest"],
            "unit": {"%": "fraction"}.get(self.unit or "", self.unit),
            "method": model.method,
            "confidence": model.confidence,
            "horizon": model.horizon,
        }
        sources = {
            "stressed": (STRESSED, model.method),
            "restated": (STRESSED, "historical"),
            "replay": (STRESSED, "replay"),
            "worst_year": (WORST_YEAR, model.method),
            "worst_year_replay": (WORST_YEAR, "replay"),
            "plain": (PLAIN, model.method),
            "plain_filtered": (PLAIN, "filtered"),
        }
        for name, source in sources.items():
            found = self.figures(*source)
            for measure in ("value_at_risk", "expected_shortfall"):
                row[f"{name}_{measure}"] = None if found is None else found[measure]
        row["proxied_share"], row["plain_over_stressed"] = model.proxied_share_, self.nearness
        row["episode_under_way"], row["review_due"] = self.episode_under_way, self.review_is_due
        return pd.DataFrame([row], pd.Index([self.assessment.returns.index[-1]], name="as_of"))
