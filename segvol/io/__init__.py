"""Reading prices, returns and positions from people's files."""

from segvol._estimators.homes import publish
from segvol.io._options import ReadOptions
from segvol.io.positions._options import BookOptions
from segvol.io.positions._readers import read_book, read_books
from segvol.io.prices._readers import read_prices, read_returns

__all__ = ["BookOptions", "ReadOptions", "read_book", "read_books", "read_prices", "read_returns"]
publish(__name__)
