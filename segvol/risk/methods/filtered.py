"""Filtered historical simulation."""

from numbers import Real
from typing import Any, ClassVar

import numpy as np

from segvol._compute.decay import decaying_sums
from segvol._estimators.parameters import Interval
from segvol._typing import FloatArray
from segvol.risk.methods.historical import Restated

# The rows before the window over which the volatility's start is forgotten.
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

    _parameter_constraints: ClassVar[dict[str, Any]] = {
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
        after = decaying_sums((1 - self.decay) * shocks**2, self.decay, float(usual))
        volatility = np.sqrt(np.maximum(np.append(usual, after), _LEAST_VOLATILITY**2 * usual))
        window, scale = moves[-self._window :], np.sqrt(horizon)
        then = volatility[-len(window) - 1 : -1, None]
        if self.stress_ is None:
            return self._additive(scale * window * volatility[-1] / then)
        unit, shocks = (
            scale * self._stress_shock(window, sizes),
            shocks[-len(window) :] / then[:, 0],
        )
        if self._priced.any():
            filtered = (window - window.mean(axis=0)) / then
            return self._for_pricers(filtered, sizes, shocks, unit, scale)
        return self._additive(np.outer(shocks, unit))
