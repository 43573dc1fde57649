"""Matching a user's numbers to the assets by name."""

from typing import Any

import numpy as np
import pandas as pd

from segvol._input.panel import Panel
from segvol._typing import FloatArray


def by_name(given: Any, panel: Panel, role: str, default: float = 0.0) -> FloatArray:
    """A dict or Series in the order of the panel's assets; those it omits get ``default``."""
    series = pd.Series(given, dtype=float)
    if series.empty:
        return np.full(len(panel.assets), default)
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
    if not names.isin(assets).all():
        names = pd.Index([spelled_as(name, assets) for name in names], tupleize_cols=False)
    if names.has_duplicates:
        raise ValueError(f"{role} names {names[names.duplicated()][0]!r} more than once.")
    unknown = names[~names.isin(assets)].tolist()
    if unknown:
        raise ValueError(
            f"{role} names assets that the data do not have: {unknown[:5]}. The data have "
            f"{assets[:5].tolist()}{' and more' if len(assets) > 5 else ''}."
        )
    ordered = np.full((len(values), len(assets)), default)
    ordered[:, assets.get_indexer(names)] = values
    return ordered


def spelled_as(name: Any, assets: pd.Index) -> Any:
    """The one asset that differs from ``name`` in letter case or type alone; else ``name``."""
    if name in assets:
        return name
    alike = [asset for asset in assets if str(asset).casefold() == str(name).strip().casefold()]
    return alike[0] if len(alike) == 1 else name
