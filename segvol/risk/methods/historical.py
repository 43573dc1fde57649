"""The latest days, restated at the stress period's volatility."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtri

from segvol._typing import FloatArray
from segvol.risk.methods import _halts as halts
from segvol.risk.methods._base import ROUNDING
from segvol.risk.methods._stressed import Stressed

# The shortcut for many days is not used for a book that is hedged to within rounding error, or if
# a scenario takes an asset close to a total loss.
_NEARLY_HEDGED, _NEARLY_ALL = 1000 * ROUNDING, -0.999


class Restated(Stressed):
    """``method="historical"``: the last ``window`` days, restated to the stress period.

    The book's profit on those days is standardised, and multiplied by its standard deviation in
    the stress period. No loss is taken to be milder than a Gaussian's of the same rank, since one
    crash makes a window's other days look small. With the model's ``root="symmetric"`` or
    ``"cholesky"``, the assets' moves are whitened and recoloured instead, as in the paper.
    Without a stress period, it is plain historical simulation.

    Attributes
    ----------
    stress_ : array of shape (n_days, n_assets), or None

    References
    ----------
    H. Cho and K. K. Korkas (2022), "High-dimensional GARCH process segmentation with an
    application to Value-at-Risk", Econometrics and Statistics 23, 187-203.

    Examples
    --------
    >>> import numpy as np
    >>> from segvol.risk import Restated
    >>> past = np.random.default_rng(0).normal(0, 0.01, (250, 2))
    >>> moves = Restated().fit(3 * past).scenarios(past, np.ones(2), 1)
    >>> round(float(moves.sum(axis=1).std() / past.sum(axis=1).std()))
    3
    """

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
        window, scale = past[-self._window :], np.sqrt(horizon)
        if (self.stress_ is None and horizon == 1) or self._is_riskless(window, sizes):
            return window.copy()
        if self.stress_ is None:
            return self._additive(scale * self._linear(window))
        if self._root != "portfolio":
            stopped = halts.halted(window, self._habits)
            return scale * self._matrix_form(sizes).restate(window, stopped)
        linear = self._linear(window)
        unit, centered = self._stress_shock(linear, sizes), linear - linear.mean(axis=0)
        spread = (centered @ sizes).std()
        is_flat = spread <= ROUNDING * (np.abs(centered) @ np.abs(sizes)).mean()
        if self._has_stopped(past, sizes) or (is_flat and not self._priced.any()):
            # The book barely moved in the window, so the stress period's own days are used.
            centered = self._centered
        return self._rescaled(centered, sizes, scale * unit, scale)

    def daily_profits(
        self, moves: FloatArray, sizes: FloatArray, horizon: int, /
    ) -> FloatArray | None:
        """The profits of the scenarios of consecutive days, without the scenarios.

        Parameters
        ----------
        moves : array of shape (n_days + window - 1, n_assets)
            From the first day's window to the last one's.
        sizes : array of shape (n_days, n_assets)
        horizon : int

        Returns
        -------
        array of shape (n_days, window), or None
            ``None`` if any of the days might need one of the rules for odd books.
        """
        if self._root != "portfolio":
            return None
        if self.stress_ is not None:
            return _restated_profits(self, moves, sizes, horizon)
        earnings = self._linear(
            self._additive(np.sqrt(horizon) * self._linear(moves)) if horizon > 1 else moves
        )
        windows = sliding_window_view(earnings, self._window, axis=0).transpose(0, 2, 1)
        profits, gross = (
            (windows @ sizes[:, :, None])[:, :, 0],
            np.abs(sizes) @ np.abs(earnings).max(axis=0),
        )
        return None if (profits.std(axis=1) <= _NEARLY_HEDGED * gross).any() else profits

    def _rescaled(
        self, centered: FloatArray, sizes: FloatArray, unit: FloatArray, scale: float
    ) -> FloatArray:
        """Moves whose profit is that of ``centered``, standardised, times that of ``unit``.

        Each is ``unit`` times the day's shock, plus a part of the day's moves that earns nothing.
        That part makes a contribution the slope of the VaR in the position.
        """
        profits = centered @ sizes
        spread = float(profits.std()) or np.inf
        shocks = profits / spread
        gaussian = _gaussian_losses(len(shocks))[shocks.argsort().argsort()]
        raised = gaussian < shocks
        if self._priced.any():
            return self._for_pricers(centered, sizes, np.minimum(shocks, gaussian), unit, scale)
        rest = centered - np.outer(shocks, shocks @ centered / len(shocks))
        rest *= (~raised * (unit @ sizes) / spread)[:, None]
        return self._bounded(np.outer(np.minimum(shocks, gaussian), unit), rest)

    def _for_pricers(
        self,
        centered: FloatArray,
        sizes: FloatArray,
        shocks: FloatArray,
        unit: FloatArray,
        scale: float,
    ) -> FloatArray:
        """An option's profit is not linear, so each risk factor gets its own stress volatility."""
        today, then = centered.std(axis=0), self._centered.std(axis=0)
        moves = (
            scale * centered * np.where(self._moving, then / np.where(today > 0, today, np.inf), 1)
        )
        if (spread := unit @ sizes) <= ROUNDING * np.abs(sizes) @ then:
            return self._additive(moves)
        return self._bounded(np.outer(shocks, unit), moves - np.outer(moves @ sizes / spread, unit))

    def _bounded(self, along: FloatArray, rest: FloatArray) -> FloatArray:
        """Their sum, with ``rest`` cut where it would take a value below nothing."""
        moves = along + rest
        beyond = (moves < -1) & (rest < 0) & self._compounds
        if beyond.any():
            room = np.where(beyond, np.maximum(1 + along, 0) / np.where(beyond, -rest, 1), 1)
            moves = along + rest * room.min(axis=1, keepdims=True)
        return self._additive(moves)


def _restated_profits(
    method: Restated, moves: FloatArray, sizes: FloatArray, horizon: int
) -> FloatArray | None:
    """:meth:`Restated.daily_profits` with a stress period."""
    window = method._window
    is_ordinary = method._moving.all() and method._estimate is None and not method._priced.any()
    if not is_ordinary or halts.might_halt(moves, window, method._habits):
        return None
    linear, stress, columns = method._linear(moves), method._centered, sizes[:, :, None]
    profits = (sliding_window_view(linear, window, axis=0).transpose(0, 2, 1) @ columns)[:, :, 0]
    then = stress @ columns
    spreads, volatilities = profits.std(axis=1), then.std(axis=(1, 2))
    largest = np.maximum(np.abs(linear).max(axis=0), np.abs(stress).max(axis=0))
    if (np.minimum(spreads, volatilities) <= _NEARLY_HEDGED * (np.abs(sizes) @ largest)).any():
        return None
    shocks = np.sort(profits - profits.mean(axis=1, keepdims=True)) / spreads[:, None]
    shocks = np.sqrt(horizon) * np.minimum(shocks, _gaussian_losses(window))
    units = (stress.T @ then)[:, :, 0] / (len(stress) * volatilities[:, None])
    lowest = np.minimum(shocks[:, :1] * units, shocks[:, -1:] * units)
    if ((lowest < _NEARLY_ALL) & method._compounds).any():
        return None
    return shocks * volatilities[:, None]


@lru_cache(16)
def _gaussian_losses(n_days: int) -> FloatArray:
    """By rank, worst first: a Gaussian's quantile in the worst tenth, and no bound elsewhere."""
    chances = np.arange(1, n_days + 1) / (n_days + 1)
    return np.where(np.arange(n_days) <= n_days / 10 + 1, ndtri(chances), np.inf)
