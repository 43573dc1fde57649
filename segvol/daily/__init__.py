"""The daily run, and the log that it keeps."""

from segvol.daily._file import is_log as is_log
from segvol.daily._log import RiskLog
from segvol.daily._tested_days import tested_days as tested_days

__all__ = ["RiskLog"]
