"""From prices to the returns that a detector wants."""

from segvol.preprocessing._correlation_filter import CorrelationFilter
from segvol.preprocessing._log_returns import DataWarning, log_returns
from segvol.preprocessing._winsorizer import Winsorizer

__all__ = ["CorrelationFilter", "DataWarning", "Winsorizer", "log_returns"]
