"""The answers to a committee's questions, and the evidence for them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from segvol._input.notices import collecting
from segvol.portfolio import Book, MarkowitzRebalancer
from segvol.report._assessment import (
    PLAIN,
    STRESSED,
    WORST_YEAR,
    Assessment,
    method_name,
    on_its_period,
    variant_name,
)
from segvol.report._today import Today
from segvol.risk._names import RULES
from segvol.risk.periods.auto import NEARLY
from segvol.segmentation import EpisodeSegmenter, describe_changes

# Sizes without a currency are shown as percent only if they could be a portfolio's weights.
_MOST_NET, _MOST_GROSS = 1.5, 5.0
_WORST_DAYS, _POSITIONS_NAMED = 5, 3
# The fewest rows on either side of a date with which it can be described.
_AROUND = 10


def unit_of(book: Book, value_at_risk: float) -> str | None:
    """A book's currency; "%" if it is weights; or ``None`` if nothing says."""
    sizes = np.array(list(book.values.values()))
    is_small = abs(sizes.sum()) <= _MOST_NET and np.abs(sizes).sum() <= _MOST_GROSS
    return book.currency or (
        "%" if len(sizes) and is_small and value_at_risk < _MOST_GROSS else None
    )


def format_amount(value: float, unit: str | None, typical: float) -> str:
    """Percent; or as many decimals as give the ``typical`` amount four digits."""
    # Adding zero takes the sign off what rounds to nothing.
    if unit == "%":
        return f"{round(value, 4) + 0.0:.2%}"
    decimals = int(np.clip(3 - np.floor(np.log10(abs(typical) or 1.0)), 0, 8))
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"


@dataclass(frozen=True)
class Findings:
    """What a report says of an assessment."""

    assessment: Assessment

    @cached_property
    def unit(self) -> str | None:
        """A percent sign for weights, a book's currency, or ``None`` if nothing says."""
        portfolio = self.assessment.stressed.portfolio
        if isinstance(portfolio, Book):
            return unit_of(portfolio, self.assessment.latest["value_at_risk"].iloc[0])
        # Weights are the positions that add up to one.
        weights = portfolio is None or isinstance(portfolio, MarkowitzRebalancer)
        return "%" if weights or np.isclose(self.positions["weight"].sum(), 1) else None

    def amount(self, value: float) -> str:
        """A loss or a position, in the book's unit."""
        return format_amount(value, self.unit, self.assessment.latest["value_at_risk"].iloc[0])

    def with_unit(self, value: float) -> str:
        """:meth:`amount`, with the currency."""
        return self.amount(value) + ("" if self.unit in (None, "%") else f" {self.unit}")

    @property
    def today(self) -> Today:
        """Today's book on every day."""
        return self.assessment._today

    @property
    def noun(self) -> str:
        """What one row is called, such as "day"."""
        return self.assessment._spacing.noun

    def horizon(self, spelled: bool = False) -> str:
        """Such as "10-day" or "1-week"."""
        n_rows = self.assessment.stressed.horizon * self.assessment.row_horizon
        return self.assessment._spacing.horizon(n_rows, spelled)

    def figures(self, name: str, method: str) -> pd.Series | None:
        """A row of ``latest`` by its period and method, without a floor, if there is one."""
        latest, label = self.assessment.latest, variant_name(name, method)
        if label not in latest.index and method == method_name(self.assessment.stressed):
            label = name
        return latest.loc[label] if label in latest.index else None

    @property
    def is_floored(self) -> bool:
        """Whether the stressed VaR is the plain one, through the floor."""
        own = variant_name(STRESSED, method_name(self.assessment.stressed))
        return own in self.assessment.models

    @property
    def is_given(self) -> bool:
        """Whether the period's dates were given, and not chosen."""
        return isinstance(self.assessment.stressed.period, (tuple, list))

    @cached_property
    def positions(self) -> pd.DataFrame:
        """Each position's size, if it has one, and part of the stressed VaR, largest part first."""
        model, later = self.assessment.stressed, self.assessment.later
        with collecting(quiet=True):
            parts, sizes = model.contributions(later), model.weights(later)
        table = pd.DataFrame({"weight": sizes.reindex(parts.index), "part": parts})
        table = table[table["weight"] != 0]
        return table.iloc[np.argsort(-table["part"].abs().to_numpy(), kind="stable")]

    @property
    def profits(self) -> pd.DataFrame:
        """Of today's positions, on every day."""
        return self.today.profits

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Those of the desks, currencies, events, worst stretches and alarms that apply."""
        assessment, today, tables = self.assessment, self.today, {}
        if len(assessment.desks) > 1:
            with collecting(quiet=True):
                tables["desks"] = assessment.stressed.by_desk(assessment.desks, assessment.later)
        if assessment.unconverted is not None:
            tables["currencies"] = self._currencies(assessment.unconverted)
        if assessment.events:
            tables["events"] = today.events(assessment.events)
        if not today.overlap:
            tables["worst_stretches"] = today.worst_stretches
        if today.monitor is not None and len(alarms := today.monitor.alarms_):
            named = [", ".join(map(str, assets)) for assets in alarms["assets"]]
            tables["alarms"] = alarms.assign(assets=named).set_index("date")
        return tables

    def _currencies(self, unconverted: pd.DataFrame) -> pd.DataFrame:
        """The stressed figures as they are, had the rates stood still, and the difference."""
        with collecting(quiet=True):
            training = unconverted.iloc[: self.assessment.n_training]
            still = on_its_period(self.assessment.stressed, training)
            without = [still.forecast(unconverted), still.forecast_shortfall(unconverted)]
        own = self.assessment.latest.iloc[0][["value_at_risk", "expected_shortfall"]].astype(float)
        rows = {"as they moved": own, "standing still": without, "added": own - without}
        return pd.DataFrame(rows).T.rename_axis("exchange_rates")

    def why_it_lost(self, rival: pd.Series) -> str:
        """Of a candidate that is more severe than the stress period."""
        chosen, period = self.chosen, self.assessment.stressed.period
        if self.is_given or isinstance(period, int):
            return "the period was given, and not chosen for its severity"
        if (rule := RULES.name_of(period)) != "auto":
            return f"the rule {rule} does not look at such a stretch"
        total = self.profits.sum(axis=1)
        if chosen["origin"] == "break" and NEARLY * rival["severity"] <= chosen["severity"]:
            return f"it is within {1 - NEARLY:.0%}, and then the start and the volatility decide"
        if chosen["kind"] == "worst segments" or chosen["end"] in self._segment_ends:
            return "whole segments come first, if they are as severe as the worst twelve months"
        if (
            total[rival["start"] : rival["end"]].std()
            < total[chosen["start"] : chosen["end"]].std()
        ):
            return "it is less volatile: its severity rests on a few days"
        return "a stretch from a break or an episode comes first, if as severe as any twelve months"

    @property
    def _segment_ends(self) -> list[Any]:
        return self.assessment.stressed.periods_["end"].tolist()[:-1]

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

    def worst_days(self) -> list[tuple[Any, float, pd.Series]]:
        """Of the stress period: each day, its loss, and the positions that lost most."""
        losses = -self.profits.loc[self.chosen["start"] : self.chosen["end"]]
        return [
            (day, total, losses.loc[day].nlargest(_POSITIONS_NAMED).loc[lambda own: own > 0])
            for day, total in losses.sum(axis=1).nlargest(_WORST_DAYS).items()
        ]

    def choices(self) -> pd.DataFrame:
        """The period in force, and the VaR, on the first day after each refit."""
        daily = self.assessment._daily.get(STRESSED)
        if daily is None or not self.assessment.walks:
            return pd.DataFrame()
        return daily.iloc[:: self.assessment._spacing.rows_in_a_year][
            ["stress_start", "stress_end", "value_at_risk"]
        ].dropna()

    def headline(self) -> pd.DataFrame:
        """Every figure of the report's first screen, in one row."""
        model, onset, today = self.assessment.stressed, self.onset, self.today
        method = method_name(model)
        row: dict[str, Any] = {
            "stress_start": self.chosen["start"],
            "stress_end": self.chosen["end"],
            "origin": self.chosen["origin"],
            "earliest": None if onset is None else onset["earliest"],
            "latest": None if onset is None else onset["latest"],
            "unit": {"%": "fraction"}.get(self.unit or "", self.unit),
            "method": method,
            "confidence": model.confidence,
            "horizon": model.horizon * self.assessment.row_horizon,
        }
        sources = {
            "stressed": self.assessment.latest.loc[STRESSED],
            "restated": self.figures(STRESSED, "historical"),
            "replay": self.figures(STRESSED, "replay"),
            "worst_year": self.figures(WORST_YEAR, method),
            "worst_year_replay": self.figures(WORST_YEAR, "replay"),
            "plain": self.figures(PLAIN, method),
            "plain_filtered": self.figures(PLAIN, "filtered"),
        }
        for name, found in sources.items():
            for measure in ("value_at_risk", "expected_shortfall"):
                row[f"{name}_{measure}"] = None if found is None else found[measure]
        row |= {
            "proxied_share": model.proxied_share_,
            "plain_over_stressed": today.nearness,
            "episode_under_way": self.episode_under_way,
            "review_due": bool(today.reasons_to_review),
            "review_reason": today.review[1],
            "floored": self.is_floored,
            "horizon_label": self.horizon(),
            "alarm": None if today.alarm is None else today.alarm["date"],
        }
        return pd.DataFrame([row], pd.Index([self.assessment.returns.index[-1]], name="as_of"))
