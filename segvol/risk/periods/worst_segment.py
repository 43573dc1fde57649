"""The paper's rule."""

from segvol._input.notices import tell
from segvol.exceptions import NoBreakWarning
from segvol.risk.periods._base import Rule
from segvol.risk.periods._severity import Span
from segvol.risk.periods._survey import Survey


class WorstSegment(Rule):
    """``period="worst_segment"``: the most severe run of segments, of ``min_stress_days`` or more.

    Without a break it is the whole sample, with a warning.

    References
    ----------
    H. Cho and K. K. Korkas (2022), "High-dimensional GARCH process segmentation with an
    application to Value-at-Risk", Econometrics and Statistics 23, 187-203.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from segvol.risk import WorstSegment
    >>> profits = pd.Series(np.random.default_rng(0).normal(size=600) * np.repeat([1, 4, 1], 200))
    >>> WorstSegment().choose(profits, [200, 400])
    (200, 399)
    """

    def _pick(self, survey: Survey) -> Span:
        if len(survey.bounds) == 2:
            tell(
                "No break was found, so the stress period is the whole training sample. "
                "period='auto' is never milder than the worst twelve months",
                NoBreakWarning,
            )
        return survey.worst_run
