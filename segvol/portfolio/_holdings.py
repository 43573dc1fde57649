"""Every form that a portfolio can take, as a position for each day."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from sklearn import config_context
from sklearn.base import BaseEstimator

from segvol._estimators.copies import copy_of
from segvol._estimators.pipelines import flat_steps
from segvol._input.checks import check_dates, list_assets
from segvol._input.dates import format_day, on_one_clock
from segvol._input.history import rows_before
from segvol._input.notices import tell
from segvol._input.panel import Panel, as_panel
from segvol._typing import BoolArray, FloatArray, IntArray, Table
from segvol.exceptions import LeftOutWarning
from segvol.portfolio._books import Book
from segvol.portfolio._by_name import by_name, in_asset_order
from segvol.portfolio._markowitz import MarkowitzRebalancer
from segvol.portfolio._positions import Position
from segvol.preprocessing import days_needed
from segvol.protocols import Portfolio, require

# An asset without a move in this many last rows has stopped trading.
_RECENT_ROWS = 10


def live_assets(panel: Panel) -> BoolArray:
    """The assets that still trade and have enough history; a warning names the others."""
    present = np.isfinite(panel.values)
    live = present[-_RECENT_ROWS:].any(axis=0) & (present.sum(axis=0) >= days_needed(len(panel)))
    if not live.any():
        raise ValueError("No asset both trades on the last days and has enough history.")
    if not live.all():
        named = list_assets(panel, np.flatnonzero(~live), most=20)
        tell(
            f"Equal weights leave out the assets that no longer trade or are too new: {named}",
            LeftOutWarning,
        )
    return live


def chooses_weights(portfolio: object) -> bool:
    """Whether a ``portfolio`` is an estimator, and not the weights themselves."""
    given = (type(None), Book, Mapping, list, tuple)
    return not (
        isinstance(portfolio, given) or np.isscalar(portfolio) or hasattr(portfolio, "shape")
    )


@dataclass(frozen=True)
class FixedHoldings:
    """One position for every day. An optimiser that chose it is the ``estimator``."""

    position: Position
    estimator: Portfolio | None = None

    @property
    def may_hold(self) -> BoolArray:
        """The assets whose history is needed."""
        return self.position.needed

    def on(self, panel: Panel) -> list[Position | None]:
        """What is held on each day of ``panel``."""
        return [self.position] * len(panel)

    def after(self, panel: Panel) -> Position:
        """What is held on the day after ``panel``."""
        return self.position


@dataclass(frozen=True)
class EstimatedHoldings:
    """The weights that a fitted ``estimator`` predicts for each day."""

    training: Panel
    estimator: Portfolio

    @property
    def may_hold(self) -> BoolArray:
        """The assets whose history is needed."""
        return np.ones(len(self.training.assets), bool)

    def on(self, panel: Panel) -> list[Position | None]:
        """What is held on each day of ``panel``; ``None`` on leading days without weights."""
        output = self.estimator.predict(panel.table(panel.values.copy()))
        if isinstance(output, pd.Series):
            output = output.to_frame(panel.assets[0])
        if np.shape(output) != panel.values.shape:
            raise ValueError(
                f"The portfolio's predict must give weights of shape {panel.values.shape}, "
                f"days by assets; it gave {np.shape(output)}."
            )
        table = as_panel(output, "portfolio")
        names = None if panel.columns is None else table.columns
        return _by_day(in_asset_order(table.values, names, panel, "portfolio"), panel)

    def after(self, panel: Panel) -> Position | None:
        """What is held on the day after ``panel``, if that is known yet."""
        if getattr(self.estimator.predict, "__func__", None) is MarkowitzRebalancer.predict:
            weights = self.estimator.predict.__self__.forecast(panel)  # type: ignore[attr-defined]
            return Position.linear(weights) if np.isfinite(weights).all() else None
        # A day's weights do not depend on its returns, so any row can stand in for tomorrow.
        values = np.concatenate([panel.values, np.zeros_like(panel.values[:1])])
        return self.on(Panel(values, _with_next_label(panel), panel.columns, panel.container))[-1]


@dataclass(frozen=True)
class TabledHoldings:
    """A ``table`` with a row of weights for each day."""

    training: Panel
    table: Panel
    estimator: None = None

    @property
    def may_hold(self) -> BoolArray:
        """The assets whose history is needed."""
        return np.asarray((np.nan_to_num(self.table.values) != 0).any(axis=0))

    def on(self, panel: Panel) -> list[Position | None]:
        """What is held on each day of ``panel``; ``None`` on leading days without weights."""
        return _by_day(self._look_up(self.table, panel), panel)

    def after(self, panel: Panel) -> Position | None:
        """What is held on the day after ``panel``, if the table has begun."""
        if (row := self._next_row(self.table, panel)) < 0:
            return None
        weights = self.table.values[row]
        if not np.isfinite(weights).all():
            asset = panel.asset(int(np.isfinite(weights).argmin()))
            raise ValueError(
                f"portfolio has no finite weight for {asset} on {self.table.day(row)}, the row "
                f"held after {panel.day(len(panel) - 1)}."
            )
        return Position.linear(weights)

    def _next_row(self, table: Panel, panel: Panel) -> int:
        """The next row if it is for the next trading day; otherwise the last position is kept."""
        last = int(self._positions(table, panel)[-1])
        if last + 1 >= len(table):
            return len(table) - 1
        if table.dates is None or panel.dates is None:
            return last + 1
        days, rows = on_one_clock(panel.dates, table.dates)
        if len(days) > 1:
            step = pd.Series(days[-20:]).diff().median()
        else:
            step = pd.Series(self.training.dates).diff().median()
        due = days[-1] + step * 1.1
        if step <= pd.Timedelta(days=1) and days[-1] == days[-1].normalize():
            # A table with a row for every day knows the holidays.
            recent = days[-5:]
            due = days[-1] + pd.offsets.BDay(
                2 if len(recent) > 1 and recent.isin(rows).all() else 1
            )
            due = days[-1] + step if (days[-14:].day_of_week >= 5).sum() > 3 else due
        return last + 1 if rows[last + 1] <= due else last

    def _look_up(self, table: Panel, panel: Panel) -> FloatArray:
        rows = self._positions(table, panel)
        missing = rows >= len(table)
        if table.dates is not None:
            days, dated = on_one_clock(panel.dates, table.dates)
            missing = (rows >= 0) & (days != dated[rows])
        if missing.any():
            raise ValueError(
                f"portfolio has no weights for {panel.day(int(missing.argmax()))}. A table of "
                f"weights needs a row for each day: weights.reindex(X.index, method='ffill') holds "
                f"each row until the next. Without dates, it starts at the first training row."
            )
        return np.where((rows >= 0)[:, None], table.values[rows], np.nan)

    def _positions(self, table: Panel, panel: Panel) -> IntArray:
        """The table's last row up to each day; -1 before the first."""
        if table.dates is None:
            if table.index is not None and panel.index is not None:
                labelled = table.index.is_unique and not table.index.equals(
                    pd.RangeIndex(len(table))
                )
                if labelled and panel.index.isin(table.index).any():
                    rows = table.index.get_indexer(panel.index)
                    return np.where((rows < 0) & np.maximum.accumulate(rows >= 0), len(table), rows)
            return self._first_row(panel) + np.arange(len(panel))
        if panel.dates is None:
            raise ValueError("portfolio has dates, but X has none to match them with.")
        days, dated = on_one_clock(panel.dates, table.dates)
        if dated.has_duplicates:
            raise ValueError(
                f"portfolio has several rows for {format_day(dated[dated.duplicated()][0])}. Keep "
                f"the one that was held at the start of each day."
            )
        return dated.searchsorted(days, side="right") - 1

    def _first_row(self, panel: Panel) -> int:
        """Where an undated table stands on the first day of ``panel``."""
        start = rows_before(self.training, panel)
        # Rows that begin before the training rows have no weights until those begin.
        lead = rows_before(panel, self.training) if start == 0 else 0
        return start - lead


DailyHoldings = FixedHoldings | TabledHoldings | EstimatedHoldings


def stated_holdings(portfolio: Table, training: Panel) -> FixedHoldings | TabledHoldings:
    """Read a ``portfolio`` that is no estimator: a Book, weights, a table of them, or ``None``."""
    if isinstance(portfolio, Book):
        return FixedHoldings(Position.of_book(portfolio, training))
    if np.isscalar(portfolio):
        raise TypeError(f"portfolio must be None, weights or an estimator, not {portfolio!r}.")
    if isinstance(portfolio, pd.DataFrame) and _lists_assets(portfolio, training):
        portfolio = portfolio.iloc[:, 0]
    if portfolio is None:
        live = live_assets(training)
        weights = live / live.sum()
    elif isinstance(portfolio, (Mapping, pd.Series)):
        named = portfolio if isinstance(portfolio, pd.Series) else dict(portfolio)
        weights = by_name(named, training, "portfolio")
    elif np.ndim(portfolio) == 1 or np.shape(portfolio) == (len(training.assets), 1):
        listed = np.array(portfolio, dtype=float).reshape(1, -1)
        weights = in_asset_order(listed, None, training, "portfolio")[0]
    else:
        table = as_panel(portfolio, "portfolio")
        check_dates(table, "portfolio")
        values = in_asset_order(table.values, table.columns, training, "portfolio")
        return TabledHoldings(training, Panel(values.copy(), table.index))
    if not np.isfinite(weights).all():
        raise ValueError("portfolio has a missing or infinite weight.")
    return FixedHoldings(Position.linear(weights))


def fitted_holdings(portfolio: object, training: Panel) -> FixedHoldings | EstimatedHoldings:
    """Fit a copy of a ``portfolio`` that is an estimator."""
    if isinstance(portfolio, type) or not hasattr(portfolio, "fit"):
        require(portfolio, Portfolio, "portfolio")
    estimator: BaseEstimator = copy_of(portfolio)
    # An optimiser after a selector knows its assets only by their names.
    with config_context(transform_output="default" if training.columns is None else "pandas"):
        estimator.fit(training.table(training.values.copy()))
    last = flat_steps(estimator)[-1]
    weights = getattr(last, "weights_", None)
    if weights is None or np.ndim(weights) != 1:
        require(estimator, Portfolio, "portfolio", "Or let fit set weights_.")
        return EstimatedHoldings(training, estimator)
    if last is not estimator and hasattr(last, "feature_names_in_"):
        weights = pd.Series(weights, last.feature_names_in_)
    elif last is not estimator and len(weights) != len(training.assets):
        numbered = [f"x{number}" for number in range(len(training.assets))]
        places = [int(name[1:]) for name in estimator[:-1].get_feature_names_out(numbered)]
        weights = pd.Series(weights, training.assets[places])
    chosen = stated_holdings(weights, training)
    assert isinstance(chosen, FixedHoldings)
    return FixedHoldings(chosen.position, estimator)


def _by_day(weights: FloatArray, panel: Panel) -> list[Position | None]:
    unknown = np.asarray(~np.isfinite(weights).all(axis=1))
    # Leading days without weights are the warm-up. It ends at the first day that has any.
    begun = np.maximum.accumulate((np.nan_to_num(weights) != 0).any(axis=1) | ~unknown)
    if (gaps := unknown & begun).any():
        raise ValueError(f"portfolio has no finite weights on {panel.day(int(gaps.argmax()))}.")
    return [
        None if lacks else Position.linear(row) for row, lacks in zip(weights, unknown, strict=True)
    ]


def _lists_assets(frame: pd.DataFrame, training: Panel) -> bool:
    """Whether a frame is one column of weights by asset, and not a table of days."""
    names = {str(asset).casefold() for asset in training.assets}
    by_asset = frame.index.map(lambda name: str(name).casefold() in names).to_numpy(bool).any()
    return frame.shape[1] == 1 and bool(by_asset) and frame.columns[0] not in training.assets


def _with_next_label(panel: Panel) -> pd.Index | None:
    if panel.dates is None:
        return None if panel.index is None else pd.RangeIndex(len(panel) + 1)
    return panel.dates.append(panel.dates[-1:] + pd.offsets.BDay())
