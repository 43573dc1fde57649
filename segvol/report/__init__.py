"""The whole job, and its report for a risk committee."""

from segvol.report._assessment import Assessment, assess
from segvol.report._page import write_report

__all__ = ["Assessment", "assess", "write_report"]
