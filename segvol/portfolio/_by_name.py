"""Matching a user's numbers to the assets by name."""

import re
from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd

from segvol._input.panel import Panel
from segvol._typing import FloatArray, IntArray

# Bloomberg's exchange codes, and the suffixes that Yahoo gives the same listings.
_SUFFIXES = dict.fromkeys(("US", "UN", "UW", "UQ", "UP", "UA"), "") | {
    "LN": ".L", "GY": ".DE", "GR": ".DE", "FP": ".PA", "NA": ".AS", "IM": ".MI", "SM": ".MC",
    "SW": ".SW", "JP": ".T", "JT": ".T", "HK": ".HK", "CN": ".TO", "CT": ".TO", "AU": ".AX",
}  # fmt: skip
_BLOOMBERG = re.compile(rf"(.+) ({'|'.join(_SUFFIXES)})(?: EQUITY)?")
_EXCHANGE = re.compile(r"^(?:NYSE|NASDAQ|AMEX|NYSEARCA|BATS): ?|[.:](?:US|XNYS|XNAS)$")
# Some sources join these companies' share classes to the ticker. For any other, a joined letter
# is another company: META is not MET-A.
_JOINED_CLASS = re.compile(r"^(BRK|BF|LEN|MOG|GEF|CWEN|UHAL|LGF|JW|RDS|PBR)(?=[AB]$)")


def by_name(
    given: Mapping[Hashable, float] | pd.Series, panel: Panel, role: str, default: float = 0.0
) -> FloatArray:
    """A dict or Series in the order of the panel's assets; those it omits get ``default``."""
    series = pd.Series(given, dtype=float)
    if series.empty:
        return np.full(len(panel.assets), default)
    return in_asset_order(series.to_numpy()[None], series.index, panel, role, default)[0]


def columns_of(names: Sequence[Hashable], panel: Panel, role: str) -> IntArray:
    """The column of each name."""
    places = panel.places
    try:
        return np.array([places[name] for name in names], np.intp)
    except KeyError:
        labels = pd.Index(names, dtype=object, tupleize_cols=False)
        ranks = in_asset_order(
            np.arange(len(names), dtype=float)[None], labels, panel, role, np.nan
        )[0]
        return np.argsort(ranks)[: len(names)]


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
        names = pd.Index(list(map(Spellings(assets).find, names)), tupleize_cols=False)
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


def spelled_as(name: Hashable, assets: pd.Index) -> Hashable:
    """The one asset that is another spelling of ``name``; else ``name``."""
    return Spellings(assets).find(name)


class Spellings:
    """Finds "BRK-B" among ``assets`` from "brk.b", "BRK/B US Equity" or "NYSE:BRK B"."""

    def __init__(self, assets: pd.Index) -> None:
        self.assets = assets
        self._tables: list[dict[str, list[Hashable]]] = []

    def find(self, name: Hashable) -> Hashable:
        """The one asset that matches at the strictest level at which any does; else ``name``."""
        if name in self.assets:
            return name
        if not self._tables:
            self._tables = [{} for _ in _spellings("")]
            for asset in self.assets:
                for table, spelling in zip(self._tables, _spellings(asset), strict=True):
                    table.setdefault(spelling, []).append(asset)
        for table, spelling in zip(self._tables, _spellings(name), strict=True):
            if alike := table.get(spelling):
                return alike[0] if len(alike) == 1 else name
        return name


def _spellings(name: Hashable) -> tuple[str, ...]:
    """Without letter case; then without a vendor's affixes; then with one separator of a class."""
    text = " ".join(str(name).upper().split())
    bare = _EXCHANGE.sub("", text)
    if match := _BLOOMBERG.fullmatch(bare):
        bare = match[1].rstrip("/") + _SUFFIXES[match[2]]
    bare = re.sub(r"^0+(?=\d+\.HK$)", "", bare)
    # "BRK B" and "BRK.B" are one share, but "BP.L" is a listing, and not class L of BP.
    return text, bare, _JOINED_CLASS.sub(r"\1-", re.sub(r"[ ./_-]+(?=[A-C]$)", "-", bare))
