"""The unit of the speed figures: one scan of the pair panel in plain NumPy."""

import numpy as np


def numpy_scan(residuals: np.ndarray) -> np.ndarray:
    """The double CUSUM statistic of each split, from the whole panel and a sort at every split."""
    n_days, n_assets = residuals.shape
    i, j = np.triu_indices(n_assets)
    signs = -np.sign(np.atleast_2d(np.corrcoef(residuals.T)))
    np.fill_diagonal(signs, 0)
    pairs = np.square(residuals[:, i] + signs[i, j] * residuals[:, j])

    before = np.arange(1, n_days).reshape(-1, 1)
    sums = (pairs - pairs.mean(axis=0)).cumsum(axis=0)[:-1]
    sums *= np.sqrt(n_days / before / (n_days - before))
    largest = np.sort(np.abs(sums), axis=1)[:, ::-1].cumsum(axis=1)

    m, doubled = np.arange(1, len(i) + 1), 2 * len(i)
    gaps = largest / m - (largest[:, [-1]] - largest) / (doubled - m)
    return (gaps * np.sqrt(m * (doubled - m) / doubled)).max(axis=1)
