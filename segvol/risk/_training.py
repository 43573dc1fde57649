"""The training rows as the methods want them: additive, and without gaps in what is held."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from sklearn import config_context
from sklearn.base import BaseEstimator, clone

from segvol._estimators.copies import copy_of
from segvol._input.checks import check_finite, list_assets
from segvol._input.history import rows_before
from segvol._input.notices import collecting, tell
from segvol._input.panel import Panel, as_panel
from segvol._typing import BoolArray, FloatArray, Table
from segvol.exceptions import ProxyWarning
from segvol.portfolio import to_additive
from segvol.preprocessing import ProxyImputer
from segvol.protocols import Transformer, require


@dataclass(frozen=True)
class History:
    """The ``given`` rows, and the same with the ``needed`` columns ``filled``.

    The ``imputer`` is fitted if any day was filled. Moves are filled in the units of ``X``, and
    the columns that ``compound`` are then turned into log returns.
    """

    given: Panel
    filled: FloatArray
    needed: BoolArray
    compounds: BoolArray
    imputer: BaseEstimator

    @classmethod
    def fit(
        cls, given: Panel, needed: BoolArray, compounds: BoolArray, imputer: BaseEstimator
    ) -> "History":
        """Fill the ``needed`` columns with an unfitted ``imputer``, if they have gaps."""
        require(imputer, Transformer, "imputer")
        _check_returns(given, compounds & needed)
        if isinstance(imputer, ProxyImputer) and imputer.assets is None:
            imputer.assets = given.assets[needed].tolist()
        return cls(given, _fit_and_fill(imputer, given, needed), needed, compounds, imputer)

    @property
    def is_imputed(self) -> bool:
        """Whether any day was filled."""
        return self.filled is not self.given.values

    @cached_property
    def moves(self) -> FloatArray:
        """Of the needed columns."""
        return self.additive(self.filled)

    def additive(self, rows: FloatArray) -> FloatArray:
        """The needed columns of filled rows, as log returns where they compound."""
        return to_additive(rows[:, self.needed], self.compounds[self.needed])

    def serving(self, needed: BoolArray, compounds: BoolArray) -> "History":
        """A history of other positions too. Days that are filled already stay as they are."""
        added = needed & ~self.needed
        if not added.any() and np.array_equal(compounds[needed], self.compounds[needed]):
            return self
        compounds, needed = np.where(needed, compounds, self.compounds), needed | self.needed
        _check_returns(self.given, compounds & needed)
        imputer, filled = self.imputer, self.filled
        lacks_days = bool(np.isnan(self.given.values[:, added]).any())
        if isinstance(imputer, ProxyImputer) and added.any():
            imputer = clone(imputer).set_params(assets=self.given.assets[needed].tolist())
        if lacks_days:
            imputer = copy_of(imputer)
            filled = np.where(added, _fit_and_fill(imputer, self.given, needed), filled)
        return History(self.given, filled, needed, compounds, imputer)

    def extended(self, new: Panel) -> tuple[FloatArray, int]:
        """The filled training rows before ``new`` and then its own, and where it starts."""
        if new is self.given:
            return self.filled, 0
        _check_returns(new, self.compounds & self.needed)
        start, rows = rows_before(self.given, new), new.values
        lacking = self.needed & np.isnan(rows).any(axis=0)
        if lacking.any():
            if (unheard := lacking & ~np.isnan(self.given.values).any(axis=0)).any():
                named = list_assets(new, np.flatnonzero(unheard), most=20)
                message = "Days missing from the new rows are filled by proxy, and not backtested"
                tell(f"{message}: {named}", ProxyWarning)
            rows = _fill(self._fitted_imputer, self.given, new, self.needed)
        return np.concatenate([self.filled[:start], rows]), start

    @cached_property
    def _fitted_imputer(self) -> BaseEstimator:
        if self.is_imputed and hasattr(self.imputer, "n_features_in_"):
            return self.imputer
        imputer = copy_of(self.imputer)
        with collecting(quiet=True):
            imputer.fit(_for_imputer(imputer, self.given, self.given))
        return imputer


def _check_returns(panel: Panel, compounds: BoolArray) -> None:
    if compounds.any() and (impossible := (panel.values < -1) & compounds).any():
        row, column = np.argwhere(impossible)[0]
        raise ValueError(
            f"A Book's values need simple returns as fractions, but {panel.asset(column)} is "
            f"{panel.values[row, column]:g} on {panel.day(row)}. Use book.moves(prices) as X."
        )


def _fit_and_fill(imputer: BaseEstimator, given: Panel, needed: BoolArray) -> FloatArray:
    lacking = needed & np.isnan(given.values).any(axis=0)
    if not lacking.any():
        return given.values
    imputer.fit(_for_imputer(imputer, given, given))
    if not isinstance(imputer, ProxyImputer):
        named = list_assets(given, np.flatnonzero(lacking), most=20)
        tell(f"Missing history is filled by {type(imputer).__name__}: {named}", ProxyWarning)
    return _fill(imputer, given, given, needed)


def _offered(imputer: BaseEstimator, training: Panel) -> BoolArray:
    """scikit-learn's imputers drop an empty column, so they are not given one."""
    return np.asarray(np.isfinite(training.values).any(axis=0) | isinstance(imputer, ProxyImputer))


def _for_imputer(imputer: BaseEstimator, training: Panel, rows: Panel) -> Table:
    panel = replace(rows, columns=training.columns, container=training.container)
    panel = panel.of_assets(_offered(imputer, training))
    return panel.table(panel.values.copy())


def _fill(imputer: BaseEstimator, training: Panel, rows: Panel, needed: BoolArray) -> FloatArray:
    name, offered = f"The output of {type(imputer).__name__}", _offered(imputer, training)
    with config_context(transform_output="default"):
        output = as_panel(imputer.transform(_for_imputer(imputer, training, rows)), name).values
    known = rows.values[:, offered]
    if output.shape != known.shape:
        raise ValueError(f"{name} has the shape {output.shape}; it must keep every row and column.")
    filled = rows.values.copy()
    filled[:, offered] = np.where(np.isnan(known) & needed[offered], output, known)
    held = Panel(filled, None, training.assets).of_assets(needed)
    check_finite(held, name, way_out="Every held asset needs a value on every day.")
    return filled
