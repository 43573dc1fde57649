"""Random numbers that depend on a seed, an asset's name and a day, and on nothing else."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtri

from segvol._input.panel import Panel
from segvol._typing import FloatArray

Keys = NDArray[np.uint64]
_ROWS_FOR_SCALE = 20


def day_keys(rows: Panel, training: Panel) -> Keys:
    """A hash of each row's date. A row without one is known by its moves, wherever it stands."""
    if rows.dates is not None:
        stamps = rows.dates.tz_localize(None).to_numpy().astype("datetime64[s]")
        return pd.util.hash_array(stamps.astype(np.int64))
    # Each column is scaled by its first moves, which later rows do not change.
    present = np.isfinite(training.values)
    is_early = present & (present.cumsum(axis=0) <= _ROWS_FOR_SCALE)
    scales = np.where(is_early, np.abs(training.values), 0).sum(axis=0)
    totals = np.nansum(rows.values / np.where(scales > 0, scales, np.inf), axis=1)
    return pd.util.hash_array(np.round(1e6 * totals).astype(np.int64))


def normal_draws(days: Keys, assets: Sequence[Hashable], seed: int) -> FloatArray:
    """Independent standard normal numbers, days by assets."""
    streams = pd.util.hash_array(np.array([f"{seed} {asset}" for asset in assets], object))
    bits = pd.util.hash_array((days[:, None] ^ streams).ravel()) >> np.uint64(12)
    return ndtri((bits + 0.5) / 2.0**52).reshape(len(days), len(assets))
