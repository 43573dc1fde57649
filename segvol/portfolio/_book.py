"""Positions that know their units."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from segvol._input.notices import counted, listing, tell
from segvol._input.panel import Panel
from segvol._input.prices import price_panel
from segvol._typing import BoolArray, FloatArray, Table
from segvol.portfolio._by_name import by_name
from segvol.portfolio._calendar import levels_on_trading_days
from segvol.preprocessing._faults import find_spikes, list_spikes, warn_of_faults, without_spikes
from segvol.preprocessing._log_returns import check_max_gap


@dataclass(frozen=True, repr=False)
class Book:
    """A ``portfolio`` for :class:`StressVaR` whose profit and loss is exact, in its own units.

    Parameters
    ----------
    values : dict or Series, optional
        Market values by asset, negative for a short; or weights, if there is no ``currency``. They
        earn simple returns, which compound over several days.
    sensitivities : dict or Series, optional
        The profit for a rise of one in the quoted level, such as contracts times their multiplier,
        or minus a bond's loss for a point of yield. They earn differences, which add up.
    currency : str, optional
        The name of the unit. Nothing is converted.

    Examples
    --------
    >>> import pandas as pd
    >>> from segvol import Book
    >>> prices = pd.DataFrame({"ACME": [100, 110, 99], "10 Yr": [4.0, 4.25, 4.0]})
    >>> Book({"ACME": 2e6}, {"10 Yr": -850_000}, "USD").moves(prices).round(2)
       ACME  10 Yr
    1   0.1   0.25
    2  -0.1  -0.25
    """

    values: Any = None
    sensitivities: Any = None
    currency: str | None = None

    def __post_init__(self) -> None:
        for role in ("values", "sensitivities"):
            object.__setattr__(self, role, _checked(getattr(self, role), role))
        if not self.values and not self.sensitivities:
            raise ValueError("A Book needs values or sensitivities, such as Book({'ACME': 1e6}).")
        if both := [name for name in self.values if name in self.sensitivities]:
            raise ValueError(
                f"{both[0]!r} has a value and a sensitivity, but one column of moves cannot serve "
                f"both. Copy its prices to a second column, and hold one in each."
            )
        if self.currency is not None and not isinstance(self.currency, str):
            raise TypeError(f"currency must be a name such as 'USD', not {self.currency!r}.")

    def __repr__(self) -> str:
        return f"Book({', '.join(f'{k}={v!r}' for k, v in vars(self).items() if v)})"

    def moves(self, prices: Table, max_gap: int = 10, remove_spikes: bool = False) -> Table:
        """The ``X`` for this book: simple returns for values, differences for sensitivities.

        Its days are those on which the book trades, and it is NaN where an asset has no history.
        Unheld columns are kept, since they help the detector and the proxies. They are returns,
        unless they are ever at or below zero or the book has sensitivities alone.

        Parameters
        ----------
        prices : table of shape (n_days, n_assets)
            Oldest first. Of several fields for each asset, the close is used.
        max_gap : int
            The most days in a row that are filled with the last price.
        remove_spikes : bool
            Replace each price that spikes and reverses the next day by the one before. By default
            a :class:`DataWarning` names them.
        """
        check_max_gap(max_gap)
        panel = price_panel(prices)
        sizes, is_value = self.positions(panel)
        held, positive = sizes != 0, ~(panel.values <= 0).any(axis=0)
        _check_levels(panel, is_value & held)
        is_sensitivity = by_name(dict.fromkeys(self.sensitivities, 1), panel, "The book") > 0
        in_logs = positive & ~is_sensitivity & bool(self.values)
        levels = panel.values.copy()
        levels[:, in_logs] = np.log(levels[:, in_logs])
        days, priced = levels_on_trading_days(panel.with_values(levels), sizes, max_gap)
        steps = np.diff(days.values, axis=0)
        kept = np.isfinite(steps).any(axis=1)
        if not kept.any():
            raise ValueError("prices has too few rows with a price; a move needs two.")
        index = None if days.index is None else days.index[1:][kept]
        moves, assets = (
            replace(days, values=steps[kept], index=index),
            np.flatnonzero(held).tolist(),
        )
        if remove_spikes and (spikes := find_spikes(moves.values, range(len(held)))):
            tell(f"Removed spikes that reverse the next day: {list_spikes(moves, spikes)}")
            moves = moves.with_values(without_spikes(moves.values, spikes))
        filled = (np.isfinite(days.values) & ~priced).sum(axis=0)
        if gaps := {a: f"on {counted(filled[a], 'day')}" for a in assets if filled[a]}:
            tell(f"Filled short gaps with the last price: {listing(moves, gaps)}")
        warn_of_faults(moves, assets, priced[1:][kept], in_logs)
        moves.values[:, in_logs] = np.expm1(moves.values[:, in_logs])
        return moves.table(moves.values)

    def positions(self, panel: Panel) -> tuple[FloatArray, BoolArray]:
        """The size held of each column, and whether it is a value."""
        sizes = by_name({**self.values, **self.sensitivities}, panel, "The book")
        return sizes, by_name(dict.fromkeys(self.values, 1), panel, "The book") > 0


def _checked(given: Any, role: str) -> dict[Any, float]:
    if isinstance(given, pd.DataFrame) and 1 in given.shape:
        given = given.iloc[:, 0] if given.shape[1] == 1 else given.iloc[0]
    if given is not None and not isinstance(given, (Mapping, pd.Series)):
        raise TypeError(
            f"{role} must go by asset, as a dict or Series, not {type(given).__name__}."
        )
    sizes: dict[Any, float] = {}
    for name, size in {}.items() if given is None else given.items():
        if name in sizes:
            raise ValueError(f"{role} names {name!r} more than once.")
        if isinstance(size, str) or pd.isna(size) or not np.isfinite(float(size)):
            raise ValueError(f"{role} has {size!r} for {name!r}, which is not a finite number.")
        sizes[name] = float(size)
    return sizes


def _check_levels(panel: Panel, valued: BoolArray) -> None:
    bad = np.isinf(panel.values) | ((panel.values <= 0) & valued)
    if bad.any():
        row, column = np.argwhere(bad)[0]
        raise ValueError(
            f"A value needs finite prices above zero, but {panel.asset(column)} is "
            f"{panel.values[row, column]:g} on {panel.day(row)}. Correct it or mark it as missing; "
            f"or, for a yield or a future, hold it among the book's sensitivities."
        )
