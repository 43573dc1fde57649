"""The public readers of positions."""

import os
from collections.abc import Hashable
from typing import Any

from segvol._typing import Table
from segvol.io.positions._options import BookOptions
from segvol.io.positions._reading import read_positions
from segvol.portfolio import Book


def read_book(path: str | os.PathLike[str], prices: Table | None = None, **options: Any) -> Book:
    """Read a file of positions: weights, values, numbers of shares or sensitivities.

    Every row and column is accounted for, and the numbers are checked against each other. Where
    the file could be read in two ways, the error names the option that settles it. Warnings tell
    of what was left out, and of what disagrees. ``segvol positions FILE`` shows the whole reading.

    Parameters
    ----------
    path : path
        A broker's or a fund's export, or a row or a column for each asset, in any format that
        :func:`read_prices` takes.
    prices : table, optional
        Values numbers of shares, checks the file's own prices, and lends its spelling to the names.
    **options
        See :class:`segvol.io.BookOptions`.

    Returns
    -------
    Book
        Of all the file's desks or accounts together. Totals are left out, and so is cash in the
        book's own currency.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from segvol import read_book
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = (path := pathlib.Path(folder, "book.csv")).write_text("Ticker,Value (kEUR)\\nA,5")
    ...     read_book(path)
    Book(values={'A': 5000.0}, currency='EUR')
    """
    return read_positions(path, prices, BookOptions(**options)).book()


def read_books(
    path: str | os.PathLike[str], prices: Table | None = None, **options: Any
) -> dict[Hashable, Book]:
    """Read a file of positions into a book for each desk or account.

    Parameters
    ----------
    path, prices, **options
        As for :func:`read_book`. ``desk_column`` picks among several columns of desks.

    Returns
    -------
    dict of Book
        All in one currency, so that they add up. A file without desks gives one, under its name.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from segvol import read_books
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "firm.csv")
    ...     _ = path.write_text("Desk,Ticker,Value (EUR)\\nNorth,A,5\\nSouth,B,-2")
    ...     read_books(path)["South"]
    Book(values={'B': -2.0}, currency='EUR')
    """
    return read_positions(path, prices, BookOptions(**options)).books()
