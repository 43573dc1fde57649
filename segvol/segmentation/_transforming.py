"""A segmenter's fitted transformer, as a function of plain arrays."""

from dataclasses import dataclass, replace

import numpy as np

from segvol._input.checks import check_finite, n_empty_first_rows
from segvol._input.panel import Panel, as_panel
from segvol._typing import FloatArray
from segvol.garch import GarchResidualTransformer
from segvol.protocols import Transformer


@dataclass(frozen=True)
class Transform:
    """``like`` is the table that is segmented. The transformer leaves ``lag`` first rows empty."""

    transformer: Transformer
    like: Panel
    lag: int = 0

    @classmethod
    def of(cls, transformer: Transformer, panel: Panel) -> tuple["Transform", FloatArray]:
        """With the lag that the transformer shows on this panel; and the panel's own residuals."""
        transform, rows = cls(transformer, panel), panel.values
        if type(transformer) is GarchResidualTransformer:
            return transform, transform.after_lag(rows)
        output = transform._output(rows.copy())
        transform = replace(transform, lag=n_empty_first_rows(output))
        return transform, transform._checked(output, rows)

    @property
    def order(self) -> tuple[int, int]:
        """Of the null model's GARCH: the transformer's ``p`` and ``q``, if it has them."""
        p, q = (getattr(self.transformer, name, None) for name in "pq")
        is_garch = hasattr(self.transformer, "conditional_volatility")
        return (int(p), int(q)) if is_garch and p is not None and q is not None else (1, 1)

    def __call__(self, sample: FloatArray) -> FloatArray:
        """Of a simulated sample, whose own last rows lead in where the transformer lags."""
        if not self.lag:
            return self.after_lag(sample)
        return self.after_lag(sample.take(range(-self.lag, len(sample)), axis=0, mode="wrap"))

    def after_lag(self, rows: FloatArray) -> FloatArray:
        """The transformed rows, less the first ``lag`` of them."""
        if type(self.transformer) is GarchResidualTransformer:
            # The same result as below, without the checks of a table.
            return self.transformer.residuals(rows)
        return self._checked(self._output(rows.copy()), rows)

    def _checked(self, output: Panel, rows: FloatArray) -> FloatArray:
        output, gaps = output[self.lag :], np.isnan(rows)
        if gaps.any() and output.values.shape[1] != rows.shape[1]:
            raise ValueError(f"{self._name} must keep every column, since X has missing values.")
        if not gaps.any():
            check_finite(output, self._name)
            return output.values
        # A lag also empties the rows after each asset's gaps. They count as days without a move.
        lagging = np.zeros_like(gaps[self.lag :])
        for back in range(self.lag + 1):
            lagging |= gaps[back : len(gaps) - self.lag + back]
        values = np.where(lagging & np.isnan(output.values), 0.0, output.values)
        check_finite(output.with_values(np.where(gaps[self.lag :], 0.0, values)), self._name)
        return np.where(gaps[self.lag :], np.nan, values)

    @property
    def _name(self) -> str:
        return f"The output of {type(self.transformer).__name__}"

    def _output(self, rows: FloatArray) -> Panel:
        """The transformer is given the container that it was fitted to."""
        table = self.like[: len(rows)].table(rows)
        output = as_panel(self.transformer.transform(table), self._name)
        if len(output) != len(rows):
            raise ValueError(
                f"{self._name} has {len(output)} rows for {len(rows)}; it must keep every row. It "
                f"may leave the first ones empty (NaN), as a lag does."
            )
        return output
