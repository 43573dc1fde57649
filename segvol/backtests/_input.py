"""Returns and their VaR, read and checked for a backtest."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from segvol._input.checks import check_confidence, check_dates, check_finite, check_returns
from segvol._input.dates import format_day, in_zone_of
from segvol._input.headers import read_header
from segvol._input.notices import tell
from segvol._input.panel import Panel, as_panel
from segvol._typing import BoolArray, FloatArray, IntArray, Table
from segvol.exceptions import BacktestWarning, LeftOutWarning

_RETURN, _VAR, _SHORTFALL = "portfolio_return", "value_at_risk", "expected_shortfall"
_FRAME = [_RETURN, _VAR, _SHORTFALL, "confidence", "horizon"]
_MOST_BELOW_ZERO, _MOST_ROWS_OF_A_TRIAL = 0.25, 200


def is_breach(profits: FloatArray, value_at_risk: FloatArray) -> BoolArray:
    """Whether each loss is strictly larger than its VaR."""
    return profits < -value_at_risk


@dataclass(frozen=True)
class Record:
    """The tested days, which are these ``rows`` of the input."""

    returns: FloatArray
    value_at_risk: FloatArray
    confidence: float
    rows: IntArray
    shortfall: FloatArray

    def latest(self, n_days: int) -> "Record":
        """At most the last ``n_days``."""
        arrays = {k: v[-n_days:] for k, v in vars(self).items() if k != "confidence"}
        return Record(confidence=self.confidence, **arrays)

    @property
    def breaches(self) -> BoolArray:
        """The days on which the loss was larger than the VaR."""
        return is_breach(self.returns, self.value_at_risk)

    @property
    def tail(self) -> float:
        """The chance of a breach under a correct model."""
        return 1 - self.confidence


def backtest_panel(X: Table) -> Panel:
    """``X`` without the dates that ``walk_forward`` adds."""
    if isinstance(X, pd.DataFrame):
        X = X.loc[:, ~X.columns.isin(["stress_start", "stress_end"])]
    return as_panel(X)


def read_record(panel: Panel, confidence: float | None, with_shortfall: bool = False) -> Record:
    """The output of ``StressVaR.transform``, or the columns return, VaR and perhaps shortfall."""
    check_dates(panel)
    columns = _find_columns(panel, with_shortfall)
    _check_horizon(panel, columns)
    used = [columns[name] for name in _FRAME[: 2 + with_shortfall]]
    present = np.flatnonzero(~np.isnan(panel.values[:, used[1]]))
    if not len(present):
        raise ValueError(
            "No day has a VaR: they are all NaN. Each day needs a full window of earlier returns."
        )
    rows = np.arange(present[0], len(panel))
    if "confidence" in columns:
        # A model's own frame has no return on a day that a held asset lacks.
        rows = present[~np.isnan(panel.values[present, used[0]])]
        if not len(rows):
            raise ValueError("No day has both a VaR and an observed return of every held asset.")
    names = None if panel.columns is None else panel.columns[used]
    tested = Panel(panel.values[rows][:, used], panel.days[rows], names)
    check_finite(tested, way_out="Only the days before the first VaR may be missing.")
    check_returns(Panel(tested.values[:, :1], tested.index), "The first column")
    for name, figures in zip(("VaR", "shortfall"), tested.values.T[1:], strict=False):
        if (figures < 0).mean() > 0.95:
            raise ValueError(
                f"The {name} has the wrong sign: it is negative, and segvol takes it as a positive "
                f"loss. Pass minus your figures."
            )
    # scikit-learn's own checks fit to a few rows of noise, which must not be refused.
    is_real = panel.dates is not None or len(rows) > _MOST_ROWS_OF_A_TRIAL
    if is_real and (below := (tested.values[:, 1] < 0).mean()) > _MOST_BELOW_ZERO:
        raise ValueError(
            f"{panel.asset(used[1])} is taken for the VaR, but is below zero on {below:.0%} of the "
            f"days, as returns are. A backtest takes a portfolio's return and its VaR: put a "
            f"StressVaR before it, as RiskPipeline or make_risk_pipeline does."
        )
    stated = panel.values[rows, columns["confidence"]] if "confidence" in columns else None
    labelled = read_header(panel.assets[used[1]]).confidence
    if stated is None and confidence is None and labelled not in (None, 0.99):
        tell(
            f"The VaR is labelled {panel.asset(used[1])}, and is tested at 0.99; set confidence=",
            BacktestWarning,
        )
    returns, value_at_risk, shortfall = tested.values.T[[0, 1, -1]]
    return Record(returns, value_at_risk, _settle(confidence, stated), rows, shortfall)


def pair_up(returns: Table, value_at_risk: Table) -> Table:
    """Returns and VaR as one table: by date where both have dates, else by position."""
    labels = [str(getattr(series, "name", "")) for series in (returns, value_at_risk)]
    own, other = (read_header(label).horizon or 1 for label in labels)
    columns = [_RETURN, _VAR if other in (1, own) else labels[1]]
    first = _one_series(returns, "returns")
    if np.ndim(value_at_risk) == 0:
        value_at_risk = np.full(len(first), value_at_risk)
    second = _one_series(value_at_risk, "value_at_risk")
    if first.dates is None or second.dates is None:
        if len(first) != len(second):
            raise ValueError(
                f"There are {len(first)} returns and {len(second)} VaR figures. Give one VaR for "
                f"each return, or two Series with dates."
            )
        index = second.index if first.dates is None and second.index is not None else first.index
        return pd.DataFrame(np.hstack([first.values, second.values]), index, columns)
    covered = pd.Series(second.values[:, 0], in_zone_of(second.dates, first.dates))
    both = pd.concat([pd.Series(first.values[:, 0], first.dates), covered], axis=1, join="inner")
    if both.empty:
        raise ValueError(
            f"The returns ({first.day(0)} to {first.day(-1)}) and the VaR ({second.day(0)} to "
            f"{second.day(-1)}) have no date in common."
        )
    between = first.dates[(first.dates >= both.index[0]) & (first.dates <= both.index[-1])]
    if len(between) > len(both):
        tell(
            f"{len(between) - len(both)} days have a return but no VaR and are not tested, the "
            f"first being {format_day(between.difference(both.index)[0])}",
            LeftOutWarning,
        )
    return both.set_axis(columns, axis=1)


def _one_series(values: Table, name: str) -> Panel:
    plain = np.ndim(values) == 1 and not isinstance(values, pd.Series)
    panel = as_panel(np.asarray(values)[:, None] if plain else values, name)
    if panel.values.shape[1] != 1:
        raise ValueError(f"{name} must be one series, but has {panel.values.shape[1]} columns.")
    check_dates(panel, name)
    return panel


def _find_columns(panel: Panel, with_shortfall: bool) -> dict[str, int]:
    names, n_columns = [str(name) for name in panel.assets], panel.values.shape[1]
    needed = _FRAME[: 2 + with_shortfall]
    roles = [read_header(name).role for name in names]
    wanted = "A backtest takes the output of StressVaR.transform, or two columns: return, VaR."
    if with_shortfall:
        wanted = (
            "It takes the output of StressVaR.transform, or return, VaR and expected shortfall."
        )
    if set(needed) <= set(names):
        return {name: at for at, name in enumerate(names)}
    if n_columns < len(needed) or {_RETURN, _VAR, "confidence"} <= set(names):
        raise ValueError(f"X lacks a column (n_features={n_columns}). {wanted}")
    order = list(range(n_columns))
    if "confidence" in names and n_columns > len(needed):
        order.remove(names.index("confidence"))
    if len(order) == len(needed) or (len(order) == 3 and "shortfall" in roles):
        rank = {"var": 1, "shortfall": 2}
        order.sort(key=lambda at: rank.get(roles[at], 0) if "var" in roles else 0)
        found = dict(zip(_FRAME, order, strict=False))
        return found | ({"confidence": names.index("confidence")} if len(order) < n_columns else {})
    last = panel.values[:, 3:]
    if n_columns in (4, 5) and (last == last[0]).all() and 0.5 < last[0, 0] < 1:
        return dict(zip(_FRAME, range(n_columns), strict=False))
    first = "three" if with_shortfall else "two"
    tell(
        f"X has {n_columns} columns, and the first {first} are used. {wanted[:-1]}", BacktestWarning
    )
    return dict(zip(needed, range(n_columns), strict=False))


def _check_horizon(panel: Panel, columns: dict[str, int]) -> None:
    own, of_returns = (read_header(panel.assets[columns[n]]).horizon for n in (_VAR, _RETURN))
    horizon = float(own or 1)
    if "horizon" in columns:
        horizon = float(panel.values[:, columns["horizon"]].max())
    if horizon not in (1, of_returns):
        raise ValueError(
            f"This VaR has a horizon of {horizon:g} days and cannot be compared with 1-day "
            f"returns. Backtest StressVaR(horizon=1)."
        )


def _settle(given: float | None, stated: FloatArray | None) -> float:
    if stated is not None:
        if np.ptp(stated) != 0:
            raise ValueError("The confidence column must hold one value for all days.")
        if given is not None and abs(given - stated[0]) > 1e-6:
            raise ValueError(
                f"confidence={given} conflicts with the VaR's own confidence of {stated[0]:g}. "
                f"Leave it as None to use that."
            )
        given = float(stated[0])
    confidence = 0.99 if given is None else given
    check_confidence(confidence)
    return confidence
