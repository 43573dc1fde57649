"""Roots and densities of covariance matrices that may be singular."""

import numpy as np

from segvol._typing import FloatArray

_NO_VARIANCE = 1e-11


def regular_spectrum(covariance: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Eigenvalues, raised to a tiny share of the largest, and eigenvectors."""
    values, vectors = np.linalg.eigh(covariance)
    return np.maximum(values, max(1e-12 * values[-1], 1e-200)), vectors


def gaussian_log_likelihood(centered: FloatArray, covariance: FloatArray) -> float:
    """Mean log density of the rows."""
    values, vectors = regular_spectrum(covariance)
    distance = ((centered @ vectors) ** 2 / values).sum(axis=1).mean()
    return float(-(distance + np.log(2 * np.pi * values).sum()) / 2)


def matrix_root(covariance: FloatArray, kind: str, inverse: bool = False) -> FloatArray:
    """A with A A' = ``covariance``, "symmetric" or "cholesky"; or its pseudo-inverse."""
    values, vectors = regular_spectrum(covariance)
    if kind == "symmetric":
        if inverse:
            return inverse_root(values, vectors)
        return (vectors * np.sqrt(values)) @ vectors.T
    root = np.linalg.cholesky((vectors * values) @ vectors.T)
    return np.linalg.pinv(root, np.sqrt(_NO_VARIANCE)) if inverse else root


def inverse_root(values: FloatArray, vectors: FloatArray) -> FloatArray:
    """The symmetric inverse root of a spectrum, leaving out directions without variance."""
    varies = values > max(_NO_VARIANCE * float(values.max()), 1e-199)
    return (vectors * (varies / np.sqrt(values))) @ vectors.T
