"""Returns and their VaR, read and checked for a backtest."""

import re
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from segvol._input.checks import check_confidence, check_dates, check_finite, check_returns
from segvol._input.dates import format_day, in_zone_of
from segvol._input.panel import Panel, as_panel
from segvol._typing import BoolArray, FloatArray

_RETURN, _VAR = "portfolio_return", "value_at_risk"
NAMED_LIKE_VAR = re.compile(r"value.?at.?risk|(^|[\W_])s?var($|[\W_\d])", re.IGNORECASE)


@dataclass(frozen=True)
class Record:
    """The tested days. ``skipped`` leading days had no VaR."""

    returns: FloatArray
    value_at_risk: FloatArray
    confidence: float
    skipped: int

    @property
    def breaches(self) -> BoolArray:
        """The days on which the loss was larger than the VaR."""
        return self.returns < -self.value_at_risk

    @property
    def tail(self) -> float:
        """The chance of a breach under a correct model."""
        return 1 - self.confidence


def read_record(panel: Panel, confidence: float | None) -> Record:
    """The output of ``StressVaR.transform``, or two columns: return, VaR."""
    check_dates(panel)
    columns = _find_columns(panel)
    _check_horizon(panel, columns)
    used = [columns[_RETURN], columns[_VAR]]
    present = np.flatnonzero(~np.isnan(panel.values[:, used[1]]))
    if not len(present):
        raise ValueError(
            "No day has a VaR: they are all NaN. Each day needs a full window of earlier returns."
        )
    tested = panel[int(present[0]) :]
    names = None if panel.columns is None else panel.columns[used]
    pair = Panel(tested.values[:, used], panel.days[present[0] :], names)
    check_finite(pair, way_out="Only the days before the first VaR may be missing.")
    returns, value_at_risk = pair.values.T
    check_returns(Panel(returns[:, None], pair.index), "The first column")
    if (value_at_risk < 0).mean() > 0.95:
        raise ValueError(
            "The VaR has the wrong sign: it is negative, and segvol takes it as a positive loss. "
            "Pass minus your figures."
        )
    stated = tested.values[:, columns["confidence"]] if "confidence" in columns else None
    return Record(returns, value_at_risk, _settle(confidence, stated), int(present[0]))


def pair_up(returns: Any, value_at_risk: Any) -> Any:
    """Returns and VaR as one table: by date where both have dates, else by position."""
    name = str(getattr(value_at_risk, "name", ""))
    columns = [_RETURN, name if re.fullmatch(rf"{_VAR}_\d+_days", name) else _VAR]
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
        warnings.warn(
            f"{len(between) - len(both)} days have a return but no VaR and are not tested, the "
            f"first being {format_day(between.difference(both.index)[0])}.",
            stacklevel=3,
        )
    return both.set_axis(columns, axis=1)


def _one_series(values: Any, name: str) -> Panel:
    plain = np.ndim(values) == 1 and not isinstance(values, pd.Series)
    panel = as_panel(np.asarray(values)[:, None] if plain else values, name)
    if panel.values.shape[1] != 1:
        raise ValueError(f"{name} must be one series, but has {panel.values.shape[1]} columns.")
    check_dates(panel, name)
    return panel


def _find_columns(panel: Panel) -> dict[str, int]:
    names, n_columns = [str(name) for name in panel.assets], panel.values.shape[1]
    if _RETURN in names and _VAR in names:
        return {name: at for at, name in enumerate(names)}
    if n_columns == 2:
        reverse = NAMED_LIKE_VAR.search(names[0]) and not NAMED_LIKE_VAR.search(names[1])
        return {_RETURN: 1, _VAR: 0} if reverse else {_RETURN: 0, _VAR: 1}
    wanted = "A backtest takes the output of StressVaR.transform, or two columns: return, VaR."
    if n_columns == 1:
        raise ValueError(f"X has one column (n_features=1). {wanted}")
    last = panel.values[:, 3:]
    if n_columns in (4, 5) and (last == last[0]).all() and 0.5 < last[0, 0] < 1:
        return dict(
            zip((_RETURN, _VAR, "", "confidence", "horizon"), range(n_columns), strict=False)
        )
    warnings.warn(f"X has {n_columns} columns, and the first two are used. {wanted}", stacklevel=5)
    return {_RETURN: 0, _VAR: 1}


def _check_horizon(panel: Panel, columns: dict[str, int]) -> None:
    named = re.fullmatch(rf"{_VAR}_(\d+)_days", str(panel.assets[columns[_VAR]]))
    horizon = float(named[1]) if named else 1.0
    if "horizon" in columns:
        horizon = float(panel.values[:, columns["horizon"]].max())
    if horizon != 1:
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
