"""The options that settle what a file leaves open."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    """Keyword arguments of :func:`read_prices` and :func:`read_returns`; none is usually needed.

    Parameters
    ----------
    dayfirst : bool, optional
        Whether 01/02/2021 is the first of February.
    date_format : str, optional
        A ``strptime`` pattern, for a spelling that is not recognised.
    timezone : str, optional
        The market's zone, for time stamps written in another. By default a stamp counts on the
        date that it shows.
    decimal : {".", ","}, optional
    separator, encoding : str, optional
    sheet : str or int, optional
        A workbook's sheet, by name or counted from 0.
    field : str, optional
        The column to read for each asset, in place of the adjusted close or close. Without a
        header, its number from 1.
    date_column, asset_column : str, optional
        The columns of dates and, in a long table, of asset names. Without a header,
        ``date_column`` is a number from 1.
    columns_are_assets : bool
        Take every column of numbers for an asset, however much it looks like a field or a code.
    """

    dayfirst: bool | None = None
    date_format: str | None = None
    timezone: str | None = None
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    field: str | None = None
    date_column: str | None = None
    asset_column: str | None = None
    columns_are_assets: bool = False

    def __post_init__(self) -> None:
        if self.field is not None:
            object.__setattr__(self, "field", str(self.field))
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', got {self.decimal!r}.")
        if self.separator is not None and len(self.separator) != 1:
            raise ValueError(f"separator must be one character, got {self.separator!r}.")
