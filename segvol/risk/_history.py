"""The training rows as the methods want them: additive, and without gaps in what is held."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.base import clone

from segvol._input.checks import check_finite, list_assets
from segvol._input.history import rows_before
from segvol._input.notices import tell
from segvol._input.panel import Panel, as_panel
from segvol._typing import BoolArray, FloatArray
from segvol.preprocessing import ProxyImputer
from segvol.protocols import Transformer, require

_TOTAL_LOSS = -1 + 1e-12


@dataclass(frozen=True)
class History:
    """``given`` rows, and ``moves``: those filled, with log returns where they compound."""

    given: Panel
    moves: FloatArray
    needed: BoolArray
    compounds: BoolArray
    imputer: Any
    is_imputed: bool

    @classmethod
    def fit(cls, given: Panel, needed: BoolArray, compounds: BoolArray, imputer: Any) -> "History":
        """Fill the ``needed`` columns with an unfitted ``imputer``, if they have gaps."""
        require(imputer, Transformer, "imputer")
        if isinstance(imputer, ProxyImputer) and imputer.assets is None:
            imputer.set_params(assets=given.assets[needed].tolist())
        moves = _additive(given, compounds)
        lacking = needed & np.isnan(moves).any(axis=0)
        if lacking.any():
            imputer.fit(_for_imputer(imputer, given, moves))
            moves = _fill(imputer, given, moves, needed)
            if not isinstance(imputer, ProxyImputer):
                named = list_assets(given, np.flatnonzero(lacking), most=20)
                tell(f"Missing history is filled by {type(imputer).__name__}: {named}")
        return cls(given, moves, needed, compounds, imputer, bool(lacking.any()))

    @property
    def observed(self) -> Panel:
        """The moves, without the days that were filled."""
        return self.given.with_values(np.where(np.isnan(self.given.values), np.nan, self.moves))

    def extended(self, new: Panel) -> tuple[FloatArray, int]:
        """The moves of the training rows before ``new`` and then its own, and where it starts."""
        if new is self.given:
            return self.moves, 0
        start, moves = rows_before(self.given, new), _additive(new, self.compounds)
        lacking = self.needed & np.isnan(moves).any(axis=0)
        if not lacking.any():
            return np.concatenate([self.moves[:start], moves]), start
        imputer, training = self.imputer, _additive(self.given, self.compounds)
        if not self.is_imputed:
            imputer = clone(imputer, safe=False)
            imputer.fit(_for_imputer(imputer, self.given, training))
        if (unheard := lacking & ~np.isnan(training).any(axis=0)).any():
            named = list_assets(new, np.flatnonzero(unheard), most=20)
            tell(f"Days missing from the new rows are filled by proxy, and not backtested: {named}")
        # Joined first, so that a row is filled alike wherever the new rows begin.
        joined = np.concatenate([training[:start], moves])
        return _fill(imputer, self.given, joined, self.needed), start


def _additive(panel: Panel, compounds: BoolArray) -> FloatArray:
    if not compounds.any():
        return panel.values
    if (impossible := (panel.values < -1) & compounds).any():
        row, column = np.argwhere(impossible)[0]
        raise ValueError(
            f"A Book's values need simple returns as fractions, but {panel.asset(column)} is "
            f"{panel.values[row, column]:g} on {panel.day(row)}. Use book.moves(prices) as X."
        )
    moves = panel.values.copy()
    moves[:, compounds] = np.log1p(np.maximum(moves[:, compounds], _TOTAL_LOSS))
    return moves


def _offered(imputer: Any, training: Panel) -> BoolArray:
    """scikit-learn's imputers drop an empty column, so they are not given one."""
    return np.asarray(np.isfinite(training.values).any(axis=0) | isinstance(imputer, ProxyImputer))


def _for_imputer(imputer: Any, training: Panel, moves: FloatArray) -> Any:
    index = training.index if len(moves) == len(training) else None
    panel = Panel(moves.copy(), index, training.columns, training.container)
    panel = panel.of_assets(_offered(imputer, training))
    return panel.table(panel.values)


def _fill(imputer: Any, training: Panel, moves: FloatArray, needed: BoolArray) -> FloatArray:
    name, offered = f"The output of {type(imputer).__name__}", _offered(imputer, training)
    with config_context(transform_output="default"):
        output = as_panel(imputer.transform(_for_imputer(imputer, training, moves)), name).values
    if output.shape != moves[:, offered].shape:
        raise ValueError(f"{name} has the shape {output.shape}; it must keep every row and column.")
    filled = moves.copy()
    filled[:, offered] = np.where(
        np.isnan(moves[:, offered]) & needed[offered], output, moves[:, offered]
    )
    held = Panel(filled, None, training.assets).of_assets(needed)
    check_finite(held, name, way_out="Every held asset needs a value on every day.")
    return filled
