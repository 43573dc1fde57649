"""The score of a whole segmentation, in the sample to which it was fitted."""

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from segvol._compute.parallel import single_threaded_blas
from segvol._estimators.pipelines import flat_steps, received_by
from segvol._input.checks import MIN_ROWS, check_returns, varies
from segvol._input.panel import as_panel
from segvol._typing import FloatArray, Table
from segvol.garch import fit_garch
from segvol.risk import StressVaR
from segvol.segmentation import (
    FittedDynamics,
    Likelihood,
    MarketSeries,
    SharedWork,
    from_labels,
    leading_component,
)

# The penalty for each break is this many times ln T.
_PENALTY = 1.4
# The spread of the pairs' statistic is estimated from this many rows.
_ROWS_FOR_SPREAD = 300
_BLOCK = 50
# An asset's own level is read from blocks of this many rows, and takes this many of them.
_SHORT_BLOCK, _FEWEST_BLOCKS = 25, 8
# The slowest swings of such levels look like steps, so a step must exceed chance by this factor.
_ALLOWANCE = 1.4


def penalized_log_likelihood(estimator: object, X: Table, y: object = None) -> float:
    """How much better the breaks explain ``X`` than no break does, less their penalty.

    It is a ``scoring=``, to be used with ``cv=segvol.model_selection.WholeSample()``. Only the
    dates come from the detector, so any two detectors compare fairly. It adds up:

    1. the gain in the likelihood of :class:`RegimeSegmenter`, for the market's volatility and
       correlation;
    2. for each break, the gain from letting the assets' variances and the pairs' correlations
       step as random effects;
    3. minus 1.4 ln T for each break.

    Parameters
    ----------
    estimator : fitted segmenter, StressVaR, or Pipeline that holds one
        If it was fitted to other rows, it segments ``X`` anew.
    X : table of shape (n_days, n_assets)
        The raw returns.
    y : ignored

    Returns
    -------
    float
        Zero for no break; higher is better.

    Examples
    --------
    >>> import numpy as np
    >>> from segvol import RegimeSegmenter
    >>> from segvol.metrics import penalized_log_likelihood as score
    >>> returns = np.random.default_rng(0).normal(size=(600, 5))
    >>> returns[250:400] *= 2
    >>> fine, coarse = RegimeSegmenter(), RegimeSegmenter(min_segment_length=200)
    >>> score(fine.fit(returns), returns) > score(coarse.fit(returns), returns)
    True
    """
    returns = check_returns(X, min_rows=MIN_ROWS, gaps=True).values
    steps = flat_steps(getattr(estimator, "best_estimator_", estimator))
    bounds = 0, *_change_points(steps, X), len(returns)
    if len(bounds) == 2:
        return 0.0
    shared = SharedWork.of(getattr(steps[-1], "memory", None)).given(returns)
    return shared(partial(_score, returns, bounds, shared), f"score {bounds}")


def _change_points(steps: list, X: Table) -> list[int]:
    model = next((step for step in steps if isinstance(step, StressVaR)), steps[-1])
    rows = received_by(model, steps, X)
    values, fitted_to = as_panel(rows).values, getattr(model, "X_fit_", None)
    seen = (
        fitted_to is not None
        and fitted_to.shape == values.shape
        and np.allclose(fitted_to, values, equal_nan=True)
    )
    if isinstance(model, StressVaR):
        if not seen:
            raise ValueError(
                "penalized_log_likelihood scores a StressVaR's segments on its training rows. Use "
                "cv=segvol.model_selection.WholeSample()."
            )
        lengths = model.periods_.drop("stress", errors="ignore")["n_days"]
        return lengths.cumsum().tolist()[:-1]
    if seen and hasattr(model, "labels_"):
        labels = model.labels_
    elif hasattr(model, "fit_predict"):
        labels = model.predict(rows) if hasattr(model, "predict") else model.fit_predict(rows)
    else:
        raise TypeError(
            f"penalized_log_likelihood needs a segmenter, and {type(model).__name__} has no "
            f"fit_predict."
        )
    if np.size(labels) != len(X):
        raise ValueError(f"The segmenter gave {np.size(labels)} labels for {len(X)} rows.")
    return from_labels(np.ravel(labels)).tolist()


def _score(returns: FloatArray, bounds: tuple[int, ...], shared: SharedWork) -> float:
    with single_threaded_blas():
        market, unbroken, residuals = shared(partial(_without_breaks, returns), "unbroken")
        gain = Likelihood(market).best_fits(bounds, unbroken)[0].height - unbroken[0].height
        gain += _gains(_gain_in_pairs, residuals, list(bounds))
        gain += _gains(_gain_in_levels, _own_levels(returns), list(bounds))
    return float(gain - _PENALTY * math.log(len(returns)) * (len(bounds) - 2))


def _without_breaks(returns: FloatArray) -> tuple[MarketSeries, list[FittedDynamics], FloatArray]:
    """The market, its best dynamics, and what the leading component leaves of GARCH residuals.

    Their last column is the component's sign, so that a change of loadings shows as well.
    """
    market, moving = MarketSeries.of(returns), returns[:, varies(returns)]
    residuals = fit_garch(moving, starts=((0.08, 0.9),)).standardize(moving)
    present, filled = ~np.isnan(residuals), np.nan_to_num(residuals)
    loadings = leading_component(filled, present)
    component = filled @ loadings / np.maximum(present @ loadings**2, 1e-9)
    fits = Likelihood(market).best_fits((0, len(returns)))
    return market, fits, np.c_[residuals - np.outer(component, loadings), np.sign(component)]


def _gains(
    measure: Callable[[FloatArray, int], float], rows: FloatArray, bounds: list[int]
) -> float:
    """Breaks are taken out from the weakest on, so that each is credited with what it adds."""

    @cache
    def gain(start: int, split: int, stop: int) -> float:
        return measure(rows[start:stop], split - start)

    total = 0.0
    while len(bounds) > 2:
        gains = [gain(*bounds[at : at + 3]) for at in range(len(bounds) - 2)]
        total += min(gains)
        del bounds[1 + int(np.argmin(gains))]
    return total


def _own_levels(returns: FloatArray) -> FloatArray:
    """Each asset's log variance on each day, as far as one return shows it."""
    moving = returns[:, varies(returns)]
    return np.log(moving**2 + 0.1 * np.nanvar(moving, axis=0))


def _gain_in_levels(levels: FloatArray, n_left: int) -> float:
    """As :func:`_gain_in_pairs`, for the assets' levels apart from the market's.

    A GARCH without breaks takes such steps for persistence, so its residuals do not show them.
    """
    rows = levels[:, np.isfinite(levels).all(axis=0)]
    counts = np.array([n_left, len(rows) - n_left]) // _SHORT_BLOCK
    if rows.shape[1] < 3 or counts.min() < 2 or counts.sum() < _FEWEST_BLOCKS:
        return 0.0
    sides = np.split(rows - rows.mean(axis=1, keepdims=True), [n_left])
    left, right = (
        np.array([block.mean(axis=0) for block in np.array_split(side, count)])
        for side, count in zip(sides, counts, strict=True)
    )
    swings = [side - side.mean(axis=0) for side in (left, right)]
    within = np.vstack(swings)
    if (energy := np.sum(within**2)) < 1e-9:
        return 0.0
    # Volatility clusters last longer than a block, so blocks are autocorrelated. The estimate is
    # corrected for the bias from demeaning.
    lagged = sum(np.sum(side[1:] * side[:-1]) for side in swings) / energy
    lagged = float(np.clip(lagged + 2 * (1 + 4 * max(lagged, 0)) / counts.sum(), 0, 0.95))
    by_chance = energy / (counts.sum() - 2) * (1 + lagged) / (1 - lagged) * np.sum(1 / counts)
    ratio = max(np.sum((left.mean(axis=0) - right.mean(axis=0)) ** 2) / by_chance / _ALLOWANCE, 1.0)
    freedom = energy**2 / np.sum((within @ within.T) ** 2)
    return _gain_of_random_steps(ratio, freedom)


def _gain_in_pairs(residuals: FloatArray, n_left: int) -> float:
    """The log-likelihood gained if the d products of pairs step, each by a normal amount.

    If their squared steps come to r times what chance gives, that is d (r - 1 - ln r) / 2.
    """
    rows = residuals[:, np.isfinite(residuals).all(axis=0)]
    (n_rows, width), n_right = rows.shape, len(rows) - n_left
    if width < 3 or min(n_left, n_right) < 2:
        return 0.0
    # Whiten the rows and scale them to one length, since a step in market-wide volatility has been
    # counted already.
    remainders = _of_unit_length(rows[:, :-1])
    rows = np.c_[_of_unit_length(remainders @ _whitening(remainders)), rows[:, -1] / np.sqrt(width)]
    left, right = rows[:n_left].T @ rows[:n_left], rows[n_left:].T @ rows[n_left:]
    whole = (left + right) / n_rows
    variance = (np.mean(np.sum(rows**2, axis=1) ** 2) - np.sum(whole**2)) * n_rows / (n_rows - 1)
    if variance < 1e-9:
        return 0.0
    step = np.sum((left / n_left - right / n_right) ** 2)
    by_chance = max(variance, _variance_of_blocks(rows[:n_left], rows[n_left:]))
    ratio = max(step / (by_chance * (1 / n_left + 1 / n_right)), 1.0)

    # The products are not independent, so d is counted from how they vary together.
    some = rows[:: -(-n_rows // _ROWS_FOR_SPREAD)]
    means = np.einsum("ij,ij->i", some @ whole, some)
    kernel = (some @ some.T) ** 2 - means - means[:, None] + np.sum(whole**2)
    freedom = variance**2 / np.mean(kernel[np.triu_indices(len(some), 1)] ** 2)
    return _gain_of_random_steps(ratio, freedom)


def _gain_of_random_steps(ratio: float, freedom: float) -> float:
    return float(freedom * (ratio - 1 - math.log(ratio)) / 2)


def _variance_of_blocks(*segments: FloatArray) -> float:
    """Of the products, from blocks of rows within the segments; it includes their slow swings."""
    total, freedom = 0.0, 0
    for rows in segments:
        blocks = np.array_split(rows, max(len(rows) // _BLOCK, 1))
        total += sum(np.sum((block @ block.T) ** 2) / len(block) for block in blocks)
        total, freedom = total - np.sum((rows.T @ rows) ** 2) / len(rows), freedom + len(blocks) - 1
    return total / freedom if freedom else 0.0


def _of_unit_length(rows: FloatArray) -> FloatArray:
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-12)


def _whitening(rows: FloatArray) -> FloatArray:
    """By a covariance that is shrunk a little, so that few rows will do."""
    variances, axes = np.linalg.eigh(rows.T @ rows)
    return axes / np.sqrt(np.maximum(variances, 0) + 1)
