"""A user's table as a float array with its labels, and the way back."""

import sys
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import check_array

from segvol._input.dates import as_dates, format_day
from segvol._input.limits import check_panel_size
from segvol._input.spacing import Spacing
from segvol._typing import FloatArray, IntArray, Selection, Table


@dataclass(frozen=True)
class Panel:
    """Days by assets. ``index`` and ``columns`` are ``None`` where the input had none."""

    values: FloatArray
    index: pd.Index | None = None
    columns: pd.Index | None = None
    container: str = "array"

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: slice) -> "Panel":
        index = None if self.index is None else self.index[rows]
        return replace(self, values=self.values[rows], index=index)

    def with_values(self, values: FloatArray) -> "Panel":
        """The same days and assets, with other numbers."""
        return replace(self, values=values)

    def like(self, values: FloatArray) -> "Panel":
        """As :meth:`with_values`, but the assets lose their names if their number differs."""
        if values.shape[1] == self.values.shape[1]:
            return self.with_values(values)
        return replace(self, values=values, columns=None)

    def of_assets(self, which: Selection) -> "Panel":
        """Some of the columns."""
        columns = None if self.columns is None else self.columns[which]
        return replace(self, values=np.ascontiguousarray(self.values[:, which]), columns=columns)

    def of_days(self, rows: IntArray) -> "Panel":
        """Some of the rows."""
        index = None if self.index is None else self.index[rows]
        return replace(self, values=self.values[rows], index=index)

    def copy(self) -> "Panel":
        """A panel that later changes to the user's table cannot reach."""
        return replace(self, values=self.values.copy())

    @property
    def days(self) -> pd.Index:
        """Row labels, or positions."""
        return pd.RangeIndex(len(self)) if self.index is None else self.index

    @property
    def assets(self) -> pd.Index:
        """Column labels, or positions."""
        return pd.RangeIndex(self.values.shape[1]) if self.columns is None else self.columns

    @cached_property
    def dates(self) -> pd.DatetimeIndex | None:
        """The index as time stamps, if that is what it holds."""
        return as_dates(self.index)

    @cached_property
    def places(self) -> dict[Hashable, int]:
        """The column of each asset."""
        return {asset: column for column, asset in enumerate(self.assets)}

    @cached_property
    def spacing(self) -> Spacing:
        """How far apart the rows are."""
        return Spacing.of(self.dates)

    def day(self, row: int) -> str:
        """A row, as a message names it."""
        return f"row {self.days[row]}" if self.dates is None else format_day(self.dates[row])

    def asset(self, column: int) -> str:
        """A column, as a message names it."""
        return f"column {column}" if self.columns is None else f"'{self.columns[column]}'"

    def table(
        self, values: np.ndarray, columns: pd.Index | Sequence[Hashable] | None = None
    ) -> Table:
        """``values`` in the input's container, with its days and, by default, its assets."""
        names = self.columns if columns is None else columns
        if self.container == "series" and values.shape[1] == 1:
            return pd.Series(values[:, 0], self.index, name=None if names is None else names[0])
        if self.container in ("pandas", "series"):
            return pd.DataFrame(values, self.index, names)
        if self.container == "polars":
            schema = None if names is None else [str(name) for name in names]
            return sys.modules["polars"].DataFrame(values, schema=schema, orient="row")
        return values

    def by_day(self, values: np.ndarray, name: str) -> Table:
        """One value for each day: a dated Series for pandas input, else an array."""
        return values if self.index is None else pd.Series(values, self.index, name=name)

    def by_asset(
        self, values: np.ndarray, columns: pd.Index | Sequence[Hashable] | None = None
    ) -> Table:
        """One value or row for each asset, named where the assets have names."""
        if self.columns is None:
            return values
        if values.ndim == 1:
            return pd.Series(values, self.columns)
        return pd.DataFrame(values, self.columns, columns)

    def by_pair(self, matrix: FloatArray) -> Table:
        """An assets by assets matrix, named where the assets have names."""
        return self.by_asset(matrix, self.columns)


def as_panel(X: Table, name: str = "X") -> Panel:
    """Read any supported container. The values may share memory with it: never write to them."""
    if isinstance(X, Panel):
        return X
    polars = sys.modules.get("polars")
    if polars is not None and isinstance(X, (polars.DataFrame, polars.Series)):
        frame = X if isinstance(X, polars.DataFrame) else X.to_frame()
        check_panel_size(*frame.shape)
        for column, dtype in frame.schema.items():
            if not dtype.is_numeric():
                raise _not_numbers(name, column, dtype, f"drop it with {name}.drop({column!r})")
        values = frame.cast(polars.Float64).to_numpy()
        return Panel(_as_floats(values), None, pd.Index(frame.columns), "polars")
    if isinstance(X, pd.Series):
        panel = as_panel(X.to_frame(), name)
        return replace(panel, container="series", columns=None if X.name is None else panel.columns)
    if isinstance(X, pd.DataFrame):
        check_panel_size(*X.shape)
        return Panel(_as_floats(_frame_values(X, name)), X.index, X.columns, "pandas")
    if len(getattr(X, "shape", ())) == 2:
        check_panel_size(*X.shape)
    values = _as_floats(X)
    check_panel_size(*values.shape)
    return Panel(values)


def _as_floats(values: ArrayLike) -> FloatArray:
    return check_array(values, dtype=np.float64, order="C", ensure_all_finite=False)


def _frame_values(frame: pd.DataFrame, name: str) -> FloatArray:
    if frame.columns.has_duplicates:
        repeated = frame.columns[frame.columns.duplicated()][0]
        raise ValueError(f"{name} has more than one column named {repeated!r}; rename or drop one.")
    for column, dtype in frame.dtypes.items():
        way_out = f"if it holds the dates, use {name}.set_index({column!r})"
        if dtype.kind not in "fiu":
            kind = pd.api.types.infer_dtype(frame[column])
            if kind not in ("floating", "integer", "mixed-integer-float", "decimal"):
                raise _not_numbers(name, column, kind, way_out)
        elif dtype.kind != "f" and str(column).lower() in ("date", "dates", "day", "time"):
            raise _not_numbers(name, column, "date", way_out)
    return frame.to_numpy(dtype=np.float64, na_value=np.nan)


def _not_numbers(name: str, column: Hashable, kind: object, way_out: str) -> ValueError:
    return ValueError(
        f"Column {column!r} of {name} holds {kind} values, but every column must hold one "
        f"asset's numbers; {way_out}."
    )
