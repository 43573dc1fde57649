"""From prices to the returns that a detector wants.

The names outside ``__all__`` are for segvol's other packages, and are not public.
"""

from segvol.exceptions import DataWarning
from segvol.preprocessing._correlation_filter import CorrelationFilter
from segvol.preprocessing._faults import SPIKE_REMEDY as SPIKE_REMEDY
from segvol.preprocessing._faults import find_spikes as find_spikes
from segvol.preprocessing._faults import list_spikes as list_spikes
from segvol.preprocessing._faults import warn_of_faults as warn_of_faults
from segvol.preprocessing._faults import warn_of_long_gaps as warn_of_long_gaps
from segvol.preprocessing._faults import without_spikes as without_spikes
from segvol.preprocessing._lags import warn_of_lags as warn_of_lags
from segvol.preprocessing._log_returns import check_max_gap as check_max_gap
from segvol.preprocessing._log_returns import log_returns
from segvol.preprocessing._proxies import ProxyImputer
from segvol.preprocessing._proxies import days_needed as days_needed
from segvol.preprocessing._proxy_models import NoProxy as NoProxy
from segvol.preprocessing._winsorizer import Winsorizer

__all__ = ["CorrelationFilter", "DataWarning", "ProxyImputer", "Winsorizer", "log_returns"]
