"""The whole job, its report for a risk committee, and the annual review of the period.

The names outside ``__all__`` are for segvol's other packages, and are not public.
"""

from segvol.report._amounts import format_amount as format_amount
from segvol.report._amounts import unit_of as unit_of
from segvol.report._assess import assess
from segvol.report._assess import count_training_rows as count_training_rows
from segvol.report._assessment import PLAIN as PLAIN
from segvol.report._assessment import STRESSED as STRESSED
from segvol.report._assessment import Assessment
from segvol.report._due import ReviewCheck as ReviewCheck
from segvol.report._findings import Findings as Findings
from segvol.report._history_page import amount_format as amount_format
from segvol.report._history_page import write_history as write_history
from segvol.report._images import draw as draw
from segvol.report._page import write_findings as write_findings
from segvol.report._page import write_report
from segvol.report._review import Review, review_period
from segvol.report._rules import ranking_of as ranking_of
from segvol.report._saving import check_destination as check_destination
from segvol.report._saving import save as save
from segvol.report._today import Today as Today
from segvol.report._verdict import all_backtests as all_backtests
from segvol.report._verdict import verdict as verdict

__all__ = ["Assessment", "Review", "assess", "review_period", "write_report"]
