"""A report's walk forward: the model as it would have been refitted each year."""

import pandas as pd

from segvol._input.panel import as_panel
from segvol.risk import RULES, StressVaR, given_span, held_to, walk_forward, years

MIN_TEST_DAYS = 10
# The walk covers at most the latest five years, and leaves two to its first fit if it can.
_YEARS_TESTED, _YEARS_TO_START = 5, 2


def walk(model: StressVaR, returns: pd.DataFrame) -> pd.DataFrame | None:
    """Each day's period and figures, at the model's horizon; ``None`` if there are too few days."""
    panel = as_panel(returns)
    n_rows, year = len(panel), panel.spacing.rows_in_a_year
    needed = max(model.window, model.min_stress_days)
    if RULES.name_of(model.period) == "worst_year":
        needed = max(needed, years(panel, getattr(model.period, "months", 12))[0][1] + 1)
    elif isinstance(model.period, (tuple, list)):
        # A period that is given can be tested only once it is over.
        needed = max(needed, given_span(model.period, panel)[1])
    start = max(n_rows - _YEARS_TESTED * year, min(_YEARS_TO_START * year, n_rows // 2), needed)
    return None if start > n_rows - MIN_TEST_DAYS else walk_forward(model, returns, start, year)


def for_one_row(model: StressVaR, returns: pd.DataFrame, walked: pd.DataFrame) -> pd.DataFrame:
    """The one-row figures that the backtests take, on the periods that were ``walked``.

    A rule may choose other periods for one row than for the model's own horizon.
    """
    year, first = as_panel(returns).spacing.rows_in_a_year, len(returns) - len(walked)
    blocks = []
    for row in range(0, len(walked), year):
        period = tuple(walked.iloc[row][["stress_start", "stress_end"]])
        if pd.notna(period[0]):
            known = returns.iloc[: first + row + year]
            blocks.append(walk_forward(held_to(model, period, horizon=1), known, first + row, year))
    return pd.concat(blocks).reindex(walked.index).assign(confidence=model.confidence)
