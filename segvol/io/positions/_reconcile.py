"""The positions, once valued, checked against the file's own weights and totals."""

from itertools import product

import numpy as np
import pandas as pd

from segvol.io.positions import _rows as kinds
from segvol.io.positions._columns import Columns
from segvol.io.positions._sizes import first_numbers
from segvol.io.positions._sums import is_sum_of
from segvol.portfolio import share_of_major
from segvol.portfolio.claims import FUTURE, VALUE, WEIGHT

# The file's rates may be those of another day.
_ROOM = 0.05
_ROUNDING = 0.002


def disagreements(columns: Columns, rows: pd.DataFrame) -> list[str]:
    """A sentence for each. One that shows a wrong unit is refused."""
    held = rows[rows["left_out"] == kinds.HELD]
    values = held[(held["kind"] == VALUE) & (held["instrument"] != FUTURE)]
    found = [_with_weights(columns, values), _with_totals(rows)]
    weights = held[held["kind"] == WEIGHT]
    gross = weights["size"].abs().groupby(weights["desk"]).sum().max()
    if gross > 5:
        found.append(
            f"the weights add up to {gross:g} gross. If they are percent, put % in the header."
        )
    elif gross < 0.03:
        found.append(
            f"the weights add up to {gross:.2%}. If they are fractions, drop the header's %."
        )
    return [sentence for sentence in found if sentence]


def _with_weights(columns: Columns, values: pd.DataFrame) -> str:
    weights, odd = first_numbers(columns, "weight")[values.index].abs(), []
    for _, own in values[weights.notna()].groupby("desk"):
        stated, amounts = weights[own.index], own["size"].abs()
        if len(own) < 2 or not amounts.any():
            continue
        large = stated >= stated.median()
        per_amount = (stated[large] / amounts[large]).quantile(0.5, interpolation="lower")
        implied = amounts * per_amount
        decimals = next((n for n in range(7) if np.allclose(stated, stated.round(n), 0, 1e-9)), 7)
        is_odd = (implied - stated).abs() > _ROOM * implied + 10.0**-decimals
        by_hundred = (np.log10((implied / stated).replace(0, np.nan)).abs() - 2).abs() < _ROOM
        if (wrong := is_odd & by_hundred & ~own["is_confirmed"]).any():
            label = columns.label(columns.having("weight")[0])
            raise ValueError(
                f"by {label!r}, the value of {own['name'][wrong].iloc[0]!r} is off by a factor of "
                f"a hundred from the others, as pence are from pounds. Correct its currency, or "
                f"set ignore={label!r}."
            )
        odd += own["name"][is_odd].tolist()
    return f"the values of {odd[:10]} do not fit the file's own weights." if odd else ""


def _with_totals(rows: pd.DataFrame) -> str:
    """A total is that of the rows above or below it, with or without their cash and signs."""
    counted = rows[rows["left_out"].isin([kinds.HELD, kinds.CASH, kinds.ASKED])]
    totals = rows[(rows["left_out"] == kinds.TOTAL) & rows["kind"].isin([VALUE, WEIGHT])]
    for line, total in totals[totals["written"] != 0].iterrows():
        alike = counted[counted["column"] == total["column"]]
        if alike.empty or (alike["instrument"] == FUTURE).any():
            continue
        held = alike[alike["left_out"] != kinds.CASH]
        signed = alike["written"].abs() * np.sign(alike["size"].fillna(alike["written"]))
        versions, added = [alike["written"], held["written"], held["written"].abs(), signed], signed
        if held["currency"].nunique() > 1:
            _check_converted_once(line, total["written"], held, versions)
            added = (alike["size"] / alike["factor"]).fillna(alike["written"])
            sums = np.array([added.sum(), added[held.index].sum()])
            is_near = np.abs(sums - total["written"]).min() < _ROOM * added.abs().sum()
            # Other totals may be those of one currency, or in one that is not the book's.
            if is_near or len(totals) > 1 or not (held["size"] == held["claimed"]).any():
                continue
        runs = [own[own.index < line][::-1] for own in versions]
        runs += [own[own.index > line] for own in versions]
        runs += [own[own > 0] for own in runs] + [own[own < 0] for own in runs]
        if not any(is_sum_of(total["written"], run) for run in runs):
            if _is_in_major_units(total["written"], held):
                continue
            _check_unit_of_total(line, total, alike, totals.index)
            return (
                f"the total on line {line} is {total['written']:,.10g}, and the rows add up to "
                f"{added.sum():,.10g}. Some may be missing or misread."
            )
    return ""


def _is_in_major_units(total: float, held: pd.DataFrame) -> bool:
    """Whether the rows are in pence or the like, and their total in pounds."""
    in_majors = held["written"] * held["currency"].map(share_of_major).astype(float)
    return len(held) > 0 and is_sum_of(total, in_majors, len(held))


def _check_unit_of_total(
    line: int, total: pd.Series, alike: pd.DataFrame, totals: pd.Index
) -> None:
    """Refuse a total that is a hundred or a thousand times its rows, or they times it."""
    written, held = total["written"], alike[alike["left_out"] != kinds.CASH]
    # An amount in yen may be a hundred times the same amount in dollars.
    converted = (alike["size"] / alike["factor"]).sum()
    if total["kind"] != VALUE or abs(converted - written) < _ROOM * abs(written):
        return
    start = max(totals[totals < line], default=0)
    runs = [
        run for own in (alike, held) for run in (own["written"], own["written"].loc[start:line])
    ]
    for factor, run in product((100, 1000, 0.01, 0.001), runs):
        if np.isclose(written, factor * run.sum(), rtol=_ROUNDING, atol=0):
            raise ValueError(
                f"the total on line {line} is {written:,.10g}, and its rows add up to "
                f"{run.sum():,.10g}, as if one were in another unit, by a factor of {factor:g}. "
                f"Correct it; or, if the rows are right, set leave_out=[{line}]."
            )


def _check_converted_once(
    line: int, total: float, held: pd.DataFrame, versions: list[pd.Series]
) -> None:
    """A total that adds up several currencies as they stand suggests that they are one."""
    is_open = (held["size"] != held["claimed"]) & ~held["is_confirmed"]
    is_open &= ~held["is_currency_stated"]
    if is_open.any() and any(is_sum_of(total, own, len(own)) for own in versions):
        raise ValueError(
            f"the total on line {line} adds up values in {sorted(set(held['currency']))} as they "
            f"stand, so they may be in one currency already. If so, put it in their column's "
            f"label; if not, set leave_out=[{line}]."
        )
