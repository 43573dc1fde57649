"""The likelihood of a market whose levels step, and the dynamics that fit it best."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from segvol._compute.simd import FEW_LANES
from segvol._typing import FloatArray
from segvol.segmentation.regimes import _kernels as kernels
from segvol.segmentation.regimes._market import Market

Bounds = tuple[int, ...]
"""The first row of each segment, and the row after the last."""

_GRIDS: dict[str, tuple[float, ...]] = {
    "own_freedom": (0.0, 8.0),
    "freedom": (3.0, 4.0, 5.5, 7.5, 10.0, 15.0, 25.0, 45.0, 90.0, 250.0, 1000.0),
    "alpha": (0.0, 0.015, 0.03, 0.045, 0.06, 0.08, 0.1, 0.13, 0.17, 0.22, 0.3, 0.4),
    "persistence": (0.4, 0.6, 0.8, 0.9, 0.93, 0.95, 0.965, 0.975, 0.983, 0.99, 0.995, 0.998),
}
# A step on the grid must gain this much, so that rounding errors never choose between equals.
_LEAST_GAIN = 0.01


class Dynamics(NamedTuple):
    """How volatility moves around its levels, and the rows' tails.

    The ``form`` is one GARCH for all the assets, one for the component and one for the rest, or
    one log variance. With an ``own_freedom`` of zero, the component shares the rest's tails.
    """

    form: str
    alpha: float = 0.08
    persistence: float = 0.965
    freedom: float = 7.5
    own_freedom: float = 0.0

    @property
    def in_numbers(self) -> tuple[int, float, float, float, float]:
        """As the kernels take it."""
        return kernels.FORMS.index(self.form), *self[1:]

    def moved(self, name: str, steps: int) -> "Dynamics":
        """The model so many steps along one grid, or at that grid's end."""
        grid = _GRIDS[name]
        at = min(max(grid.index(getattr(self, name)) + steps, 0), len(grid) - 1)
        return self._replace(**{name: grid[at]})  # type: ignore[arg-type]


class Likelihood:
    """Log-likelihoods of stretches of one market, each computed once."""

    def __init__(self, market: Market) -> None:
        self.market = market
        others, is_open = np.maximum(market.counts - 1, 0), np.minimum(market.counts, 1)
        series = market.factor, market.rest, market.counts, others, market.square, is_open
        self._series = np.pad(series, ((0, 0), (0, FEW_LANES)))
        self._widths = np.unique(market.counts[market.counts > 0], return_counts=True)
        self._known: dict[tuple[Bounds, Dynamics], float] = {}
        self._constants: dict[tuple[float, float], float] = {}

    def __call__(self, bounds: Bounds, model: Dynamics) -> float:
        """Of the rows from the first bound to the last, less a constant of the tails."""
        known = self._known.get((bounds, model))
        return self.of_each([bounds], model)[0] if known is None else known

    def of_each(self, several: list[Bounds], model: Dynamics) -> list[float]:
        """Of several sets of as many bounds, which is quicker than one by one."""
        if new := [bounds for bounds in several if (bounds, model) not in self._known]:
            results = np.empty(len(new))
            kernels.log_likelihoods(self._series, np.array(new), model.in_numbers, results)
            for bounds, result in zip(new, results.tolist(), strict=True):
                self._known[bounds, model] = result
        return [self._known[bounds, model] for bounds in several]

    def whole(self, bounds: Bounds, model: Dynamics) -> float:
        """Of all the rows, comparable between any two models."""
        tails, (widths, n_days) = (model.freedom, model.own_freedom), self._widths
        if tails not in self._constants:
            constant = _student_constant(widths - bool(model.own_freedom), model.freedom)
            if model.own_freedom:
                constant += _student_constant(np.ones(1), model.own_freedom)
            self._constants[tails] = float(constant @ n_days)
        return self(bounds, model) + self._constants[tails]

    def best_models(self, bounds: Bounds, starts: list[Dynamics] | None = None) -> list[Dynamics]:
        """The best model of each form, by a climb on the grid, the likeliest first."""
        forms = kernels.FORMS if self.market.n_levels > 1 else ("joint", "common")
        models = [self._climb(bounds, start) for start in starts or map(Dynamics, forms)]
        return sorted(models, key=lambda model: -self.whole(bounds, model))

    def _climb(self, bounds: Bounds, model: Dynamics) -> Dynamics:
        while True:
            before = model
            # Alpha and persistence trade off along a ridge, so they also step together.
            for names in (*([name] for name in _GRIDS), ["alpha", "persistence"]):
                for direction in (1, -1):
                    model = self._follow(bounds, model, names, direction)
            if model == before:
                return model

    def _follow(self, bounds: Bounds, model: Dynamics, names: list[str], steps: int) -> Dynamics:
        """Step one way for as long as that pays."""
        while True:
            ahead = model
            for name in names:
                ahead = ahead.moved(name, steps)
            if not self.whole(bounds, ahead) > self.whole(bounds, model) + _LEAST_GAIN:
                return model
            model = ahead

    def relative_variances(self, bounds: Bounds, model: Dynamics) -> FloatArray:
        """Each day's variance of the rest, or of a single asset, over its segment's mean."""
        variances = kernels.variances_of(self._series, np.array(bounds), *model.in_numbers[:3])[1]
        variances = variances[:-FEW_LANES]
        means = np.add.reduceat(variances, bounds[:-1]) / np.diff(bounds)
        return variances / np.repeat(means, np.diff(bounds))


def _student_constant(widths: FloatArray, freedom: float) -> FloatArray:
    """What ``student_rows`` leaves out of the log density of a row of each width."""
    return (
        gammaln((freedom + widths) / 2)
        - gammaln(freedom / 2)
        - widths / 2 * np.log(freedom)
        - (freedom + widths) / 2 * np.log1p(widths / freedom)
    )
