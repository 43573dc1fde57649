"""Two tests of what a GARCH fit leaves in its residuals.

statsmodels has both, but takes longer to load than a report takes to run them on 20 assets.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import chdtrc

from segvol._typing import FloatArray


def ljung_box(residuals: FloatArray, n_lags: int) -> float:
    """The p-value of no autocorrelation up to that lag."""
    centered, n_days, lags = residuals - residuals.mean(), len(residuals), np.arange(1, n_lags + 1)
    if n_days <= n_lags or not centered.any():
        return np.nan
    correlations = np.array([centered[lag:] @ centered[:-lag] for lag in lags]) / (
        centered @ centered
    )
    return float(chdtrc(n_lags, n_days * (n_days + 2) * (correlations**2 / (n_days - lags)).sum()))


def arch_lm(residuals: FloatArray, n_lags: int) -> float:
    """Engle's p-value of a square not depending on so many before it."""
    if len(residuals) <= n_lags:
        return np.nan
    squares = sliding_window_view(residuals**2, n_lags + 1)
    centered = squares - squares.mean(axis=0)
    earlier, today = centered[:, :-1], centered[:, -1]
    if not today.any():
        return np.nan
    explained = earlier @ np.linalg.lstsq(earlier, today, rcond=None)[0]
    return float(chdtrc(n_lags, len(today) * (explained @ explained) / (today @ today)))
