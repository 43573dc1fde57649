"""The whole job, and its report for a risk committee."""

from segvol._estimators.homes import publish
from segvol.report._assess import assess
from segvol.report._assessment import Assessment
from segvol.report._page import write_report

__all__ = ["Assessment", "assess", "write_report"]
publish(__name__)
