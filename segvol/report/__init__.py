"""The whole job, and its report for a risk committee."""

from segvol.report._assess import assess
from segvol.report._assess import count_training_rows as count_training_rows
from segvol.report._assessment import Assessment
from segvol.report._findings import format_amount as format_amount
from segvol.report._findings import unit_of as unit_of
from segvol.report._history_page import amount_format as amount_format
from segvol.report._history_page import write_history as write_history
from segvol.report._page import write_report
from segvol.report._saving import check_destination as check_destination
from segvol.report._today import Today as Today
from segvol.report._verdict import all_backtests as all_backtests
from segvol.report._verdict import verdict as verdict

__all__ = ["Assessment", "assess", "write_report"]
