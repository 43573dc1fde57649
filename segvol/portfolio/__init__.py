"""Books, and portfolio weights."""

from segvol._estimators.homes import publish
from segvol.portfolio._books import Book
from segvol.portfolio._by_name import spelled_as as spelled_as
from segvol.portfolio._markowitz import MarkowitzRebalancer
from segvol.portfolio._pricers import PricerSum

__all__ = ["Book", "MarkowitzRebalancer", "PricerSum"]
publish(__name__)
