"""Filtered historical simulation."""

from numbers import Real
from typing import ClassVar

import numpy as np

from segvol._estimators.parameters import Constraints, Interval
from segvol._typing import FloatArray
from segvol.risk.methods.historical import Restated

# The burn-in: rows before the window, over which the EWMA forgets its starting value.
_RUN_IN = 100
# After a still spell the volatility is near zero, and the next move would look infinite.
_LEAST_VOLATILITY = 0.25


class Filtered(Restated):
    """``method="filtered"``: filtered historical simulation, with an EWMA volatility.

    Each day of the window is divided by the book's volatility then, and multiplied by that of the
    stress period or, without one, by today's.

    Parameters
    ----------
    decay : float
        The weight of yesterday's variance. The default is RiskMetrics'.

    Attributes
    ----------
    stress_ : array of shape (n_days, n_assets), or None

    References
    ----------
    J. Hull and A. White (1998), "Incorporating volatility updating into the historical simulation
    method for value-at-risk", Journal of Risk 1, 5-19.

    Examples
    --------
    >>> from segvol import StressVaR
    >>> StressVaR(method="filtered").set_params(method__decay=0.97).method
    Filtered(decay=0.97)
    """

    _parameter_constraints: ClassVar[Constraints] = {
        "decay": [Interval(Real, 0, 1, closed="neither")]
    }

    def __init__(self, decay: float = 0.94) -> None:
        self.decay = decay

    def scenarios(self, past: FloatArray, sizes: FloatArray, horizon: int, /) -> FloatArray:
        """A scenario for each day of the window, scaled by the square root of the horizon.

        Parameters
        ----------
        past : array of shape (n_days, n_assets)
            The rows before the day.
        sizes : array of shape (n_assets,)
            What is held on it.
        horizon : int

        Returns
        -------
        array of shape (window, n_assets)
        """
        moves = self._linear(past[-self._window - _RUN_IN :])
        profits = moves @ sizes
        shocks = profits - np.median(profits)
        usual = np.mean(shocks**2)
        is_flat = not usual > 1e-20 * np.mean(profits**2)
        if (
            is_flat
            or self._has_stopped(past, sizes)
            or self._is_riskless(past[-self._window :], sizes)
        ):
            return super().scenarios(past, sizes, horizon)
        # Column 0 is the book's variance. The others are each asset's covariance with the book.
        deviations = moves - _median_day(moves, profits)
        moments = self._moving_averages(np.c_[shocks, deviations] * shocks[:, None])
        window, scale = moves[-self._window :], np.sqrt(horizon)
        moments = moments[-len(window) - 1 :]
        volatility = np.sqrt(moments[:, :1])
        then, betas = volatility[:-1], moments[:, 1:] / moments[:, :1]
        # ``rest`` adds nothing to the book's profit. It makes each contribution the derivative of
        # the VaR with respect to the position, including the position's effect on the volatilities
        # that rescale the day.
        if self.stress_ is None:
            along = scale * window * volatility[-1] / then
            rest = (along @ sizes)[:, None] * (betas[-1] - betas[:-1])
        else:
            unit = scale * self._stress_shock(window, sizes)
            shocks = shocks[-len(window) :] / then[:, 0]
            if self._priced.any():
                filtered = (window - window.mean(axis=0)) / then
                return self._for_pricers(filtered, sizes, shocks, unit, scale)
            along = np.outer(shocks, unit)
            rest = (unit @ sizes) * (
                deviations[-len(window) :] / then - shocks[:, None] * betas[:-1]
            )
        # A pricer would earn from ``rest``, and so would log moves once they are compounded.
        if self._priced.any() or (self._root != "portfolio" and self._compounds.any()):
            return self._additive(along)
        return self._bounded(along, rest)

    def _moving_averages(self, products: FloatArray) -> FloatArray:
        """The EWMA of the rows before each row, and then of all. It starts from their mean."""
        from scipy.signal import lfilter

        usual = products.mean(axis=0, keepdims=True)
        after, _ = lfilter([1 - self.decay], [1, -self.decay], products, 0, self.decay * usual)
        averages, least = np.r_[usual, after], _LEAST_VOLATILITY**2 * usual
        return np.where(averages[:, :1] < least[:, :1], least, averages)


def _median_day(moves: FloatArray, profits: FloatArray) -> FloatArray:
    """The moves whose profit is the median."""
    middle = np.argsort(profits)[[(len(profits) - 1) // 2, len(profits) // 2]]
    return moves[middle].mean(axis=0)
