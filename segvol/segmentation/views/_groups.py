"""The groups of assets within which the views of a wide panel compare one asset with another.

All pairs and a full inverse matrix cost the square of the number of assets, and groups do not.
"""

from itertools import pairwise

import numpy as np

from segvol._compute.simd import padded
from segvol._typing import FloatArray, IntArray

# A panel up to this wide is one group. A group's size is a whole number of vectors.
WIDEST_WHOLE, _GROUP = 128, 48


def alike_together(rows: FloatArray) -> IntArray | None:
    """The columns by their correlation with the market; ``None`` if one group holds them all.

    The order depends on neither the columns' own order nor their scales. Padding comes last.
    """
    n_assets = rows.shape[1]
    if n_assets <= WIDEST_WHOLE:
        return None
    spreads = rows.std(axis=0)
    units = (rows - rows.mean(axis=0)) / np.where(spreads > 0, spreads, np.inf)
    order = np.argsort(units.mean(axis=1) @ units, kind="stable")
    return np.concatenate([order, np.arange(n_assets, padded(n_assets))])


def group_columns(n_assets: int) -> list[slice]:
    """Each group's place in a padded panel. The last group takes what is left over."""
    edges = [*range(0, n_assets - _GROUP + 1, _GROUP), padded(n_assets)]
    return [slice(start, stop) for start, stop in pairwise(edges)]
