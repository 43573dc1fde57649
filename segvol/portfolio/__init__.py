"""Books, and portfolio weights.

The names outside ``__all__``, and ``claims``, are for segvol's other packages, and are not public.
"""

from segvol.portfolio._books import Book
from segvol.portfolio._by_name import Spellings as Spellings
from segvol.portfolio._by_name import columns_of as columns_of
from segvol.portfolio._by_name import spelled_as as spelled_as
from segvol.portfolio._currencies import SHARED_SIGNS as SHARED_SIGNS
from segvol.portfolio._currencies import currency_code as currency_code
from segvol.portfolio._currencies import is_currency as is_currency
from segvol.portfolio._currencies import major as major
from segvol.portfolio._currencies import share_of_major as share_of_major
from segvol.portfolio._holdings import DailyHoldings as DailyHoldings
from segvol.portfolio._holdings import EstimatedHoldings as EstimatedHoldings
from segvol.portfolio._holdings import FixedHoldings as FixedHoldings
from segvol.portfolio._holdings import TabledHoldings as TabledHoldings
from segvol.portfolio._holdings import chooses_weights as chooses_weights
from segvol.portfolio._holdings import fitted_holdings as fitted_holdings
from segvol.portfolio._holdings import live_assets as live_assets
from segvol.portfolio._holdings import stated_holdings as stated_holdings
from segvol.portfolio._market import Market as Market
from segvol.portfolio._markowitz import MarkowitzRebalancer
from segvol.portfolio._moves import in_differences as in_differences
from segvol.portfolio._moves import unconverted as unconverted
from segvol.portfolio._positions import Position as Position
from segvol.portfolio._positions import to_additive as to_additive
from segvol.portfolio._positions import to_earnings as to_earnings
from segvol.portfolio._pricers import PricerSum
from segvol.portfolio._rates import Rates as Rates
from segvol.portfolio._valuation import Valued as Valued
from segvol.portfolio._valuation import book_of as book_of
from segvol.portfolio._valuation import quote_currencies as quote_currencies
from segvol.portfolio._valuation import value_claims as value_claims

__all__ = ["Book", "MarkowitzRebalancer", "PricerSum"]
