"""Positions that a user's own function revalues."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from segvol._typing import FloatArray

Function = Callable[[pd.DataFrame], ArrayLike]
Pricer = tuple[list[Hashable], Function]
"""The columns that a function reads, and the function."""
Term = tuple[float, list[Hashable], Function]


@dataclass(frozen=True)
class PricerSum:
    """The function of a pricer in a sum or a multiple of books.

    Parameters
    ----------
    terms : list of (factor, columns, function)
        The profit is the sum of each factor times its function of its columns.
    """

    terms: Sequence[Term]

    @classmethod
    def of(cls, terms: Sequence[Term]) -> Pricer:
        """The pricer, as a book holds it: all the columns of ``terms``, and their sum."""
        flat: list[Term] = []
        for factor, columns, function in terms:
            inner = function.terms if isinstance(function, cls) else [(1.0, columns, function)]
            flat += [(float(factor) * own, *rest) for own, *rest in inner]  # type: ignore[misc]
        return list(dict.fromkeys(name for _, names, _ in flat for name in names)), cls(flat)

    def __call__(self, moves: pd.DataFrame) -> FloatArray:
        profits = np.zeros(len(moves))
        for factor, columns, function in self.terms:
            profits += factor * _profits(function(moves[columns]), len(moves))
        return profits


def checked_pricers(given: object) -> dict[Hashable, Pricer]:
    """A book's ``pricers``, each as a list of columns and a function."""
    if given is not None and not isinstance(given, Mapping):
        raise TypeError(f"pricers must be a dict, not {type(given).__name__}.")
    pricers = {}
    for name, pricer in (given or {}).items():
        if not (isinstance(pricer, (tuple, list)) and len(pricer) == 2 and callable(pricer[1])):
            raise TypeError(
                f"The pricer {name!r} must be a pair of its columns and its function, such as "
                f"(['JPM'], function)."
            )
        columns = list(pricer[0]) if pd.api.types.is_list_like(pricer[0]) else [pricer[0]]
        if not columns or len(set(columns)) < len(columns):
            raise ValueError(f"The pricer {name!r} must name each column once; got {columns}.")
        pricers[name] = columns, pricer[1]
    return pricers


def revalue(name: Hashable, pricer: Pricer, moves: FloatArray) -> FloatArray:
    """Each scenario's profit. Whatever goes wrong is an error that names the pricer."""
    columns, function = pricer
    try:
        profits = _profits(function(pd.DataFrame(moves.copy(), columns=columns)), len(moves))
    except Exception as error:
        raise ValueError(f"The pricer {name!r} failed. {type(error).__name__}: {error}") from error
    if not np.isfinite(profits).all():
        row = int(np.isfinite(profits).argmin())
        scenario = ", ".join(
            f"{c} {move:+.4g}" for c, move in zip(columns, moves[row], strict=True)
        )
        raise ValueError(
            f"The pricer {name!r} gave {profits[row]} for the moves {scenario}. It must give a "
            f"finite profit for every scenario."
        )
    return profits


def _profits(output: ArrayLike, n_scenarios: int) -> FloatArray:
    profits = np.asarray(output, dtype=float)
    if profits.shape not in ((n_scenarios,), (n_scenarios, 1)):
        raise ValueError(
            f"It gave the shape {profits.shape} for {n_scenarios} scenarios, and must give one "
            f"profit for each."
        )
    return profits.ravel()
