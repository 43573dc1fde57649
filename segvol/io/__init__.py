"""Reading prices and returns from vendors' files."""

from segvol.io._options import ReadOptions
from segvol.io._readers import read_prices, read_returns

__all__ = ["ReadOptions", "read_prices", "read_returns"]
