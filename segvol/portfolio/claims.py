"""What a source says is held, before any price or exchange rate is applied."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from math import nan

# What a size measures.
VALUE, SHARES, CONTRACTS = "value", "shares", "contracts"
SENSITIVITY, WEIGHT, UNSTATED = "sensitivity", "weight", "size"
# The kinds of instrument. A share is anything that is worth its quantity times its price.
# In a book's ``quoted_in``, CASH marks cash whose currency code is also a ticker of the prices.
SHARE, CASH, BOND, FUTURE = INSTRUMENTS = ("share", "cash", "bond", "future")
# A bond, or a fund of bonds: the source does not say which.
DEBT = "fixed income"


@dataclass(slots=True)
class Claim:
    """One row. A text that the row does not give is empty, and such a number is NaN."""

    name: str
    asset: Hashable
    measure: str
    size: float
    # One of INSTRUMENTS, DEBT, or the source's own word for a kind that is not known.
    instrument: str = ""
    # That of an amount. Unless it ``is_currency_stated``, it is only that of the row as a whole.
    currency: str = ""
    is_currency_stated: bool = False
    # The currencies of the history's prices, and of the row's own price.
    quoted_in: str = ""
    price_currency: str = ""
    quantity: float = nan
    price: float = nan
    multiplier: float = nan
    notional: float = nan
    # Units of the book's currency for one of the row's.
    rate: float = nan
    # The row's rate as it is written, which may run either way.
    written_rate: float = nan
    # A derivative on bonds, whose quantity times multiplier is a face amount.
    is_sized_by_face: bool = False
    # Cash that is one leg of a forward or a swap, whose market value is only its profit.
    is_forward: bool = False


@dataclass
class Remarks:
    """Sentences for the user. Each has a ``{}`` for the items of which it is true."""

    notes: dict[str, dict[str, None]] = field(default_factory=dict)
    doubts: dict[str, dict[str, None]] = field(default_factory=dict)

    def note(self, sentence: str, item: str = "") -> None:
        """How something was read."""
        self.notes.setdefault(sentence, {})[item] = None

    def doubt(self, sentence: str, item: str = "") -> None:
        """What could make a figure wrong."""
        self.doubts.setdefault(sentence, {})[item] = None

    def sentences(self) -> tuple[list[str], list[str]]:
        """The notes and the doubts, each with its first items."""
        notes, doubts = (
            [sentence.replace("{}", ", ".join(list(items)[:10])) for sentence, items in own.items()]
            for own in (self.notes, self.doubts)
        )
        return notes, doubts
