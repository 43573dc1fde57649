"""The options that settle what a file of positions leaves open."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import pandas as pd

from segvol.io._options import ReadOptions
from segvol.portfolio.claims import INSTRUMENTS


@dataclass(frozen=True)
class BookOptions(ReadOptions):
    """Keyword arguments of :func:`read_book` and :func:`read_books`; none is usually needed.

    A column is named by its label or, if it has none, by its number from 1. Those of
    :class:`ReadOptions` apply too: there, ``field`` is the column of positions, ``asset_column``
    that of names, and ``date_column`` that of the day on which a row was held.

    Parameters
    ----------
    currency : str, optional
        The book's. Values in other currencies are converted into it.
    rates, per : optional
        Exchange rates for that, as :meth:`Book.moves` takes them.
    as_of : date, optional
        The day whose positions are read, and whose prices and rates value them. By default the
        file's last day, at the last prices.
    names : dict, optional
        From a name in the file to that among the prices.
    side_column : str, optional
        The column that says long or short.
    short : str or list of str, optional
        Words in that column that mean short. Its other words then mean long.
    desk_column : str, optional
        The column of desks or accounts.
    ignore : str or list of str, optional
        Columns that do not bear on the positions.
    leave_out : list of str or int, optional
        Rows to leave out, by their name or their line's number.
    add_repeated : bool
        Add up the rows of a repeated name, though they are not plainly lots.
    header_line : int, optional
        The line that heads the table to read, in a file with several.
    quoted_in : dict, optional
        The currency of an asset's history, where the file gives none or another.
    instruments : dict, optional
        "share", "cash", "bond" or "future", by a row's name or by the file's word for its kind. A
        bond's quantity is its face amount, and its price is in percent of that.
    """

    currency: str | None = None
    rates: pd.DataFrame | pd.Series | None = None
    per: str | None = None
    as_of: str | date | None = None
    names: Mapping[str, Hashable] | None = None
    side_column: str | None = None
    short: str | Sequence[str] | None = None
    desk_column: str | None = None
    ignore: str | Sequence[str] | None = None
    leave_out: str | int | Sequence[str | int] | None = None
    add_repeated: bool = False
    header_line: int | None = None
    quoted_in: Mapping[str, str] | None = None
    instruments: Mapping[str, str] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, kind in (self.instruments or {}).items():
            if kind not in INSTRUMENTS:
                raise ValueError(
                    f"instruments= has {kind!r} for {name!r}; write one of {list(INSTRUMENTS)}."
                )

    def _listed(self, option: str) -> list[str]:
        """An option that takes one item or several, as texts."""
        given = getattr(self, option)
        return [str(item) for item in ([given] if isinstance(given, (str, int)) else given or ())]

    @property
    def day(self) -> pd.Timestamp | None:
        """``as_of``, at the end of that day."""
        if self.as_of is None:
            return None
        text = str(self.as_of)
        day = pd.to_datetime(text[:10], format="ISO8601", errors="coerce")
        if pd.isna(day) or len(text) < 8:
            raise ValueError(f"as_of={self.as_of!r} must be a day, written YYYY-MM-DD.")
        return day + pd.Timedelta(days=1, microseconds=-1)
