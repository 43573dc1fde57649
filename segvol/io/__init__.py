"""Reading prices, returns and positions from people's files."""

from segvol.io._options import ReadOptions
from segvol.io._positions import read_book
from segvol.io._readers import read_prices, read_returns

__all__ = ["ReadOptions", "read_book", "read_prices", "read_returns"]
