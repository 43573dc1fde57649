"""The likelihood of a market whose levels step, and the dynamics that fit it best."""

from collections.abc import Sequence
from functools import cache
from itertools import starmap
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from segvol._compute.simd import LANES
from segvol._typing import FloatArray
from segvol.segmentation.regimes import _kernels as kernels
from segvol.segmentation.regimes._climb import AXES, climb
from segvol.segmentation.regimes._market import MarketSeries

# With many assets the likelihood is so sharp that a misfit of the dynamics outweighs a break. So a
# day's number of assets is capped at this. Wider panels also try the "gradual" form, without which
# no gradual step is found among 500 assets. The views' WIDEST_WHOLE is a separate limit, on cost.
_MOST_ASSETS = 128
_FEWEST_ASSETS = {"separate": 2, "gradual": _MOST_ASSETS + 1}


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
    def in_numbers(self) -> kernels.Model:
        """As the kernels take it."""
        return kernels.FORMS.index(self.form), *self[1:]


@cache
def _place_of(model: Dynamics) -> tuple[int, ...]:
    """Where it stands on the climb's grid, and then its form."""
    on_axes = [axis.index(getattr(model, name)) for name, axis in AXES.items()]
    return *on_axes, kernels.FORMS.index(model.form)


@cache
def _model_at(*place: int) -> Dynamics:
    """The reverse of :func:`_place_of`."""
    values = {name: AXES[name][at] for name, at in zip(AXES, place, strict=False)}
    return Dynamics(kernels.FORMS[place[-1]], **values)


class FittedDynamics(NamedTuple):
    """The best dynamics of one form, and their log-likelihood of all the rows."""

    height: float
    model: Dynamics


class Likelihood:
    """The log-likelihoods of one market. It has working space, and so serves one thread."""

    def __init__(self, market: MarketSeries) -> None:
        self.market, counts = market, np.minimum(market.counts, _MOST_ASSETS)
        others, is_open = np.maximum(counts - 1, 0), np.minimum(counts, 1)
        series = np.zeros((6, len(market) + 3 * LANES), np.float32)
        series[:, LANES : -2 * LANES] = (
            *(market.factor, market.rest, market.square),
            *(counts, others, is_open),
        )
        self.arrays = series, np.ones((4, series.shape[1]), np.float32)
        n_days = np.bincount(counts.astype(np.int64), minlength=_MOST_ASSETS + 1)
        self._constants = _constants_of_the_tails() @ n_days[1:]

    def __call__(self, bounds: Sequence[int], model: Dynamics) -> float:
        """Of the rows from the first bound to the last, less a constant of the tails."""
        return kernels.log_likelihood(*self.arrays, np.array(bounds, np.int64), model.in_numbers)

    def best_fits(
        self, bounds: Sequence[int], earlier: Sequence[FittedDynamics] = ()
    ) -> list[FittedDynamics]:
        """The best of each form, the likeliest first. Each climbs from an ``earlier`` one."""
        forms = (form for form in kernels.FORMS if self.market.width >= _FEWEST_ASSETS.get(form, 0))
        starts = [fit.model for fit in earlier] or [Dynamics(form) for form in forms]
        places = np.array([_place_of(start) for start in starts], np.int64)
        heights = climb(*self.arrays, np.array(bounds, np.int64), self._constants, places)
        fits = map(FittedDynamics, heights.tolist(), starmap(_model_at, places.tolist()))
        return sorted(fits, key=lambda fit: -fit.height)

    def relative_variances(self, bounds: Sequence[int], model: Dynamics) -> FloatArray:
        """Each day's variance of the rest, or of a single asset, over its segment's mean."""
        self(bounds, model)
        variances = self.arrays[1][kernels.REST_VARIANCE, LANES : -2 * LANES].astype(float)
        means = np.add.reduceat(variances, bounds[:-1]) / np.diff(bounds)
        return variances / np.repeat(means, np.diff(bounds))


@cache
def _constants_of_the_tails() -> FloatArray:
    """What the kernels leave out of a day's likelihood, by own freedom, freedom and width."""
    widths, freedoms = np.arange(1.0, _MOST_ASSETS + 1), np.array(AXES["freedom"])[:, None]
    constants = []
    for own_freedom in AXES["own_freedom"]:
        by_width = _student_constant(widths - bool(own_freedom), freedoms)
        if own_freedom:
            by_width += _student_constant(np.ones(1), own_freedom)
        constants.append(by_width)
    return np.array(constants)


def _student_constant(widths: FloatArray, freedom: FloatArray | float) -> FloatArray:
    """The part of a Student row's log density that depends on its width alone."""
    return (
        gammaln((freedom + widths) / 2)
        - gammaln(freedom / 2)
        - widths / 2 * np.log(freedom)
        - (freedom + widths) / 2 * np.log1p(widths / freedom)
    )
