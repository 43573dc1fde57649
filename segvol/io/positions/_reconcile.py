"""A file checked against itself: values against prices and weights, and rows against totals."""

import numpy as np
import pandas as pd

from segvol.io.positions import _rows as kinds
from segvol.io.positions._columns import Columns
from segvol.io.positions._sizes import VALUE, WEIGHT, agreeing, by_price, first_numbers


def disagreements(columns: Columns, rows: pd.DataFrame) -> list[str]:
    """A sentence for each."""
    held = rows[rows["left_out"] == kinds.HELD]
    values = held[(held["kind"] == VALUE) & ~held["is_derivative"]]
    found = [_with_prices(columns, values), _with_weights(columns, values), _with_totals(rows)]
    weights = held[held["kind"] == WEIGHT]
    gross = (weights["written"] * weights["factor"]).abs().groupby(weights["desk"]).sum().max()
    if gross > 5:
        found.append(
            f"the weights add up to {gross:g} gross. If they are percent, put % in the header."
        )
    elif gross < 0.03:
        found.append(
            f"the weights add up to {gross:.2%}. If they are fractions, drop the header's %."
        )
    return [sentence for sentence in found if sentence]


def _with_prices(columns: Columns, values: pd.DataFrame) -> str:
    amounts = (values["written"] * values["factor"]).reindex(columns.body.index)
    worth = by_price(columns)[values.index]
    # Without the file's rate, a foreign price cannot be checked against a converted value.
    is_comparable = (values["quoted_in"] == values["currency"]) | (
        values["quoted_in"].nunique() < 2
    )
    is_comparable |= first_numbers(columns, "rate")[values.index].notna()
    agrees = agreeing(columns, amounts) | agreeing(columns, amounts / 100)
    odd = values[~agrees[values.index] & worth.notna() & (worth != 0) & is_comparable]
    listed = [
        f"{odd['name'][n]!r} {amounts[n]:,.6g} against {worth[n]:,.6g}" for n in odd.index[:10]
    ]
    return f"values are not quantity times price: {', '.join(listed)}." if listed else ""


def _with_weights(columns: Columns, values: pd.DataFrame) -> str:
    weights, odd = first_numbers(columns, "weight")[values.index].abs(), []
    for _, own in values[weights.notna()].groupby("desk"):
        stated, amounts = weights[own.index], own["written"].abs()
        if len(own) < 2 or own["currency"].nunique() > 1 or not amounts.any():
            continue
        large = amounts >= amounts.median()
        implied = amounts * (stated[large] / amounts[large]).median()
        decimals = next((n for n in range(7) if np.allclose(stated, stated.round(n), 0, 1e-9)), 7)
        odd += own["name"][(implied - stated).abs() > 0.05 * implied + 10.0**-decimals].tolist()
    return f"the values of {odd[:10]} do not fit the file's own weights." if odd else ""


def _with_totals(rows: pd.DataFrame) -> str:
    """A total is that of the rows above or below it, with or without their cash and signs."""
    counted = rows[rows["left_out"].isin([kinds.HELD, kinds.CASH, kinds.ASKED])]
    totals = rows[(rows["left_out"] == kinds.TOTAL) & rows["kind"].isin([VALUE, WEIGHT])]
    for line, total in totals.iterrows():
        alike = counted[counted["column"] == total["column"]]
        if alike.empty or alike["currency"].nunique() > 1 or alike["is_derivative"].any():
            continue
        held = alike[alike["left_out"] != kinds.CASH]
        versions = [alike["written"], held["written"], held["written"].abs()]
        versions.append((alike["size"] / alike["factor"]).fillna(alike["written"]))
        runs = [own[own.index < line][::-1] for own in versions]
        runs += [own[own.index > line] for own in versions]
        runs += [own[own > 0] for own in runs] + [own[own < 0] for own in runs]
        if total["written"] and not any(kinds.is_sum_of(total["written"], run) for run in runs):
            return (
                f"the total on line {line} is {total['written']:,.10g}, and the rows add up to "
                f"{alike['written'].sum():,.10g}. Some may be missing or misread."
            )
    return ""
