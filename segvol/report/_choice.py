"""Why a report's period was chosen: its start, its rivals, the breaks, and the earlier choices."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from segvol._input.notices import collecting
from segvol.plot import firmness
from segvol.report._assessment import STRESSED, Assessment
from segvol.risk import NEARLY, RULES, is_rule
from segvol.segmentation import FIRM, EpisodeSegmenter, describe_changes

# The fewest rows on either side of a date with which it can be described.
_AROUND = 10
_BREAK_WORDS = {
    "firm": "a firm break",
    "frail": "a frail break",
    "weak": "a weak break",
    "no vote": "a significant break",
}
_ORIGIN_WORDS = {
    "episode": "an episode",
    "window": "no break",
    "first day": "the first day",
    "given": "a given day",
}


@dataclass(frozen=True)
class Choice:
    """Of an assessment's stressed model."""

    assessment: Assessment

    @property
    def chosen(self) -> pd.Series:
        """The stress period's row of ``candidates_``."""
        return self.assessment.stressed.candidates_.iloc[0]

    @property
    def is_given(self) -> bool:
        """Whether the period was given, by its dates or its number, and not chosen."""
        return not is_rule(self.assessment.stressed.period)

    @cached_property
    def rank_by(self) -> str:
        """The measure of the candidates' severity."""
        return str(self.assessment.stressed.severities().name)

    @cached_property
    def _profits(self) -> pd.Series:
        """Those by which the period was chosen."""
        with collecting(quiet=True):
            return self.assessment.stressed.profit_and_loss().sum(axis=1)

    @cached_property
    def breaks(self) -> pd.DataFrame:
        """By date: each break's support, as a share and in words, and what moved."""
        changes = self.assessment.changes.set_index("date")
        words = [firmness(support) for support in changes["support"]]
        columns = ["support", "firmness", "breadth", "kind", "volatility_ratio"]
        return changes.assign(firmness=words)[columns]

    @cached_property
    def candidates(self) -> pd.DataFrame:
        """``candidates_``, with words for each ``kind`` and ``origin``."""
        table = self.assessment.stressed.candidates_
        rows = [row for _, row in table.iterrows()]
        kinds = [
            "stretch" if row["kind"] == "crisis" and not self._assets_rose(row) else row["kind"]
            for row in rows
        ]
        return table.assign(kind=kinds, origin=list(map(_origin_words, rows)))

    def _assets_rose(self, candidate: pd.Series) -> bool:
        """Whether the data show the market's volatility rising at the start, as the book's did."""
        if candidate["origin"] != "break":
            return bool(candidate["start"] != self._profits.index[0])
        return bool(self.breaks.at[candidate["start"], "volatility_ratio"] > 1)

    def _volatility(self, candidate: pd.Series) -> float:
        return float(self._profits.loc[candidate["start"] : candidate["end"]].std())

    @property
    def start_words(self) -> str:
        """A sentence on how the period's start is known, and how firm it is."""
        chosen, noun = self.chosen, self.assessment._spacing.noun
        opens = f"The stress period {'was given, and ' if self.is_given else ''}opens"
        if chosen["origin"] == "break":
            words, support = _origin_words(chosen), chosen["support"]
            if np.isnan(support):
                return f"{opens} at {words}; the assets are too few to say how firm it is."
            return (
                f"{opens} at {words}, with a support of {support:.0%}: that share of small panels "
                f"of the assets have a break within ten {noun}s."
            )
        if chosen["start"] == self.assessment.returns.index[0]:
            return f"{opens} on the first day of the data."
        if chosen["origin"] == "episode":
            return (
                f"{opens} where the book's own volatility rose. That date is a description and no "
                f"tested break, so it has no support."
            )
        window = "" if self.is_given else ": it is a rolling window"
        return f"{opens} on a day that is neither a break nor the start of an episode{window}."

    def why_it_lost(self, rival: pd.Series) -> str:
        """Of a candidate that is more severe than the stress period."""
        chosen, model = self.chosen, self.assessment.stressed
        if self.is_given:
            return "the period was given, and not chosen for its severity"
        if (rule := RULES.name_of(model.period)) != "auto":
            return f"the rule {rule} does not take such a stretch"
        if rival["n_days"] < model.min_stress_days:
            return f"the rule takes no period of fewer than {model.min_stress_days} rows"
        if NEARLY * rival["severity"] <= chosen["severity"]:
            near = f"the period is within {1 - NEARLY:.0%} of it"
            if chosen["support"] >= FIRM and not rival["support"] >= FIRM:
                return f"{near}, and starts at a firm break"
            return f"{near}, and then the start and the volatility decide"
        segments = model.periods_.drop("stress")
        if chosen["start"] in set(segments["start"]) and chosen["end"] in set(segments["end"]):
            return "the rule prefers whole segments that are as severe as any twelve months"
        if self._volatility(rival) < self._volatility(chosen):
            return "it is less volatile than the period, and the rule asks for volatility too"
        return "the rule takes the first kind of period that is as severe as any twelve months"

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
        own = self._profits.to_frame()
        bounds = np.array([0, *EpisodeSegmenter().fit(own).change_points_, len(own)])
        first = bounds[bounds <= row - _AROUND].max()
        stop = bounds[bounds >= row + _AROUND].min(initial=len(own))
        moved, dated = (
            describe_changes(t[first:stop], [row - first], 3).iloc[0] for t in (training, own)
        )
        return pd.concat([moved.drop(["earliest", "latest"]), dated[["earliest", "latest"]]])

    @property
    def earlier(self) -> pd.DataFrame:
        """The period and the stressed VaR on the first day after each refit of the walk forward."""
        assessment = self.assessment
        if not assessment.walks or STRESSED not in assessment._daily or assessment._walked is None:
            return pd.DataFrame()
        refits = assessment._walked.iloc[:: assessment._spacing.rows_in_a_year]
        return refits[["stress_start", "stress_end", "value_at_risk"]].dropna()


def _origin_words(candidate: pd.Series) -> str:
    if candidate["origin"] == "break":
        return _BREAK_WORDS[firmness(candidate["support"])]
    return _ORIGIN_WORDS[candidate["origin"]]
