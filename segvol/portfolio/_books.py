"""Positions that know their units."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import pandas as pd

from segvol._input.panel import as_panel
from segvol._typing import BoolArray, FloatArray, Table
from segvol.portfolio._by_name import by_name
from segvol.portfolio._currencies import currency_code, is_currency, major
from segvol.portfolio._moves import moves_of
from segvol.portfolio._pricers import Pricer, PricerSum, checked_pricers
from segvol.portfolio.claims import CASH

Sizes = dict[Hashable, float]


@dataclass(frozen=True, repr=False)
class Book:
    """A ``portfolio`` for :class:`StressVaR` whose profit and loss is exact, in its own units.

    Books add, subtract and scale, and ``sum`` takes them.

    Parameters
    ----------
    values : dict or Series, optional
        Market values by asset, negative for a short; or weights, if there is no ``currency``. They
        earn simple returns, which compound over several days. A value that is named after a
        currency, and is not among the prices, is cash in that currency.
    sensitivities : dict or Series, optional
        The profit for a rise of one in the quoted level, such as contracts times their multiplier,
        or minus a bond's loss for a point of yield. They earn differences, which add up.
    currency : str, optional
        That of all the sizes, and of the figures.
    quoted_in : dict or Series, optional
        The currency of each asset's prices, where it is not the book's: ``{"BP.L": "GBp"}``.
        Leave out a future, whose notional has no currency risk. ``{"USD": "cash"}`` says that a
        value is cash, though the prices have a ticker of that name.
    pricers : dict, optional
        ``{name: (columns, function)}``, for anything that you can price. The function takes a frame
        of scenarios by those columns, each a move over the whole horizon, and gives each scenario's
        profit. A column is a simple return, or a difference if it is among the ``sensitivities``,
        where its size may be zero.

    Examples
    --------
    >>> import pandas as pd
    >>> from segvol import Book
    >>> prices = pd.DataFrame({"ACME": [100, 110, 99], "10 Yr": [4.0, 4.25, 4.0]})
    >>> Book({"ACME": 2e6}, {"10 Yr": -850_000}, "USD").moves(prices).round(2)
       ACME  10 Yr
    1   0.1   0.25
    2  -0.1  -0.25
    >>> 2 * Book({"ACME": 2e6}, currency="USD") - Book({"ACME": 1e6}, currency="USD")
    Book(values={'ACME': 3000000.0}, currency='USD')
    """

    # Each table is given as a dict or a Series, and is kept as a dict.
    values: Any = None
    sensitivities: Any = None
    currency: str | None = None
    quoted_in: Any = None
    pricers: Any = None

    def __post_init__(self) -> None:
        for role in ("values", "sensitivities"):
            object.__setattr__(self, role, _checked_sizes(getattr(self, role), role))
        if self.currency is not None and not isinstance(self.currency, str):
            raise TypeError(f"currency must be a name such as 'USD', not {self.currency!r}.")
        object.__setattr__(self, "quoted_in", _checked_currencies(self.quoted_in, self.currency))
        object.__setattr__(self, "pricers", checked_pricers(self.pricers))
        if not (self.values or self.sensitivities or self.pricers):
            raise ValueError("A Book needs values or sensitivities, such as Book({'ACME': 1e6}).")
        if both := [name for name in self.values if name in self.sensitivities]:
            raise ValueError(
                f"{both[0]!r} has a value and a sensitivity, but one column of moves cannot serve "
                f"both. Copy its prices to a second column, and hold one in each."
            )
        if both := [name for name in self.pricers if name in self.values | self.sensitivities]:
            raise ValueError(f"{both[0]!r} names both a pricer and an asset; rename the pricer.")

    def __repr__(self) -> str:
        return f"Book({', '.join(f'{k}={v!r}' for k, v in vars(self).items() if v)})"

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update({"quoted_in": {}, "pricers": {}, **state})

    def moves(
        self,
        prices: Table,
        max_gap: int = 10,
        remove_spikes: bool = False,
        rates: pd.DataFrame | pd.Series | None = None,
        per: str | None = None,
    ) -> Table:
        """The ``X`` for this book: simple returns for values, differences for sensitivities.

        Its days are those on which the book trades. Unheld columns are kept, since they help the
        detector, the proxies and what-ifs. They are returns, unless the book has sensitivities
        alone. The book decides each unit, and no price can change it.

        Parameters
        ----------
        prices : table of shape (n_days, n_assets)
            Oldest first. Of several fields for each asset, the close is used.
        max_gap : int
            The most days in a row that are filled with the last price, or the last rate. Further
            days are NaN, and the whole change in price lands on the day that trading resumes.
        remove_spikes : bool
            Replace each price or rate that spikes and reverses the next day by the one before.
            By default a warning names them.
        rates : DataFrame or Series, optional
            Exchange rates by date. A column is a pair such as ``EURUSD`` or ``EURUSD=X``, dollars
            for one euro; or, with ``per``, a bare currency. Crosses are worked out, and rates get
            the checks of prices.
        per : str, optional
            The currency for one unit of which bare columns are quoted: "EUR" for the ECB's.

        Returns
        -------
        table of shape (n_days - 1, n_assets)
            With a further column for each currency held as cash. Returns are in the book's
            currency, and are NaN where an asset has no history.
        """
        return moves_of(self, prices, max_gap, remove_spikes, rates, per)

    def positions(self, panel: Table) -> tuple[FloatArray, BoolArray]:
        """The book as arrays, for the columns of a table.

        Parameters
        ----------
        panel : table of shape (n_days, n_assets)

        Returns
        -------
        sizes : array of shape (n_assets,)
        is_value : array of bool
            False for a sensitivity, and for a column that is not held.
        """
        table = as_panel(panel)
        sizes = by_name(self.values | self.sensitivities, table, "The book")
        return sizes, by_name(dict.fromkeys(self.values, 1), table, "The book") > 0

    @property
    def priced_columns(self) -> list[Hashable]:
        """The columns that the pricers read."""
        return list(dict.fromkeys(name for names, _ in self.pricers.values() for name in names))

    def __add__(self, other: "Book") -> "Book":
        if not isinstance(other, Book):
            return NotImplemented
        if self.currency != other.currency:
            raise ValueError(
                f"A book in {self.currency or 'no currency'} cannot be added to one in "
                f"{other.currency or 'no currency'}. State both in one currency, and give each "
                f"asset's own in quoted_in."
            )
        _check_compatible(self, other)
        _check_compatible(other, self)
        pricers: dict[Hashable, Pricer] = self.pricers | other.pricers
        for name in self.pricers.keys() & other.pricers.keys():
            pricers[name] = PricerSum.of(
                [(1.0, book.pricers[name][0], book.pricers[name][1]) for book in (self, other)]
            )
        return Book(
            _added(self.values, other.values),
            _added(self.sensitivities, other.sensitivities),
            self.currency,
            self.quoted_in | other.quoted_in,
            pricers,
        )

    def __radd__(self, other: object) -> "Book":
        """``sum`` starts from zero."""
        return self if isinstance(other, Real) and other == 0 else NotImplemented

    def __mul__(self, factor: float) -> "Book":
        if not isinstance(factor, Real):
            return NotImplemented
        return Book(
            {name: factor * size for name, size in self.values.items()},
            {name: factor * size for name, size in self.sensitivities.items()},
            self.currency,
            self.quoted_in,
            {name: PricerSum.of([(factor, *pricer)]) for name, pricer in self.pricers.items()},
        )

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> "Book":
        return self * (1 / divisor) if isinstance(divisor, Real) else NotImplemented

    def __neg__(self) -> "Book":
        return self * -1.0

    def __sub__(self, other: "Book") -> "Book":
        return self + -other if isinstance(other, Book) else NotImplemented


def _added(first: Sizes, second: Sizes) -> Sizes:
    return first | {name: first.get(name, 0.0) + size for name, size in second.items()}


def _check_compatible(one: Book, other: Book) -> None:
    """One column of moves has one unit and one currency."""
    for name in one.priced_columns:
        if name in other.sensitivities and name not in one.sensitivities:
            raise ValueError(
                f"A pricer of one book reads {name!r} as returns, and the other book holds it as a "
                f"sensitivity. Copy its prices to a second column, or have the pricer read "
                f"differences, with sensitivities={{{name!r}: 0}}."
            )
    for name, currency in one.quoted_in.items():
        if major(other.quoted_in.get(name, currency)) != major(currency):
            raise ValueError(
                f"{name!r} is quoted in {currency} in one book, and in {other.quoted_in[name]} in "
                f"the other."
            )


def _by_asset(given: object, role: str) -> dict[Hashable, Any]:
    if isinstance(given, pd.DataFrame) and 1 in given.shape:
        given = given.iloc[:, 0] if given.shape[1] == 1 else given.iloc[0]
    if given is None:
        return {}
    if isinstance(given, pd.Series) and given.index.has_duplicates:
        raise ValueError(
            f"{role} names {given.index[given.index.duplicated()][0]!r} more than once."
        )
    if not isinstance(given, (Mapping, pd.Series)):
        raise TypeError(
            f"{role} must go by asset, as a dict or Series, not {type(given).__name__}."
        )
    return dict(given.items())


def _checked_sizes(given: object, role: str) -> Sizes:
    sizes = _by_asset(given, role)
    for name, size in sizes.items():
        is_missing = type(size) is not float and (isinstance(size, str) or pd.isna(size))
        if is_missing or not math.isfinite(size):
            raise ValueError(f"{role} has {size!r} for {name!r}, which is not a finite number.")
    return {name: float(size) for name, size in sizes.items()}


def _checked_currencies(given: object, currency: str | None) -> dict[Hashable, str]:
    quoted_in = _by_asset(given, "quoted_in")
    if quoted_in and currency is None:
        raise ValueError("quoted_in needs the book's own currency, such as currency='EUR'.")
    for name, own in quoted_in.items():
        is_known = isinstance(own, str) and (own == currency or currency_code(own))
        if not (is_known or (own == CASH and is_currency(name))):
            raise ValueError(
                f"quoted_in has {own!r} for {name!r}, which is not a known currency; write a code "
                f"such as 'USD'."
            )
    return quoted_in
