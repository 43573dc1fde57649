"""The annual review: the stress period in force beside the one that would be chosen today."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Protocol, TypeAlias, runtime_checkable

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone
from sklearn.utils.validation import check_is_fitted

from segvol._estimators.pipelines import chosen_by, flat_steps
from segvol._input.checks import MIN_ROWS
from segvol._input.dates import format_day
from segvol._input.notices import collecting
from segvol._input.panel import as_panel
from segvol._typing import Day, FloatArray, IntArray, Table
from segvol.report._due import CLEARLY_WORSE
from segvol.report._interval import with_intervals
from segvol.report._today import Today
from segvol.risk import Positions, Span, StressVaR, given_span, is_rule
from segvol.segmentation import support_by_row

_MEASURES = {"value_at_risk": "VaR", "expected_shortfall": "expected shortfall"}
_SHIFTS_IN_MONTHS = (-1, -0.5, -0.25, 0, 0.25, 0.5, 1)


@runtime_checkable
class _Log(Protocol):
    def stress_period(self) -> tuple[pd.Timestamp, pd.Timestamp]: ...


Incumbent: TypeAlias = tuple[Day, Day] | list[Day] | _Log


@dataclass(frozen=True)
class Review:
    """What :func:`review_period` gives. Each figure is on today's book, and has no floor.

    Parameters
    ----------
    periods : DataFrame
        The rows ``"incumbent"`` and ``"challenger"``: ``start``, ``end``, ``n_days``,
        ``value_at_risk`` and ``expected_shortfall``. With ``_lower`` and ``_upper``, those two
        names give the ends of a 90% interval, which tells of sampling alone.
    desks : DataFrame
        Each desk's two figures, whose names start with ``incumbent_``, ``challenger_`` or ``own_``.
        Its own period, from ``own_start`` to ``own_end``, is the one that the model's rule would
        choose for that desk alone. Without desks it is empty.
    sensitivity : DataFrame
        By ``period``, the end that is ``moved`` and its ``shift`` in rows, of up to a month either
        way: ``start``, ``end`` and the two figures.
    replace : bool
        Whether the challenger's VaR or shortfall is more than 15% above the incumbent's.
    verdict : str
        One sentence: keep the period or replace it, and why.
    """

    periods: pd.DataFrame
    desks: pd.DataFrame
    sensitivity: pd.DataFrame
    replace: bool
    verdict: str


def review_period(
    model: BaseEstimator, incumbent: Incumbent, desks: Mapping[Hashable, Positions] | None = None
) -> Review:
    """Set the stress period in force beside the one that a fitted model has chosen.

    Parameters
    ----------
    model : fitted StressVaR, or a Pipeline that holds one
        It gives the book, the method, the confidence and the horizon. Its period is the challenger.
    incumbent : (first day, last day), or a RiskLog
        The period in force, as dates or row positions.
    desks : dict, optional
        A :class:`Book`, or weights, for each desk.

    Returns
    -------
    Review

    Examples
    --------
    >>> import numpy as np
    >>> from segvol import StressVaR
    >>> from segvol.report import review_period
    >>> returns = np.random.default_rng(0).normal(0, 0.01, (900, 2))
    >>> returns[600:800] *= 3
    >>> model = StressVaR(period="worst_year", method="replay").fit(returns)
    >>> review_period(model, (0, 249)).replace
    True
    """
    steps = flat_steps(chosen_by(model))
    own = next((step for step in steps if isinstance(step, StressVaR)), None)
    if own is None:
        raise TypeError(f"review_period needs a fitted StressVaR, not {type(model).__name__}.")
    check_is_fitted(own)
    if own.stress_period_ is None:
        raise ValueError("The model has period=None, so it has no stress period to review.")
    with collecting(quiet=True):
        assets = getattr(own, "feature_names_in_", getattr(own.weights(), "index", None))
        moves = pd.DataFrame(own.X_fit_.copy(), own.profit_and_loss().index, assets)
    today = Today(own, moves)
    return review(today, incumbent_span(incumbent, moves, own.horizon), desks or {})


def incumbent_span(incumbent: Incumbent, moves: pd.DataFrame, horizon: int) -> Span:
    """The rows of the period in force."""
    ends = incumbent.stress_period() if isinstance(incumbent, _Log) else incumbent
    if not isinstance(ends, (tuple, list)):
        raise TypeError(
            f"incumbent must be a first and a last day, or a RiskLog; got {incumbent!r}."
        )
    try:
        start, stop = given_span(ends, as_panel(moves), must_cover="The period in force")
    except ValueError as error:
        raise ValueError(str(error).replace("period", "incumbent", 1)) from None
    if stop - start < (fewest := max(MIN_ROWS, horizon)):
        raise ValueError(
            f"The period in force holds {stop - start} rows, and its VaR needs at least {fewest}."
        )
    return start, stop


def review(today: Today, incumbent: Span, desks: Mapping[Hashable, Positions]) -> Review:
    """Of the period of ``today``'s model, against the rows of another."""
    spans = {"incumbent": incumbent, "challenger": today.span}
    with collecting(quiet=True):
        fitted = {name: today.on_period(span) for name, span in spans.items()}
        rows = {
            name: _dates(today, own.span)
            | {"n_days": own.span[1] - own.span[0]}
            | with_intervals(own.model, own.later, today.row_horizon)._asdict()
            for name, own in fitted.items()
        }
        periods = pd.DataFrame.from_dict(rows, "index").rename_axis("period")
        by_desk = _desks(today, fitted, desks)
    return Review(periods, by_desk, sensitivity(today, spans), *_verdict(today, periods))


def sensitivity(today: Today, spans: Mapping[str, Span]) -> pd.DataFrame:
    """The figures as each end of each period moves, as far as there are rows."""
    month = as_panel(today.moves).spacing.rows_in_a_year / 12
    shifts = sorted({round(share * month) for share in _SHIFTS_IN_MONTHS})
    moved = {
        (name, end, shift): (start + shift, stop) if end == "start" else (start, stop + shift)
        for name, (start, stop) in spans.items()
        for end in ("start", "end")
        for shift in shifts
    }
    fewest, n_rows = max(MIN_ROWS, today.model.horizon), len(today.moves)
    moved = {key: (a, b) for key, (a, b) in moved.items() if a >= 0 and a + fewest <= b <= n_rows}
    with collecting(quiet=True):
        rows = {s: _dates(today, s) | _figures(today.on_period(s)) for s in set(moved.values())}
    index = pd.MultiIndex.from_tuples(list(moved), names=["period", "moved", "shift"])
    return pd.DataFrame([rows[span] for span in moved.values()], index)


def _dates(today: Today, span: Span) -> dict[str, object]:
    return {"start": today.moves.index[span[0]], "end": today.moves.index[span[1] - 1]}


def _figures(today: Today, desk: Positions | None = None) -> dict[str, object]:
    return {
        "value_at_risk": today.model.forecast(today.later, desk),
        "expected_shortfall": today.model.forecast_shortfall(today.later, desk),
    }


class _KnownBreaks(BaseEstimator):
    """A segmenter that repeats a fitted model's breaks, which do not depend on what is held."""

    takes_empty_rows = True

    def __init__(self, labels: IntArray, support: FloatArray) -> None:
        self.labels = labels
        self.support = support

    def fit_predict(self, X: Table, y: object = None) -> IntArray:
        self.support_by_day_ = self.support
        return self.labels


def _desks(
    today: Today, fitted: Mapping[str, Today], desks: Mapping[Hashable, Positions]
) -> pd.DataFrame:
    model = today.model
    lengths = model.periods_.drop("stress")["n_days"].to_numpy()
    support = support_by_row(model.segmenter_, lengths.cumsum()[:-1], lengths.sum())
    alone = clone(model).set_params(
        segmenter=_KnownBreaks(np.repeat(np.arange(len(lengths)), lengths), support),
        period=model.period if is_rule(model.period) else "auto",
        floor=False,
    )
    rows = []
    for desk in desks.values():
        chosen = clone(alone).set_params(portfolio=desk).fit(today.moves.iloc[: lengths.sum()])
        own = Today(chosen, today.moves)
        parts = {name: _figures(other, desk) for name, other in fitted.items()}
        parts["own"] = _dates(own, own.span) | _figures(own)
        rows.append({f"{name}_{k}": cell for name in parts for k, cell in parts[name].items()})
    return pd.DataFrame(rows, pd.Index(list(desks), dtype=object, name="desk", tupleize_cols=False))


def _verdict(today: Today, periods: pd.DataFrame) -> tuple[bool, str]:
    """Whether to replace the incumbent, and the sentence that says why."""
    old, new = (row for _, row in periods.astype(object).iterrows())
    amount = today.amounts.with_unit
    keep, margin = "Keep the period in force", f"{CLEARLY_WORSE - 1:.0%}"
    if today.is_flat:
        return False, f"{keep}: the book is flat, so no period is more severe than another."
    if (old["start"], old["end"]) == (new["start"], new["end"]):
        return False, f"{keep}: the challenger has the same dates."
    against = {
        name: f"{words} is {amount(new[name])} against {amount(old[name])}"
        for name, words in _MEASURES.items()
    }
    for name in _MEASURES:
        if new[name] > CLEARLY_WORSE * max(old[name], 0):
            is_beyond = new[name] > old[f"{name}_upper"]
            return True, (
                f"Replace the period in force by {format_day(new['start'])} to "
                f"{format_day(new['end'])}: on today's book the challenger's {against[name]}, "
                f"over {margin} higher {'and above' if is_beyond else 'though within'} the "
                f"incumbent's 90% interval."
            )
    return False, (
        f"{keep}: on today's book the challenger's {' and its '.join(against.values())}, so "
        f"neither is over {margin} higher."
    )
