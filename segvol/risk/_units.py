"""Whether ``X`` can be a book's moves. The numbers never decide a unit, but may raise a doubt."""

import numpy as np

from segvol._input.checks import list_assets
from segvol._input.notices import tell
from segvol._input.panel import Panel
from segvol._typing import FloatArray
from segvol.exceptions import UnitWarning
from segvol.portfolio import Book, Position, columns_of, in_differences, major
from segvol.risk._training import History

_ROWS_TO_JUDGE = 30
# The median size of a daily return lies between these.
_LEAST_RETURN, _MOST_RETURN = 1e-3, 0.022
# No asset's returns are usually as large as this.
_BEYOND_RETURNS = 0.15


def looks_like(column: FloatArray, rows_in_a_year: int) -> str:
    """ "returns" or "differences" where the numbers make that clear, and else nothing.

    Prices are quoted to a few decimals, and so are their differences, but their ratios are not.
    """
    moves = column[np.isfinite(column) & (column != 0)]
    if len(moves) < _ROWS_TO_JUDGE:
        return ""
    size = np.median(np.abs(moves)) * np.sqrt(min(rows_in_a_year / 250, 1))

    def has_decimals(decimals: int) -> bool:
        scaled = moves * 10.0**decimals
        return bool((np.abs(scaled - scaled.round()) < 1e-3).mean() > 0.9)

    if size > _BEYOND_RETURNS or moves.min() < -1 or (has_decimals(2) and size > _MOST_RETURN / 2):
        return "differences"
    return "returns" if _LEAST_RETURN < size < _MOST_RETURN and not has_decimals(7) else ""


def warn_of_units(position: Position, panel: Panel) -> None:
    """Name the held columns that look like the other kind of move."""
    wrong: dict[bool, list[int]] = {True: [], False: []}
    for column in np.flatnonzero(position.needed).tolist():
        is_value = bool(position.compounds[column])
        other = "differences" if is_value else "returns"
        if looks_like(panel.values[:, column], panel.spacing.rows_in_a_year) == other:
            wrong[is_value].append(column)
    for is_value, columns in wrong.items():
        if columns:
            wanted, found = ("returns", "differences")[:: 1 if is_value else -1]
            tell(
                f"The book needs {wanted} of {list_assets(panel, columns)}, and X looks like "
                f"{found} there. Unless it is this book's own book.moves(prices), the figures are "
                f"wrong; for several desks, take the moves of their sum",
                UnitWarning,
            )


def check_what_if(book: Book, position: Position, fitted: Book | None, history: History) -> None:
    """Refuse other positions that the training moves cannot serve."""
    given = history.given
    if fitted is None:
        warn_of_units(position, given)
        return
    if book.currency != fitted.currency and None not in (book.currency, fitted.currency):
        raise ValueError(
            f"The model was fitted to a book in {fitted.currency}, and these positions are in "
            f"{book.currency}. State them in {fitted.currency}."
        )
    for name, currency in book.quoted_in.items():
        converted = fitted.quoted_in.get(name, fitted.currency)
        is_return = name in given.assets and position.compounds[columns_of([name], given, "")[0]]
        if is_return and major(currency) != major(converted or currency):
            raise ValueError(
                f"{name!r} is quoted in {currency}, but the training moves took it to be in "
                f"{converted}. Name it in the fitted book's quoted_in, where it need not be held."
            )
    doubtful = position.needed & ~(history.needed & (history.compounds == position.compounds))
    if not doubtful.any():
        return
    for column in np.flatnonzero(
        doubtful & (in_differences(fitted, given) == position.compounds)
    ).tolist():
        wanted, role = (
            ("returns", "values")
            if position.compounds[column]
            else ("differences", "sensitivities")
        )
        # X may be the moves of a larger book than the fitted one.
        if history.needed[column] or wanted != looks_like(
            given.values[:, column], given.spacing.rows_in_a_year
        ):
            raise ValueError(
                f"These positions need {wanted} of {given.asset(column)}, which the training moves "
                f"do not hold. Fit a book that names it among its {role}; the size may be zero."
            )
