"""A Gaussian move, with the covariance that a DCC model forecasts."""

import copy
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from segvol._input.checks import varies
from segvol._typing import BoolArray, FloatArray
from segvol.covariance import DccGarch, matrix_root
from segvol.risk.methods._base import unit_shock
from segvol.risk.methods._stressed import Stressed

_N_SCENARIOS, _TAIL_POINTS = 9_999, 500


class GaussianDcc(Stressed):
    """``method="dcc"``: a Gaussian move of zero mean, with a DCC-GARCH covariance.

    The model is fitted to the stress period or, without one, to all the training days, and is
    filtered through every day up to the forecast. VaR and shortfall come from their formulas,
    unless the book has pricers.

    Attributes
    ----------
    stress_ : array of shape (n_days, n_assets), or None
    dcc_ : DccGarch or None
        ``None`` if no asset moved.
    modelled_ : array of bool
        The assets in ``dcc_``. Any other has the variance of the last ``window`` days.

    References
    ----------
    R. Engle (2002), "Dynamic conditional correlation", Journal of Business and Economic Statistics
    20, 339-350.

    Examples
    --------
    >>> import numpy as np
    >>> from segvol.risk import GaussianDcc
    >>> past = np.random.default_rng(0).normal(0, 0.01, (500, 2))
    >>> GaussianDcc().fit(past).scenarios(past, np.ones(2), 1).shape
    (9999, 2)
    """

    _training: FloatArray | None = None
    _forecast: FloatArray | None = None
    _names: pd.Index | None = None

    def prepare(self, **settings: Any) -> None:
        super().prepare(**settings)
        self._training, self._names = settings["training"], settings.get("assets")

    def fit(self, stress: FloatArray | None, /) -> "GaussianDcc":
        """Fit the DCC model.

        Parameters
        ----------
        stress : array of shape (n_days, n_assets), or None
            With ``None``, the model's training days are used.

        Returns
        -------
        self
        """
        days = self._training if stress is None else stress
        if days is None:
            return self.adopt(None, None, np.zeros(0, bool))
        modelled, model = varies(days), None
        if modelled.any():
            try:
                model = DccGarch(self._covariance).fit(self._named(self._linear(days), modelled))
            except ValueError as error:
                which = "training days" if stress is None else "stress period"
                raise ValueError(f"DCC cannot be fitted to the {which}. {error}") from error
        return self.adopt(stress, model, modelled)

    def adopt(
        self, stress: FloatArray | None, dcc: DccGarch | None, modelled: BoolArray
    ) -> "GaussianDcc":
        """As :meth:`fit`, with a model that is fitted already.

        Parameters
        ----------
        stress : array of shape (n_days, n_assets), or None
        dcc : DccGarch or None
        modelled : array of bool
            The columns to which ``dcc`` was fitted.

        Returns
        -------
        self
        """
        self.dcc_, self.modelled_, self._training = dcc, modelled, None
        return super().fit(stress)

    @property
    def rows_needed(self) -> int:
        """The history that a day needs."""
        return 1

    def day_by_day(self, rows: FloatArray, start: int, /) -> Iterator["GaussianDcc"]:
        """Copies that each hold one day's covariance.

        Parameters
        ----------
        rows : array of shape (n_days, n_assets)
        start : int
            The first day's row.

        Yields
        ------
        GaussianDcc
        """
        for forecast in self._forecasts(rows, start):
            today = object.__new__(type(self))
            today.__dict__.update(vars(self), _forecast=forecast)
            yield today

    def scenarios(self, past: FloatArray, sizes: FloatArray, horizon: int, /) -> FloatArray:
        """Moves at evenly spaced quantiles of the book's profit.

        Parameters
        ----------
        past : array of shape (n_days, n_assets)
            The rows before the day.
        sizes : array of shape (n_assets,)
            What is held on it.
        horizon : int

        Returns
        -------
        array of shape (9999, n_assets)
        """
        covariance = horizon * self._covariance_after(past, sizes)
        unit = unit_shock(covariance @ sizes, sizes)
        moves = np.outer(ndtri(np.arange(1, _N_SCENARIOS + 1) / (_N_SCENARIOS + 1)), unit)
        if self._priced.any():
            # A pricer also earns from moves that cancel in the linear positions.
            rest = matrix_root(covariance - np.outer(unit, unit), "symmetric")
            moves += np.random.default_rng(0).standard_normal(moves.shape) @ rest
        return self._additive(moves)

    def exact(
        self, past: FloatArray, sizes: FloatArray, horizon: int, confidence: float, /
    ) -> FloatArray:
        """The moves at the VaR, and then equally likely moves beyond it.

        Parameters
        ----------
        past, sizes, horizon
            As for :meth:`scenarios`.
        confidence : float

        Returns
        -------
        array of shape (n_scenarios, n_assets)
        """
        unit = unit_shock(horizon * self._covariance_after(past, sizes) @ sizes, sizes)
        quantile = float(ndtri(confidence))
        mean = np.exp(-(quantile**2) / 2) / np.sqrt(2 * np.pi) / (1 - confidence)
        n_points = _TAIL_POINTS if self._compounds.any() else 1
        beyond = ndtri((1 - confidence) * (np.arange(n_points) + 0.5) / n_points)
        # Scaled to the tail's exact mean, which a linear book then gets to the last digit.
        return self._additive(np.outer([-quantile, *(beyond * mean / -beyond.mean())], unit))

    def _covariance_after(self, past: FloatArray, sizes: FloatArray) -> FloatArray:
        window = past[-self._window :]
        if self._is_riskless(window, sizes):
            return np.zeros((len(sizes), len(sizes)))
        if self._has_stopped(past, sizes):
            unit = self._stress_shock(self._linear(window), sizes)
            return np.outer(unit, unit)
        if not len(self.modelled_):
            # Used outside StressVaR and without a stress period, it is fitted to ``past``.
            alone = copy.copy(self)
            alone._training = past
            return alone.fit(None)._covariance_after(past, sizes)
        forecast = self._forecast
        if forecast is None:
            forecast = next(self._forecasts(past, len(past)))
        covariance = np.diag(self._linear(window).var(axis=0))
        covariance[np.ix_(self.modelled_, self.modelled_)] = forecast
        return covariance

    def _forecasts(self, rows: FloatArray, start: int) -> Iterator[FloatArray]:
        if self.dcc_ is None:
            return (np.eye(0) for _ in range(start, len(rows) + 1))
        return self.dcc_.covariances(self._linear(rows)[:, self.modelled_], start)

    def _named(self, days: FloatArray, columns: BoolArray) -> FloatArray | pd.DataFrame:
        if self._names is None:
            return days[:, columns]
        return pd.DataFrame(days[:, columns], columns=self._names[columns])
