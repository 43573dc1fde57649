"""From many proposed breaks to those that each gain their penalty in likelihood."""

from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from segvol._compute.parallel import single_threaded_blas
from segvol._input.checks import varies
from segvol._typing import FloatArray
from segvol.segmentation._shared_work import SharedWork
from segvol.segmentation.regimes._candidates import propose
from segvol.segmentation.regimes._likelihood import Dynamics, FittedDynamics, Likelihood
from segvol.segmentation.regimes._market import MarketSeries
from segvol.segmentation.regimes._moves import revise
from segvol.segmentation.regimes._significance import Significance
from segvol.segmentation.search._strategies import IntervalTest

# Sparser sets of breaks, thinned at these multiples of the penalty, are compared with the full one.
_STRICTER = (1.0, 1.4, 2.0)
# Against a market without breaks, k breaks must gain k to this power times the penalty for one:
# each further break has less room in which to choose its place.
_POWER = 0.78
# The penalty's multiplier for each form. A GARCH is all but exact where it fits, whereas a common
# volatility with shocks of its own is tracked with a lag, which breaks can make up for.
_MULTIPLIERS = {"joint": 0.93, "gradual": 0.93, "separate": 1.0, "common": 1.25}
# The penalty's multiplier when the fitted GARCH alpha is zero.
_WITHOUT_CLUSTERS = 0.7
# Proposed breaks are pruned at each of these shares of the penalty in turn, and those left are
# dated again.
_STAGES = (0.35, 0.7)
# For any alpha below _LENIENT the shortlist of breaks is made at _USUAL_LEVEL, so that a search
# over alpha can reuse it.
_USUAL_LEVEL, _LENIENT = 0.025, 0.2
# Swings are ignored if the log volatility's standard deviation is below _STEADY, or their
# persistence below _LASTING.
_STEADY, _LASTING = 0.06, 0.93


@dataclass(frozen=True)
class Regimes:
    """A market's ``bounds``, which are each segment's first row and then the number of rows."""

    likelihood: Likelihood
    model: Dynamics
    bounds: list[int]
    shortest: int

    @classmethod
    def at(cls, returns: FloatArray, breaks: Sequence[int], shortest: int) -> "Regimes":
        """The dynamics that fit best around given breaks. Some column must vary."""
        likelihood, bounds = Likelihood(MarketSeries.of(returns)), [0, *breaks, len(returns)]
        return cls(likelihood, likelihood.best_fits(bounds)[0].model, bounds, shortest)

    @property
    def breaks(self) -> list[int]:
        """The first row of each segment but the first."""
        return self.bounds[1:-1]

    @property
    def significance(self) -> Significance:
        """What turns a gain into a p-value."""
        market = self.likelihood.market
        return Significance(len(market), self.shortest, market.n_levels)

    def gains(self) -> FloatArray:
        """The log-likelihood that each of the bounds adds between its neighbours."""
        bounds, model = np.array(self.bounds, np.int64), self.model.in_numbers
        return revise(*self.likelihood.arrays, bounds, model, -np.inf, 0, False)

    def gains_at(self, at: int, places: Iterable[int]) -> FloatArray:
        """What the break ``bounds[at]`` would add at each of these places."""
        before, after = self.bounds[:at][-2:], self.bounds[at + 1 :][:2]
        moved = (self.with_bounds([*before, row, *after]) for row in places)
        return np.array([regimes.gains()[len(before)] for regimes in moved])

    def with_bounds(self, bounds: list[int]) -> "Regimes":
        """The same market and dynamics."""
        return Regimes(self.likelihood, self.model, bounds, self.shortest)

    def thinned(self, penalty: float, place: bool = False) -> "Regimes":
        """Less the weakest break, until each gains ``penalty`` and no segment is too short.

        With ``place``, each is then moved to its best place between its neighbours.
        """
        bounds, model = np.array(self.bounds, np.int64), self.model.in_numbers
        gains = revise(*self.likelihood.arrays, bounds, model, penalty, self.shortest, place)
        return self.with_bounds(bounds[: len(gains)].tolist())

    def merged(self, penalty: float) -> "Regimes":
        """With one break for any two close ones that gain less than ``penalty`` over it.

        Two breaks on either side of one gradual change keep each other from its start.
        """
        bounds = self.bounds
        for at in range(1, len(bounds) - 2):
            if bounds[at + 1] - bounds[at] < 2 * self.shortest:
                one = self.with_bounds(bounds[:at] + bounds[at + 1 :]).thinned(-np.inf, place=True)
                gain = self.likelihood(bounds, self.model) - self.likelihood(one.bounds, self.model)
                if gain < penalty:
                    return one.merged(penalty)
        return self

    def tests(self, alpha: float) -> list[IntervalTest]:
        """Each break's test between its neighbours."""
        significance, tests = self.significance, []
        penalty = significance.penalty(alpha)
        for at, gain in enumerate(self.gains()[1:-1].tolist()):
            start, split, stop = self.bounds[at : at + 3]
            result = "likelihood", gain, penalty, significance.p_value(gain), True
            tests.append(IntervalTest(start, stop, split, *result, stage="regimes"))
        return tests

    def swings(self) -> FloatArray | None:
        """Each day's market-wide volatility over its segment's; ``None`` if it hardly swings.

        So small a swing may be the trace of a small step, which the views should still see.
        """
        swings = np.sqrt(self.likelihood.relative_variances(self.bounds, self.model))
        return swings if np.log(swings).std() > _STEADY else None

    @property
    def correlations_swing(self) -> bool:
        """Whether the leading component has a lasting volatility of its own."""
        return self.model.form == "separate" and self.model.persistence >= _LASTING

    def as_plain(self) -> tuple[tuple, tuple, list[int], int]:
        """Arrays and numbers, as a stored model keeps them."""
        return astuple(self.likelihood.market), tuple(self.model), self.bounds, self.shortest

    @classmethod
    def from_plain(cls, series: tuple, model: tuple, bounds: list[int], shortest: int) -> "Regimes":
        """The reverse of :meth:`as_plain`."""
        return cls(Likelihood(MarketSeries(*series)), Dynamics(*model), bounds, shortest)


class _Shortlist(NamedTuple):
    """Breaks that gain part of the penalty, the fits around them, and the best without a break."""

    regimes: Regimes
    fits: list[FittedDynamics]
    unbroken: FittedDynamics


def find_regimes(
    returns: FloatArray,
    alpha: float,
    shortest: int,
    shared: SharedWork = SharedWork(),  # noqa: B008
) -> Regimes | None:
    """The breaks at level ``alpha``; ``None`` if there is nothing to segment."""
    if len(returns) < 2 * shortest or not varies(returns).any():
        return None
    with single_threaded_blas():
        level = _USUAL_LEVEL if alpha < _LENIENT else alpha
        job = partial(_shortlist, returns, level, shortest)
        return _choose(shared.given(returns)(job, f"regimes {level} {shortest}"), alpha)


def _shortlist(returns: FloatArray, alpha: float, shortest: int) -> _Shortlist:
    market = MarketSeries.of(returns)
    likelihood = Likelihood(market)
    fits = likelihood.best_fits([0, len(market)])
    unbroken, bounds = fits[0], [0, *propose(market, shortest), len(market)]
    found = Regimes(likelihood, unbroken.model, bounds, shortest)
    penalty = found.significance.penalty(alpha)
    for stage in _STAGES:
        if found.breaks:
            fits = likelihood.best_fits(found.bounds, fits)
            found = replace(found, model=fits[0].model).thinned(stage * penalty, place=True)
            if found.model.form == "gradual":
                found = found.merged(penalty)
    return _Shortlist(found, fits, unbroken)


def _choose(shortlist: _Shortlist, alpha: float) -> Regimes:
    """The breaks of the shortlist that gain the whole penalty.

    Around levels that step, the dynamics need less memory, and that flatters every break. So whole
    sets of breaks are compared, each under the dynamics that suit it best.
    """
    found, fits, unbroken = shortlist
    penalty, height = found.significance.penalty(alpha), unbroken.height
    best = replace(found, model=unbroken.model, bounds=[0, found.bounds[-1]])
    tried: list[int] = []
    for stricter in _STRICTER:
        found = found.thinned(stricter * penalty)
        if not found.breaks or found.bounds == tried:
            continue
        fits, tried = found.likelihood.best_fits(found.bounds, fits), found.bounds
        model = fits[0].model
        multiplier = _MULTIPLIERS[model.form] if model.alpha else _WITHOUT_CLUSTERS
        net = fits[0].height - multiplier * penalty * len(found.breaks) ** _POWER
        if net > height:
            best, height = found, net
    return best
