"""How the amounts of a book are written."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from segvol.portfolio import Book, MarkowitzRebalancer
from segvol.risk import StressVaR

# Sizes without a currency are shown as percent only if they could be a portfolio's weights.
_MOST_NET, _MOST_GROSS = 1.5, 5.0
# Amounts of this size have no decimals, and nor have a flat book's.
_WHOLE = 1000.0


def unit_of(book: Book, value_at_risk: float) -> str | None:
    """A book's currency; "%" if it is weights; or ``None`` if nothing says."""
    sizes = np.array(list(book.values.values()))
    is_small = abs(sizes.sum()) <= _MOST_NET and np.abs(sizes).sum() <= _MOST_GROSS
    return book.currency or (
        "%" if len(sizes) and is_small and value_at_risk < _MOST_GROSS else None
    )


def format_amount(value: float, unit: str | None, typical: float) -> str:
    """Percent; or as many decimals as give the ``typical`` amount four digits."""
    # Adding zero turns -0.0 into 0.0.
    if unit == "%":
        return f"{round(value, 4) + 0.0:.2%}"
    decimals = int(np.clip(3 - np.floor(np.log10(abs(typical) or 1.0)), 0, 8))
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"


@dataclass(frozen=True)
class AmountFormat:
    """``unit`` is "%" for weights, a currency, or ``None`` if nothing says."""

    unit: str | None
    typical: float

    @classmethod
    def of(cls, model: StressVaR, later: pd.DataFrame | None) -> "AmountFormat":
        """Those of a fitted model, whose forecast is the typical amount."""
        portfolio, figure = model.portfolio, model.forecast(later)
        if isinstance(portfolio, Book):
            return cls(unit_of(portfolio, figure), figure or _WHOLE)
        are_weights = portfolio is None or isinstance(portfolio, MarkowitzRebalancer)
        return cls(
            "%" if are_weights or np.isclose(model.weights(later).sum(), 1) else None, figure
        )

    def bare(self, value: float) -> str:
        """A loss or a position, without the currency."""
        return format_amount(value, self.unit, self.typical)

    def with_unit(self, value: float) -> str:
        """With the currency."""
        return self.bare(value) + ("" if self.unit in (None, "%") else f" {self.unit}")
