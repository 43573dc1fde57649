"""Matching a user's numbers to the assets by name."""

from typing import Any

import numpy as np
import pandas as pd

from segvol._input.panel import Panel
from segvol._typing import FloatArray


def by_name(given: Any, panel: Panel, role: str, default: float = 0.0) -> FloatArray:
    """A dict or Series in the order of the panel's assets; those it omits get ``default``."""
    series = pd.Series(given, dtype=float)
    return in_asset_order(series.to_numpy()[None], series.index, panel, role, default)[0]


def in_asset_order(
    values: FloatArray, names: pd.Index | None, panel: Panel, role: str, default: float = 0.0
) -> FloatArray:
    """Columns ``names`` of ``values`` in the panel's order; by position if they have no names."""
    assets = panel.assets
    if names is None or (isinstance(names, pd.RangeIndex) and not names.isin(assets).all()):
        if values.shape[1] != len(assets):
            raise ValueError(f"{role} has {values.shape[1]} values for {len(assets)} assets.")
        return values
    if names.has_duplicates:
        raise ValueError(f"{role} names {names[names.duplicated()][0]!r} more than once.")
    unknown = names[~names.isin(assets)].tolist()
    if unknown:
        raise ValueError(
            f"{role} names assets that the returns do not have: {unknown[:5]}. The returns have "
            f"{assets[:5].tolist()}{' and more' if len(assets) > 5 else ''}."
        )
    ordered = np.full((len(values), len(assets)), default)
    ordered[:, assets.get_indexer(names)] = values
    return ordered
