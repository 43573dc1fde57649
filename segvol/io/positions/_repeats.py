"""Names that stand on several rows."""

import re

import numpy as np
import pandas as pd

from segvol.io.cells._dates import is_spelled_date
from segvol.io.positions._columns import Columns

_MOST_NAMED = 20


def check_repeats(columns: Columns, held: pd.DataFrame, notes: list[str]) -> None:
    """A repeated name is added up only if its rows differ in nothing but what lots differ in."""
    repeated = held[held.duplicated("asset", keep=False)]
    if repeated.empty:
        return
    if not columns.options.add_repeated:
        assets = pd.Series(pd.factorize(repeated["asset"])[0], repeated.index)
        _check_one_asset(columns, repeated, assets)
        _check_no_sum(repeated, assets)
    in_one_desk = repeated["asset"][repeated.duplicated(["desk", "asset"], keep=False)]
    across_desks = repeated["asset"][~repeated["asset"].isin(in_one_desk)]
    if len(in_one_desk):
        notes.append(f"the rows of {_listed(in_one_desk)} are added up.")
    if len(across_desks):
        notes.append(f"{_listed(across_desks)} are on several desks, and added up in their total.")


def _listed(assets: pd.Series) -> str:
    names = assets.unique().tolist()
    rest = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return f"{names[:_MOST_NAMED]}{rest}"


def _check_one_asset(columns: Columns, repeated: pd.DataFrame, assets: pd.Series) -> None:
    telling = columns.having("title", "identifier", "listing", "description", "currency", "")
    telling = [at for at in telling if not columns.is_numeric(at) or columns.roles[at]]
    telling += [
        at
        for at in columns.having("kind")
        if re.search("class|categ|secur", columns.label(at), re.I)
    ]
    for at in telling:
        cells, label = columns.plain(at)[repeated.index], columns.label(at)
        differs = cells[cells != ""].groupby(assets).transform("nunique") > 1
        if not differs.any():
            continue
        line = differs.idxmax()
        fault = f"the rows of {repeated.loc[line, 'asset']!r} differ in {label!r}"
        if is_spelled_date(columns.body[at][line]):
            raise ValueError(
                f"{fault}. If those are the days on which the book was held, set "
                f"date_column={label!r}. If the rows are lots of one asset, set ignore={label!r}."
            )
        raise ValueError(
            f"{fault}, so they may not be one asset. {_way_out(assets, line)}; or set "
            f"asset_column= to a column that tells them apart."
        )


def _check_no_sum(repeated: pd.DataFrame, assets: pd.Series) -> None:
    """Of three rows or more on one desk, the first or the last may be the others' total."""
    sizes, by_asset = repeated["size"], repeated.groupby(assets)
    is_sum = np.isclose(2 * sizes, by_asset["size"].transform("sum"), 1e-4, 0) & (sizes != 0)
    is_sum &= ~assets.duplicated() | ~assets.duplicated(keep="last")
    is_sum &= (by_asset["size"].transform("size") > 2) & (
        by_asset["desk"].transform("nunique") == 1
    )
    if is_sum.any():
        line = is_sum.idxmax()
        raise ValueError(
            f"one row of {repeated.loc[line, 'asset']!r} is the sum of its others. "
            f"{_way_out(assets, line)}."
        )


def _way_out(assets: pd.Series, line: int) -> str:
    lines = assets.index[assets == assets[line]].tolist()
    return f"Set leave_out= to some of the lines {lines}, or add_repeated=True"
