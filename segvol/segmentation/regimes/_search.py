"""From many proposed breaks to those that each pay their price in likelihood."""

from collections.abc import Iterable
from dataclasses import astuple, dataclass, replace
from functools import cache, partial

import numpy as np

from segvol._compute.parallel import Workers, single_threaded_blas
from segvol._input.checks import varies
from segvol._typing import FloatArray
from segvol.segmentation._shared_work import SharedWork
from segvol.segmentation.regimes._candidates import propose
from segvol.segmentation.regimes._likelihood import Bounds, Dynamics, Likelihood
from segvol.segmentation.regimes._market import Market
from segvol.segmentation.regimes._significance import Significance
from segvol.segmentation.search._strategies import IntervalTest

# A break is tried this many rows either way, and moves if that gains this much likelihood.
_SHIFTS, _WORTH_MOVING = (1, 2, 3, 5, 8, 12, 17, 23, 30, 38, 47, 57, 68, 80, 95), 0.3
# The likeliest row stays if the posterior's median is this near.
_SAME_DATE = 3
# Sparser sets of breaks, each paying this many times the price, are compared with the full one.
_STRICTER = (1.0, 1.4, 2.0)
# Against a market without breaks, a set pays the price times this power of its number of breaks:
# each further one has less room to choose its place in.
_POWER = 0.78
# A GARCH is all but exact where it fits, whereas a common volatility with shocks of its own is
# only ever tracked with a lag, which breaks can make up for.
_SURCHARGES = {"joint": 0.93, "gradual": 0.93, "separate": 1.0, "common": 1.25}
# Breaks that leave no clustering at all owe nothing to the dynamics.
_WITHOUT_CLUSTERS = 0.7
# Proposals are thinned at these shares of the price, and the rest are placed anew in between.
_STAGES = (0.35, 0.7)
# One shortlist, made at the usual level, serves every level short of a lenient one.
_USUAL_LEVEL, _LENIENT = 0.025, 0.2
# Swings of the log volatility below this size, or less persistent than this, are no concern.
_STEADY, _LASTING = 0.12, 0.93


@dataclass
class Regimes:
    """A market's ``bounds``, which are each segment's first row and then the number of rows.

    A break is judged on its two segments and their neighbours, so that the cost stays linear.
    """

    likelihood: Likelihood
    model: Dynamics
    bounds: list[int]
    shortest: int

    @classmethod
    def find(
        cls,
        returns: FloatArray,
        alpha: float,
        shortest: int,
        most: int | None = None,
        shared: SharedWork = SharedWork(),  # noqa: B008
        workers: Workers | None = None,
    ) -> "Regimes | None":
        """The breaks at level ``alpha``; ``None`` if there is nothing to segment."""
        if len(returns) < 2 * shortest or not varies(returns).any():
            return None
        with single_threaded_blas():
            level = _USUAL_LEVEL if alpha < _LENIENT else alpha
            job = partial(cls._shortlist, returns, level, shortest, workers)
            shortlist = shared.given(returns)(job, f"regimes {level} {shortest}")
            return cls._choose(*shortlist, alpha, most, workers)

    @classmethod
    def _shortlist(
        cls, returns: FloatArray, alpha: float, shortest: int, workers: Workers | None
    ) -> tuple["Regimes", list[Dynamics], Dynamics]:
        """Breaks that pay part of the price, their dynamics, and the best without a break."""
        market = Market.of(returns)
        likelihood = Likelihood(market)
        models = likelihood.best_models((0, len(market)), None, workers)
        unbroken = models[0]
        found = cls(likelihood, unbroken, [0, *propose(market, shortest), len(market)], shortest)
        price = found.significance.price(alpha)
        for stage in _STAGES:
            models = likelihood.best_models(tuple(found.bounds), models, workers)
            found.model = models[0]
            found.thin(stage * price)
            found.place(workers)
            if found.model.form == "gradual":
                found.merge(price)
        return found, models, unbroken

    @classmethod
    def _choose(
        cls,
        found: "Regimes",
        models: list[Dynamics],
        unbroken: Dynamics,
        alpha: float,
        most: int | None,
        workers: Workers | None,
    ) -> "Regimes":
        """The breaks of the shortlist that pay in full."""
        likelihood, price = found.likelihood, found.significance.price(alpha)
        whole = 0, len(likelihood.market)
        # Around levels that step, the dynamics need less memory, and that flatters every break.
        # So whole sets of breaks are compared, each under the dynamics that suit it best.
        best = cls(likelihood, unbroken, list(whole), found.shortest)
        height = likelihood.whole(whole, unbroken)
        for stricter in _STRICTER:
            found = replace(found, bounds=found.bounds.copy())
            found.thin(stricter * price)
            bounds = tuple(found.bounds)
            models = likelihood.best_models(bounds, models, workers)
            surcharge = _SURCHARGES[models[0].form] if models[0].alpha else _WITHOUT_CLUSTERS
            cost = surcharge * price * len(found.breaks) ** _POWER
            net = likelihood.whole(bounds, models[0]) - cost
            if found.breaks and net > height:
                best, height = found, net
        if most is not None:
            best.thin(-np.inf, most)
        return best

    @property
    def breaks(self) -> list[int]:
        """The first row of each segment but the first."""
        return self.bounds[1:-1]

    @property
    def significance(self) -> Significance:
        """What turns a gain into a p-value."""
        market = self.likelihood.market
        return Significance(len(market), self.shortest, market.n_levels)

    def gain(self, at: int) -> float:
        """The log-likelihood that the break ``bounds[at]`` adds."""
        return float(self.gains(at, [self.bounds[at]])[0])

    def gains(self, at: int, places: Iterable[int]) -> FloatArray:
        """What it would add at each of these places."""
        before, after = self.bounds[max(at - 2, 0) : at], self.bounds[at + 1 : at + 3]
        kept = self.likelihood.of_each([(*before, place, *after) for place in places], self.model)
        return np.array(kept) - self.likelihood((*before, *after), self.model)

    def places(self, at: int) -> range:
        """Where the break ``bounds[at]`` may stand."""
        return range(self.bounds[at - 1] + self.shortest, self.bounds[at + 1] - self.shortest + 1)

    def thin(self, price: float, most: int | None = None) -> None:
        """Drop the weakest break until each pays ``price`` and no segment is too short."""
        gains = [self.gain(at) for at in range(1, len(self.bounds) - 1)]
        while gains:
            short = np.diff(self.bounds) < self.shortest
            failing = (np.array(gains) <= price) | short[:-1] | short[1:]
            failing |= most is not None and len(gains) > most
            if not failing.any():
                return
            weakest = int(np.where(failing, gains, np.inf).argmin())
            del gains[weakest], self.bounds[weakest + 1]
            for near in range(max(weakest - 2, 0), min(weakest + 2, len(gains))):
                gains[near] = self.gain(near + 1)

    def place(self, workers: Workers | None = None) -> None:
        """Move each break in turn to its best place between its neighbours."""

        @cache
        def best_place(around: Bounds, at: int) -> int:
            return replace(self, bounds=list(around))._best_place(at)

        def sweep(some: list[int]) -> list[int]:
            bounds = self.bounds.copy()
            for at in some:
                first = max(at - 2, 0)
                bounds[at] = best_place(tuple(bounds[first : at + 3]), at - first)
            return bounds

        inner = np.arange(1, len(self.bounds) - 1)
        if workers is not None and workers.n_threads > 1:
            # A move seldom affects a far break, so a rehearsal in parts leaves most places known.
            parts = np.array_split(inner, workers.n_threads)
            workers.map_here(sweep, [part.tolist() for part in parts], brief=True)
        self.bounds = sweep(inner.tolist())

    def merge(self, price: float) -> None:
        """Put one break for two close ones that gain less than ``price`` over it.

        Two on either side of one gradual change keep each other from its start.
        """
        at = 1
        while at < len(self.bounds) - 2:
            left, right = self.bounds[at : at + 2]
            if right - left < 2 * self.shortest:
                one = replace(self, bounds=self.bounds[:at] + self.bounds[at + 1 :])
                one.bounds[at] = one._best_place(at)
                around = max(at - 2, 0)
                of_two = self.likelihood(tuple(self.bounds[around : at + 4]), self.model)
                if of_two - self.likelihood(tuple(one.bounds[around : at + 3]), self.model) < price:
                    self.bounds = one.bounds
                    continue
            at += 1

    def _best_place(self, at: int) -> int:
        """A break's likeliest row or, if that is in doubt, one amid the likely ones."""
        here, allowed = self.bounds[at], self.places(at)
        while True:
            near = {here + sign * shift for shift in _SHIFTS for sign in (-1, 1)}
            places = [place for place in sorted({here, *near}) if place in allowed]
            gains = self.gains(at, places)
            if not gains.max() > self.gains(at, [here])[0] + _WORTH_MOVING:
                break
            here = places[gains.argmax()]
        if len(places) == 1:
            return here
        chances = np.cumsum(np.exp(gains - gains.max()) * np.gradient(places))
        median = places[np.searchsorted(chances, chances[-1] / 2)]
        return median if abs(median - here) > _SAME_DATE else here

    def stands(self, bounds: list[int], at: int, price: float, near: int) -> bool:
        """Whether ``bounds[at]`` is one of these breaks, and holds among others that were added.

        It does not if another is less than ``near`` rows away, and so perhaps the same change, or
        if an added one explains its gain.
        """
        if bounds[at] not in self.bounds:
            return False
        neighbours = [other for other in (bounds[at - 1], bounds[at + 1]) if 0 < other < bounds[-1]]
        if any(abs(other - bounds[at]) < near for other in neighbours):
            return False
        added = [other for other in neighbours if other not in self.bounds]
        return not added or replace(self, bounds=bounds).gain(at) > price

    def tests(self, alpha: float) -> list[IntervalTest]:
        """Each break's test between its neighbours."""
        significance, tests = self.significance, []
        price = significance.price(alpha)
        for at in range(1, len(self.bounds) - 1):
            start, split, stop = self.bounds[at - 1 : at + 2]
            gain = self.gain(at)
            result = "likelihood", gain, price, significance.p_value(gain), True
            tests.append(IntervalTest(start, stop, split, *result, stage="regimes"))
        return tests

    def swings(self) -> FloatArray | None:
        """Each day's market-wide volatility over its segment's; ``None`` if it hardly swings."""
        swings = np.sqrt(self.likelihood.relative_variances(tuple(self.bounds), self.model))
        # A gradual move to a new level is short, but the views would take its end for a break.
        is_gradual = self.model.form == "gradual" and self.breaks
        return swings if is_gradual or np.log(swings).std() > _STEADY else None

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
        return cls(Likelihood(Market(*series)), Dynamics(*model), bounds, shortest)
