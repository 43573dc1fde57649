"""From prices to the returns that a detector wants."""

from segvol._estimators.homes import publish
from segvol.exceptions import DataWarning
from segvol.preprocessing._correlation_filter import CorrelationFilter
from segvol.preprocessing._log_returns import log_returns
from segvol.preprocessing._proxies import ProxyImputer
from segvol.preprocessing._winsorizer import Winsorizer

__all__ = ["CorrelationFilter", "DataWarning", "ProxyImputer", "Winsorizer", "log_returns"]
publish(__name__)
