"""The answers to a committee's questions, and the evidence for them."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Integral

import numpy as np
import pandas as pd

from segvol._input.notices import collecting
from segvol.report._assessment import (
    PLAIN,
    STRESSED,
    WORST_YEAR,
    Assessment,
    method_name,
    method_words,
    variant_name,
)
from segvol.report._choice import Choice
from segvol.report._due import ReviewCheck
from segvol.report._interval import Figures, with_intervals
from segvol.report._review import sensitivity
from segvol.report._rules import on_its_period, ranking_of
from segvol.report._today import Today
from segvol.report._verdict import Judgement, judge
from segvol.risk import is_rule
from segvol.segmentation import EpisodeSegmenter

_WORST_DAYS, _POSITIONS_NAMED = 5, 3
_MEASURES = ["value_at_risk", "expected_shortfall"]


@dataclass(frozen=True)
class Findings:
    """What a report says of an assessment."""

    assessment: Assessment

    @property
    def today(self) -> Today:
        """Today's book on every day."""
        return self.assessment._today

    @cached_property
    def choice(self) -> Choice:
        """Why this period."""
        return Choice(self.assessment)

    @cached_property
    def check(self) -> ReviewCheck:
        """Whether a review is due."""
        model = self.assessment.stressed
        n_seen = self.assessment.n_training if is_rule(model.period) else 0
        return ReviewCheck(self.today, ranking_of(model), n_seen)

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
        if label not in latest.index and method == self.method:
            label = name
        return latest.loc[label] if label in latest.index else None

    @property
    def method(self) -> str:
        """The method that was asked for."""
        return method_name(self.assessment.stressed)

    @property
    def method_words(self) -> str:
        """As the report spells it."""
        return method_words(self.method)

    @property
    def is_floored(self) -> bool:
        """Whether the stressed VaR is the plain one, through the floor."""
        return variant_name(STRESSED, self.method) in self.assessment.models

    @cached_property
    def answer(self) -> Figures:
        """The figures that were asked for, with their intervals."""
        assessment = self.assessment
        model = assessment.models[PLAIN if self.is_floored else STRESSED]
        with collecting(quiet=True):
            return with_intervals(model, assessment.later, assessment.row_horizon)

    @cached_property
    def measures(self) -> pd.DataFrame:
        """``latest``, in the order and under the names of the page. A plain row has no dates."""
        assessment, rows = self.assessment, {}
        groups = {STRESSED: STRESSED, WORST_YEAR: WORST_YEAR, PLAIN: PLAIN}
        if WORST_YEAR in assessment.models:
            # "Worst" is kept for the measure by which the candidates are ranked.
            rank_by = ranking_of(assessment.models[WORST_YEAR])
            if rank_by != self.choice.rank_by:
                groups[WORST_YEAR] = "Highest-VaR year"
        for group in (*groups, "Every row"):
            for name, row in assessment.latest.iterrows():
                if name.split(",")[0] != group:
                    continue
                method = method_name(assessment.models[name])
                label = f"{groups.get(group, group)}, {method_words(method)}"
                if name == STRESSED and self.is_floored:
                    label, row = "Stressed, at its floor", row[_MEASURES]
                elif name == PLAIN and method in ("historical", "replay"):
                    label = PLAIN
                rows[label] = row
        if self.quotes_another_plain:
            which = ", without the period's days" if self.check.window_holds_period else ""
            rows[f"Plain, replay{which}"] = pd.Series(self.check.plain, _MEASURES)
        table = pd.DataFrame(list(rows.values()), list(rows), assessment.latest.columns)
        return table.rename_axis("model")

    @property
    def quotes_another_plain(self) -> bool:
        """Whether the sentence on the review quotes a plain VaR that is not the model's own."""
        check = self.check
        if self.assessment.incumbent or not check.quotes_nearness or check.plain is None:
            return False
        own = self.assessment.latest.at[PLAIN, "value_at_risk"]
        return check.window_holds_period or not np.isclose(check.plain[0], own, atol=0)

    @cached_property
    def backtests(self) -> dict[str, Judgement]:
        """The words for the plain and the stressed VaR; if neither was tested, under no name."""
        assessment, reason = self.assessment, None
        if assessment.row_horizon > 1:
            reason = "The rows overlap, and the tests need rows that do not."
        elif not assessment.is_backtested:
            reason = "The backtests were skipped."
        elif self.today.is_flat:
            reason = "A flat book has no losses to test."
        elif assessment.walks and isinstance(assessment.stressed.period, Integral):
            reason = "A segment's number would mean another period each year."
        if reason is not None:
            return {"": Judgement("Not backtested", [], [reason])}
        tests, daily = assessment.tests, assessment._daily
        names = [name for name in (PLAIN, STRESSED) if name in tests]
        return {n: judge(tests[n], n == STRESSED, daily[n]) for n in names} or {"": judge(None)}

    @cached_property
    def sensitivity(self) -> pd.DataFrame:
        """As in a review; without an incumbent, of the challenger alone."""
        if (review := self.assessment.review) is not None:
            return review.sensitivity
        return sensitivity(self.today, {"challenger": self.today.span})

    @cached_property
    def positions(self) -> pd.DataFrame:
        """Each position's size, if it has one, and part of the stressed VaR, largest part first."""
        model, later = self.assessment.stressed, self.assessment.later
        with collecting(quiet=True):
            parts, sizes = model.contributions(later), model.weights(later)
        table = pd.DataFrame({"weight": sizes.reindex(parts.index), "part": parts})
        table = table[table["weight"] != 0]
        return table.iloc[np.argsort(-table["part"].abs().to_numpy(), kind="stable")]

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
        own = self.assessment.latest.iloc[0][_MEASURES].astype(float)
        rows = {"as they moved": own, "standing still": without, "added": own - without}
        return pd.DataFrame(rows).T.rename_axis("exchange_rates")

    @cached_property
    def episode_under_way(self) -> pd.Timestamp | None:
        """The first day of an episode that runs to the last day, if there is one."""
        own = self.today.total.to_frame()
        if own.nunique().iloc[0] < 2:
            return None
        episodes = EpisodeSegmenter().fit(own).episodes_
        return next(iter(episodes.loc[episodes["end"] == own.index[-1], "start"]), None)

    def worst_days(self) -> list[tuple[pd.Timestamp, float, pd.Series]]:
        """Of the stress period: each day, its loss, and the positions that lost most."""
        losses = -self.today.profits.iloc[slice(*self.today.span)]
        return [
            (day, total, losses.loc[day].nlargest(_POSITIONS_NAMED).loc[lambda own: own > 0])
            for day, total in losses.sum(axis=1).nlargest(_WORST_DAYS).items()
        ]

    def headline(self) -> pd.DataFrame:
        """Every figure of the report's first screen, in one row."""
        model, today, method = self.assessment.stressed, self.today, self.method
        chosen, onset, unit = self.choice.chosen, self.choice.onset, today.amounts.unit
        row: dict[str, object] = {
            "stress_start": chosen["start"],
            "stress_end": chosen["end"],
            "origin": chosen["origin"],
            "earliest": None if onset is None else onset["earliest"],
            "latest": None if onset is None else onset["latest"],
            "unit": {"%": "fraction"}.get(unit or "", unit),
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
            for measure in _MEASURES:
                row[f"{name}_{measure}"] = None if found is None else found[measure]
        row |= {
            "proxied_share": model.proxied_share_,
            "plain_over_stressed": self.check.nearness,
            "episode_under_way": self.episode_under_way,
            "review_due": bool(self.check.reasons),
            "review_reason": self.check.words[1],
            "floored": self.is_floored,
            "horizon_label": self.horizon(),
            "alarm": None if today.alarm is None else today.alarm["date"],
            "support": chosen["support"],
        }
        ends = {name: end for name, end in self.answer._asdict().items() if name not in _MEASURES}
        row |= {f"stressed_{name}": end for name, end in ends.items()}
        if (review := self.assessment.review) is not None:
            row |= {"replace_period": review.replace, "verdict": review.verdict}
        return pd.DataFrame([row], pd.Index([self.assessment.returns.index[-1]], name="as_of"))
