"""The likelihood of a market whose levels step, and the dynamics that fit it best."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from segvol._compute.parallel import Workers
from segvol._compute.simd import FEW_LANES
from segvol._typing import FloatArray
from segvol.segmentation.regimes import _kernels as kernels
from segvol.segmentation.regimes._climb import AXES, climb
from segvol.segmentation.regimes._market import Market

Bounds = tuple[int, ...]
"""The first row of each segment, and the row after the last."""

# A wide panel measures each day's size so well that a misfit of the dynamics outweighs a break.
# So no day counts for more assets than this, and with more the variance may also move gradually.
_WIDE = 128


class Dynamics(NamedTuple):
    """How volatility moves around its levels, and the rows' tails.

    The ``form`` is one GARCH for all the assets, one for the component and one for the rest, or
    one log variance; or the first, moving to each new level gradually. With an ``own_freedom`` of
    zero, the component shares the rest's tails.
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

    @property
    def place(self) -> list[int]:
        """Where it stands on the climb's grid."""
        return [axis.index(getattr(self, name)) for name, axis in AXES.items()]


class Likelihood:
    """Log-likelihoods of stretches of one market, each computed once."""

    def __init__(self, market: Market) -> None:
        self.market, counts = market, np.minimum(market.counts, _WIDE)
        others, is_open = np.maximum(counts - 1, 0), np.minimum(counts, 1)
        series = market.factor, market.rest, counts, others, market.square, is_open
        self._series = np.pad(series, ((0, 0), (0, FEW_LANES)))
        self._known: dict[tuple[Bounds, Dynamics], float] = {}
        self._constants = _constants_of_the_tails(counts)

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
        own_freedom, freedom, *_ = model.place
        return self(bounds, model) + float(self._constants[own_freedom, freedom])

    def best_models(
        self, bounds: Bounds, starts: list[Dynamics] | None = None, workers: Workers | None = None
    ) -> list[Dynamics]:
        """The best model of each form, by a climb on the grid, the likeliest first."""
        forms = ["joint", "separate", "common"] if self.market.n_levels > 1 else ["joint", "common"]
        if self.market.counts.max() > _WIDE:
            forms.append("gradual")
        run = map if workers is None else partial(workers.map_here, brief=True)
        models = run(partial(self._climb, bounds), starts or [Dynamics(form) for form in forms])
        return sorted(models, key=lambda model: -self.whole(bounds, model))

    def _climb(self, bounds: Bounds, start: Dynamics) -> Dynamics:
        form, place = start.in_numbers[0], np.array(start.place, np.int64)
        likelihood = climb(self._series, np.array([bounds]), form, self._constants, place)
        peak = {name: AXES[name][at] for name, at in zip(AXES, place, strict=True)}
        model = Dynamics(start.form, **peak)
        self._known[bounds, model] = float(likelihood)
        return model

    def relative_variances(self, bounds: Bounds, model: Dynamics) -> FloatArray:
        """Each day's variance of the rest, or of a single asset, over its segment's mean."""
        variances = kernels.variances_of(self._series, np.array(bounds), *model.in_numbers[:3])[1]
        variances = variances[:-FEW_LANES]
        means = np.add.reduceat(variances, bounds[:-1]) / np.diff(bounds)
        return variances / np.repeat(means, np.diff(bounds))


def _constants_of_the_tails(counts: FloatArray) -> FloatArray:
    """What the kernels leave out of all the rows' likelihood, by own freedom and freedom."""
    widths, n_days = np.unique(counts[counts > 0], return_counts=True)
    freedoms, constants = np.array(AXES["freedom"])[:, None], []
    for own_freedom in AXES["own_freedom"]:
        by_width = _student_constant(widths - bool(own_freedom), freedoms)
        if own_freedom:
            by_width += _student_constant(np.ones(1), own_freedom)
        constants.append(by_width @ n_days)
    return np.array(constants)


def _student_constant(widths: FloatArray, freedom: FloatArray | float) -> FloatArray:
    """The part of a Student row's log density that depends on its width alone."""
    return (
        gammaln((freedom + widths) / 2)
        - gammaln(freedom / 2)
        - widths / 2 * np.log(freedom)
        - (freedom + widths) / 2 * np.log1p(widths / freedom)
    )
