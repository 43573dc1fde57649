"""Books, and portfolio weights."""

from segvol.portfolio._book import Book
from segvol.portfolio._markowitz import MarkowitzRebalancer

__all__ = ["Book", "MarkowitzRebalancer"]
