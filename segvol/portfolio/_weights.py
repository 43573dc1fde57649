"""Every form that a portfolio can take, as weights for each day."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from segvol._input.checks import check_dates
from segvol._input.history import in_zone_of, rows_before
from segvol._input.panel import Panel, as_panel
from segvol._typing import FloatArray, IntArray
from segvol.portfolio._by_name import by_name, in_asset_order
from segvol.portfolio._markowitz import MarkowitzRebalancer
from segvol.protocols import Portfolio, require


@dataclass(frozen=True)
class Holdings:
    """A portfolio fitted to training rows: ``fixed`` weights, a ``table``, or an ``estimator``."""

    training: Panel
    fixed: FloatArray | None = None
    table: Panel | None = None
    estimator: Any = None

    @classmethod
    def fit(cls, portfolio: Any, training: Panel) -> "Holdings":
        """Read the ``portfolio`` parameter of ``StressVaR``."""
        n_assets = len(training.assets)
        if portfolio is None:
            return cls(training, np.full(n_assets, 1 / n_assets))
        if isinstance(portfolio, (dict, pd.Series)):
            return cls(training, _finite(by_name(portfolio, training, "portfolio")))
        if np.isscalar(portfolio):
            raise TypeError(f"portfolio must be None, weights or an estimator, not {portfolio!r}.")
        if not isinstance(portfolio, (list, tuple)) and not hasattr(portfolio, "shape"):
            return cls._fit_estimator(portfolio, training)
        if np.ndim(portfolio) == 1:
            weights = np.array(portfolio, dtype=float, ndmin=2)
            return cls(training, _finite(in_asset_order(weights, None, training, "portfolio")[0]))
        table = as_panel(portfolio, "portfolio")
        check_dates(table, "portfolio")
        values = in_asset_order(table.values, table.columns, training, "portfolio")
        return cls(training, table=Panel(values.copy(), table.index))

    @classmethod
    def _fit_estimator(cls, portfolio: Any, training: Panel) -> "Holdings":
        if isinstance(portfolio, type) or not hasattr(portfolio, "fit"):
            require(portfolio, Portfolio, "portfolio")
        estimator = clone(portfolio, safe=False)
        estimator.fit(training.table(training.values.copy()))
        weights = getattr(estimator, "weights_", None)
        if weights is not None and np.ndim(weights) == 1:
            return cls(training, cls.fit(weights, training).fixed, estimator=estimator)
        require(estimator, Portfolio, "portfolio", "Or let fit set weights_.")
        return cls(training, estimator=estimator)

    def on(self, panel: Panel) -> FloatArray:
        """The weights held on each day of ``panel``; NaN on leading days that have none."""
        if self.fixed is not None:
            return np.tile(self.fixed, (len(panel), 1))
        if self.table is not None:
            weights = self._look_up(self.table, panel)
        else:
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
            weights = in_asset_order(table.values, names, panel, "portfolio")
        unknown = np.asarray(~np.isfinite(weights).all(axis=1))
        gaps = unknown & np.maximum.accumulate(~unknown)
        if gaps.any():
            raise ValueError(f"portfolio has no finite weights on {panel.day(int(gaps.argmax()))}.")
        return np.where(unknown[:, None], np.nan, weights)

    def after(self, panel: Panel) -> FloatArray:
        """The weights for the day after ``panel``."""
        if self.fixed is not None:
            return self.fixed
        if self.table is not None:
            # The next row if the table goes on; otherwise the last position is kept.
            last = self._positions(self.table, panel)[-1]
            return self.table.values[min(last + 1, len(self.table) - 1)]
        if isinstance(self.estimator, MarkowitzRebalancer):
            return self.estimator._next_weights(panel)
        # A day's weights do not depend on its returns, so any row can stand in for tomorrow.
        values = np.concatenate([panel.values, np.zeros_like(panel.values[:1])])
        return self.on(Panel(values, _with_next_label(panel), panel.columns, panel.container))[-1]

    def _look_up(self, table: Panel, panel: Panel) -> FloatArray:
        rows = self._positions(table, panel)
        missing = rows >= len(table)
        if table.dates is not None:
            missing = (rows >= 0) & (in_zone_of(panel.dates, table.dates) != table.dates[rows])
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
            return rows_before(self.training, panel) + np.arange(len(panel))
        if panel.dates is None:
            raise ValueError("portfolio has dates, but X has none to match them with.")
        return table.dates.searchsorted(in_zone_of(panel.dates, table.dates), side="right") - 1


def _with_next_label(panel: Panel) -> pd.Index | None:
    if panel.dates is None:
        return None if panel.index is None else pd.RangeIndex(len(panel) + 1)
    return panel.dates.append(panel.dates[-1:] + pd.offsets.BDay())


def _finite(weights: FloatArray) -> FloatArray:
    if not np.isfinite(weights).all():
        raise ValueError("portfolio has a missing or infinite weight.")
    return weights
