"""Every form that a portfolio can take, as weights for each day."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from segvol._history import in_zone_of, rows_before
from segvol._panel import Panel, as_panel
from segvol._typing import FloatArray
from segvol._validation import check_dates
from segvol.protocols import Portfolio, require


def by_name(given: Any, panel: Panel, role: str, default: float = 0.0) -> FloatArray:
    """A dict or Series in the order of the panel's assets; those it omits get ``default``."""
    series = pd.Series(given, dtype=float)
    return _in_asset_order(series.to_numpy()[None], series.index, panel, role, default)[0]


def _in_asset_order(
    values: FloatArray, names: pd.Index | None, panel: Panel, role: str, default: float = 0.0
) -> FloatArray:
    assets = panel.assets
    if names is None or (isinstance(names, pd.RangeIndex) and not names.isin(assets).all()):
        if values.shape[1] != len(assets):
            raise ValueError(f"{role} has {values.shape[1]} values for {len(assets)} assets.")
        return values
    if names.has_duplicates:
        raise ValueError(f"{role} names {names[names.duplicated()][0]!r} more than once.")
    unknown = names[~names.isin(assets)].tolist()
    if unknown:
        raise ValueError(
            f"{role} names assets that the returns do not have: {unknown[:5]}. The returns have "
            f"{assets[:5].tolist()}{' and more' if len(assets) > 5 else ''}."
        )
    ordered = np.full((len(values), len(assets)), default)
    ordered[:, assets.get_indexer(names)] = values
    return ordered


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
        if isinstance(portfolio, str) or np.isscalar(portfolio):
            raise TypeError(f"portfolio must be None, weights or an estimator, not {portfolio!r}.")
        if not isinstance(portfolio, (list, tuple)) and not hasattr(portfolio, "shape"):
            return cls._fit_estimator(portfolio, training)
        if np.ndim(portfolio) == 1:
            weights = np.array(portfolio, dtype=float, ndmin=2)
            return cls(training, _finite(_in_asset_order(weights, None, training, "portfolio")[0]))
        table = as_panel(portfolio, "portfolio")
        check_dates(table, "portfolio")
        values = _in_asset_order(table.values, table.columns, training, "portfolio")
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
            predicted = np.asarray if panel.container == "array" else _keep_labels
            output = predicted(self.estimator.predict(panel.table(panel.values.copy())))
            if np.shape(output) != panel.values.shape:
                raise ValueError(
                    f"The portfolio's predict must give weights of shape {panel.values.shape}, "
                    f"days by assets; it gave {np.shape(output)}."
                )
            table = as_panel(output, "portfolio")
            names = None if panel.columns is None else table.columns
            weights = _in_asset_order(table.values, names, panel, "portfolio")
        unknown = ~np.isfinite(weights).all(axis=1)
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
            weights = self.table.values[min(last + 1, len(self.table) - 1)]
            return _finite(weights)
        # A day's weights do not depend on its returns, so any row can stand in for tomorrow.
        values = np.concatenate([panel.values, np.zeros_like(panel.values[:1])])
        return self.on(Panel(values, _with_next_label(panel), panel.columns, panel.container))[-1]

    def _look_up(self, table: Panel, panel: Panel) -> FloatArray:
        rows = self._positions(table, panel)
        known = (rows >= 0) & (rows < len(table))
        if not known[-1] and rows[-1] >= 0:
            raise ValueError(
                f"portfolio has no weights for {panel.day(int((rows >= len(table)).argmax()))}; "
                f"a table of daily weights must cover every day of X."
            )
        if known.any() and table.dates is not None and panel.dates is not None:
            missing = known & (_dates_in_zone(panel, table) != table.dates[rows.clip(0)])
            if missing.any():
                raise ValueError(
                    f"portfolio has no weights for {panel.day(int(missing.argmax()))}. To hold "
                    f"each row until the next, use weights.reindex(X.index, method='ffill')."
                )
        return np.where(known[:, None], table.values[rows.clip(0)], np.nan)

    def _positions(self, table: Panel, panel: Panel) -> Any:
        """The row of the table for each day: by date, or counted from the first training row."""
        if table.dates is not None and panel.dates is not None:
            return table.dates.searchsorted(_dates_in_zone(panel, table), side="right") - 1
        if table.dates is not None:
            raise ValueError("portfolio has dates, but X has none to match them with.")
        return rows_before(self.training, panel) + np.arange(len(panel))


def _keep_labels(output: Any) -> Any:
    return output.to_frame() if isinstance(output, pd.Series) else output


def _dates_in_zone(panel: Panel, table: Panel) -> pd.DatetimeIndex:
    return in_zone_of(panel.dates, table.dates)


def _with_next_label(panel: Panel) -> pd.Index | None:
    if panel.dates is None:
        return None if panel.index is None else pd.RangeIndex(len(panel) + 1)
    return panel.dates.append(panel.dates[-1:] + pd.offsets.BDay())


def _finite(weights: FloatArray) -> FloatArray:
    if not np.isfinite(weights).all():
        raise ValueError("portfolio has a missing or infinite weight.")
    return weights
