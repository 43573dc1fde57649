"""From prices to the returns that a detector wants."""

from segvol._input.notices import DataWarning
from segvol.preprocessing._correlation_filter import CorrelationFilter
from segvol.preprocessing._log_returns import log_returns
from segvol.preprocessing._proxy_imputer import ProxyImputer
from segvol.preprocessing._winsorizer import Winsorizer

__all__ = ["CorrelationFilter", "DataWarning", "ProxyImputer", "Winsorizer", "log_returns"]
