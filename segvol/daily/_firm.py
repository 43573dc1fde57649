"""A firm's book and its desks', to and from the log."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from operator import add

from segvol._stored.daily_log import DIVERSIFICATION, TOTAL, Amounts, Line, PlainBook
from segvol.daily._quotes import Quotes
from segvol.portfolio import Book

_PARTS = ("values", "sensitivities")


@dataclass(frozen=True)
class Firm:
    """The whole ``book``, and its ``desks`` if it has any, whose names are text."""

    book: Book
    desks: dict[Hashable, Book]

    @classmethod
    def of(cls, books: Book | Mapping[Hashable, Book]) -> "Firm":
        """From a user's book, or dict of desks."""
        if isinstance(books, Book):
            return cls(books, {})
        given = books.values() if isinstance(books, Mapping) else ()
        if not given or not all(isinstance(book, Book) for book in given):
            raise TypeError(
                "books must be a Book, or a dict with a Book for each desk, such as "
                "{'Banks': Book({'JPM': 2e6}, currency='USD')}. A flat book has sizes of zero."
            )
        desks: dict[Hashable, Book] = {str(name): book for name, book in books.items()}
        if taken := desks.keys() & {TOTAL, DIVERSIFICATION}:
            raise ValueError(f"The log has its own row {taken.pop()!r}; rename that desk.")
        if len(desks) < len(books):
            raise ValueError(f"Two of the desks {list(books)} are written alike; rename one.")
        return cls(reduce(add, desks.values()), desks)

    @classmethod
    def logged(cls, line: Line, quotes: Quotes) -> "Firm":
        """A line's, without its pricers, and with the labels that the prices have."""
        book = book_from(line["book"], quotes)
        desks: dict[Hashable, Book] = {}
        for name, own in line.get("desk_books", {}).items():
            values, sensitivities = (_labelled(own.get(part, {}), quotes) for part in _PARTS)
            if values or sensitivities:
                desks[name] = Book(values, sensitivities, book.currency)
        return cls(book, desks)

    @property
    def gross(self) -> Book:
        """The book whose moves serve every desk: it holds what the desks net to nothing."""
        parts = {part: dict(getattr(self.book, part)) for part in _PARTS}
        for desk in self.desks.values():
            for part, sizes in parts.items():
                for name, size in getattr(desk, part).items():
                    sizes[name] = sizes.get(name) or size
        return replace(self.book, values=parts["values"], sensitivities=parts["sensitivities"])

    def checked_shares(self, in_shares: Iterable[Hashable], quotes: Quotes) -> list[str]:
        """The names of ``in_shares``. One that is not held today must be among the prices."""
        if isinstance(in_shares, str):
            raise TypeError(f"in_shares must be a list of assets, such as [{in_shares!r}].")
        names, book = list(in_shares), self.book
        known = {*quotes.prices.columns, *map(quotes.column, book.values)}
        known -= set(map(quotes.column, book.sensitivities))
        if unknown := [name for name in names if quotes.column(name) not in known]:
            raise ValueError(f"in_shares has {unknown[:5]}, which are not among the book's values.")
        return [str(name) for name in names]

    def plain_book(self, in_shares: Iterable[Hashable]) -> PlainBook:
        """The line's ``book``."""
        return {
            "values": _named(self.book.values),
            "sensitivities": _named(self.book.sensitivities),
            "currency": self.book.currency,
            "quoted_in": {str(name): code for name, code in self.book.quoted_in.items()},
            "in_shares": [str(name) for name in in_shares],
        }

    def plain_desks(self) -> dict[str, dict[str, Amounts]]:
        """The line's ``desk_books``."""
        return {
            str(name): {part: _named(getattr(desk, part)) for part in _PARTS if getattr(desk, part)}
            for name, desk in self.desks.items()
        }

    def pricers(self) -> dict[str, list[str]]:
        """The names of each desk's pricers, whose functions a log cannot keep."""
        books = {**self.desks, TOTAL: self.book}
        return {
            str(desk): list(map(str, own.pricers)) for desk, own in books.items() if own.pricers
        }


def is_flat(book: Book) -> bool:
    """Whether a book holds nothing."""
    return not (any(book.values.values()) or any(book.sensitivities.values()) or book.pricers)


def book_from(plain: PlainBook, quotes: Quotes) -> Book:
    """The reverse of :meth:`Firm.plain_book`."""
    values, sensitivities = _labelled(plain["values"], quotes), plain["sensitivities"]
    quoted_in = {quotes.column(name): code for name, code in plain["quoted_in"].items()}
    return Book(values, _labelled(sensitivities, quotes), plain["currency"], quoted_in)


def _named(sizes: Mapping[Hashable, float]) -> Amounts:
    return {str(name): size for name, size in sizes.items()}


def _labelled(sizes: Amounts, quotes: Quotes) -> dict[Hashable, float]:
    """Two spellings of one asset add up."""
    labelled: dict[Hashable, float] = {}
    for name, size in sizes.items():
        column = quotes.column(name)
        labelled[column] = labelled.get(column, 0.0) + size
    return labelled
