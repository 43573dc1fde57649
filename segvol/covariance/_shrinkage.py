"""Ledoit and Wolf's analytical nonlinear shrinkage (Annals of Statistics, 2020)."""

import math
from typing import ClassVar

import numpy as np

from segvol._estimators.parameters import Constraints
from segvol._estimators.stored import Estimator
from segvol._input.checks import fit_input, new_input
from segvol._typing import FloatArray, Table
from segvol.covariance._matrices import gaussian_log_likelihood, inverse_root
from segvol.covariance._skfolio import offer_to_skfolio

_ROOT_5 = np.sqrt(5.0)


class NonlinearShrinkage(Estimator):
    """A covariance matrix whose eigenvalues are each corrected for sampling noise.

    It keeps the sample's eigenvectors, and is positive definite even with more assets than days.
    Assets that are exact combinations of others keep that relation.

    Parameters
    ----------
    assume_centered : bool
        Take the mean to be zero.

    Attributes
    ----------
    covariance_ : array or DataFrame of shape (n_assets, n_assets)
    location_ : array or Series of shape (n_assets,)

    References
    ----------
    O. Ledoit and M. Wolf (2020), "Analytical nonlinear shrinkage of large-dimensional covariance
    matrices", Annals of Statistics 48, 3043-3065.

    Examples
    --------
    >>> import numpy as np
    >>> from segvol import NonlinearShrinkage
    >>> returns = np.random.default_rng(0).normal(size=(40, 100))
    >>> bool(np.linalg.eigvalsh(NonlinearShrinkage().fit(returns).covariance_).min() > 0.5)
    True
    """

    _parameter_constraints: ClassVar[Constraints] = {"assume_centered": ["boolean"]}

    def __init__(self, assume_centered: bool = False) -> None:
        offer_to_skfolio(type(self))
        self.assume_centered = assume_centered

    def fit(self, X: Table, y: object = None) -> "NonlinearShrinkage":
        """Estimate the covariance of the columns.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)
        y : ignored

        Returns
        -------
        self
        """
        panel = fit_input(self, X)
        self.location_ = panel.by_asset(panel.values.mean(axis=0) * (not self.assume_centered))
        self.covariance_ = panel.by_pair(shrunk_covariance(panel.values, self.assume_centered))
        return self

    def score(self, X: Table, y: object = None) -> float:
        """Mean Gaussian log-likelihood of the rows of ``X``.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)
        y : ignored

        Returns
        -------
        float
        """
        centered = new_input(self, X).values - np.asarray(self.location_)
        return gaussian_log_likelihood(centered, np.asarray(self.covariance_))


def shrunk_covariance(rows: FloatArray, assume_centered: bool = False) -> FloatArray:
    """The estimator on a plain array."""
    values, vectors = shrunk_spectrum(rows, assume_centered)
    covariance = (vectors * values) @ vectors.T
    return (covariance + covariance.T) / 2


def shrunk_spectrum(rows: FloatArray, assume_centered: bool) -> tuple[FloatArray, FloatArray]:
    """The estimator's eigenvalues and eigenvectors."""
    centered = rows if assume_centered else rows - rows.mean(axis=0)
    n = len(rows) - (not assume_centered)
    values, vectors = np.linalg.eigh(centered.T @ centered / n)
    return _corrected(values, n), vectors


def whitened(centered: FloatArray, assume_centered: bool) -> tuple[FloatArray, FloatArray]:
    """Two factors of ``centered`` times the symmetric inverse root of the estimator."""
    n_rows, n_assets = centered.shape
    if n_assets <= n_rows:
        return centered, inverse_root(*shrunk_spectrum(centered, assume_centered))
    # The days' Gram matrix has the same eigenvalues, and is smaller.
    n = n_rows - (not assume_centered)
    values, vectors = np.linalg.eigh(centered @ centered.T / n)
    shrunk = _corrected(np.concatenate([np.zeros(n_assets - n_rows), values]), n)
    return inverse_root(shrunk[-n_rows:], vectors), centered


def _corrected(values: FloatArray, n: int) -> FloatArray:
    """All the sample eigenvalues, smallest first, corrected for ``n`` degrees of freedom."""
    n_assets, top = len(values), values[-1]
    if not top > 0:
        return np.full(n_assets, 1e-200)
    rank = min(int((values > 1e-13 * top).sum()), n)
    shrunk = np.full(n_assets, 1e-12)
    # Fewer directions than days: the other eigenvalues are truly zero, and not for lack of data.
    dimension = n_assets if rank >= 0.9 * n else rank
    shrunk[-dimension:] = _shrink(values[-rank:] / top, dimension, rank if dimension > rank else n)
    if 0.9 * n <= n_assets == dimension <= 1.1 * n:
        # With about as many days as assets, the least eigenvalues are too near zero to correct.
        edge = n_assets - rank + math.isqrt(rank)
        shrunk = np.maximum(shrunk, np.median(shrunk[edge : edge + math.isqrt(rank)]) / 2)
    return shrunk * top


def _shrink(values: FloatArray, dimension: int, n: int) -> FloatArray:
    """Equations 4.3 and C.4 to C.8, given the positive sample eigenvalues."""
    if dimension == 1:
        return values
    # Below twelve days the kernel of the smallest eigenvalue would reach past zero.
    width = max(n, 12) ** (-1 / 3)
    widths = width * values
    distances = (values[:, None] - values) / widths
    density = (3 / (4 * _ROOT_5) * np.maximum(1 - distances**2 / 5, 0) / widths).mean(axis=1)
    hilbert = (_kernel_hilbert(distances) / widths).mean(axis=1)
    ratio = dimension / n
    if dimension <= n:
        spread = np.pi * ratio * values
        return values / ((spread * density) ** 2 + (1 - ratio - spread * hilbert) ** 2)
    at_zero = _kernel_hilbert(np.array([-1 / width]))[0] / width * (1 / values).mean()
    null_value = 1 / (np.pi * (ratio - 1) * at_zero)
    positive = 1 / (np.pi**2 * values * (density**2 + hilbert**2))
    return np.concatenate([np.full(dimension - n, null_value), positive])


def _kernel_hilbert(x: FloatArray) -> FloatArray:
    """Hilbert transform of the Epanechnikov kernel of unit variance."""
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(np.abs((_ROOT_5 - x) / (_ROOT_5 + x)))
        logs[np.isinf(logs)] = 0.0
        exact = -0.3 * x + 3 / (4 * _ROOT_5) * (1 - x * x / 5) * logs
        # Far out, the exact form is a difference of huge terms and loses every digit.
        far = -(1 + 1 / (x * x)) / x
    return np.where(np.abs(x) > 200, far, exact) / np.pi
