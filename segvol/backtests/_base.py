"""What every backtest does with its statistic."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from numbers import Integral, Real
from typing import ClassVar, TypeVar

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.special import chdtrc
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from segvol._estimators.parameters import Interval, check_parameters
from segvol._estimators.seeds import as_generator
from segvol._estimators.stored import Estimator
from segvol._input.checks import match_columns
from segvol._input.panel import Panel
from segvol._typing import FloatArray, Seed, Table
from segvol.backtests._input import Record, backtest_panel, read_record

Self = TypeVar("Self", bound="Backtest")
N_SIMULATIONS = 9_999
# Equal statistics that differ by rounding must count as equally extreme.
TIE = 1e-9
_DAYS_AT_ONCE, _DRAWS_IN_CACHE = 4_000_000, 30_000
# The simulated series are cached if each has at most this many breaches, which takes 16 MB.
_MOST_BREACHES_KEPT = 100


class Backtest(TransformerMixin, Estimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """A test of whether the days on which losses exceeded the VaR fit its confidence."""

    confidence: float | None
    significance: float
    _tests_shortfall: ClassVar[bool] = False
    _parameter_constraints: ClassVar[dict[str, Sequence[object]]] = {
        "confidence": [Real, None],
        "significance": [Interval(Real, 0, 1, closed="neither")],
    }

    def fit(self: Self, X: Table, y: object = None) -> Self:
        """Test ``X``: the output of ``StressVaR.transform``, or two columns, return and VaR.

        Parameters
        ----------
        X : table
            Days by return, VaR and perhaps more.
        y : ignored

        Returns
        -------
        self
        """
        check_parameters(self)
        panel = backtest_panel(X)
        whole = read_record(panel, self.confidence, self._tests_shortfall)
        record = self._judged(whole)
        self.statistic_, self.p_value_ = self._test(record, panel)
        self.reject_ = bool(self.p_value_ < self.significance)
        self.n_breaches_, self.n_days_ = int(record.breaches.sum()), len(record.returns)
        self.confidence_, self.n_skipped_ = record.confidence, len(panel) - len(whole.rows)
        self._describe(whole, panel)
        match_columns(self, panel, reset=True)
        return self

    def predict(self, X: Table) -> Table:
        """Whether each day was a breach; never so on a day without a VaR.

        Parameters
        ----------
        X : table
            Days by return, VaR and perhaps more.

        Returns
        -------
        array or Series of bool
        """
        panel, record = self._read(X)
        return panel.by_day(np.isin(np.arange(len(panel)), record.rows[record.breaches]), "breach")

    def transform(self, X: Table) -> Table:
        """Pass ``X`` on as it is, so that several backtests can follow each other in a Pipeline.

        Parameters
        ----------
        X : table
            As for :meth:`fit`.

        Returns
        -------
        table
            A copy of ``X``.
        """
        panel, _ = self._read(X)
        return X.copy() if isinstance(X, pd.DataFrame) else panel.table(panel.values.copy())

    def set_output(self: Self, *, transform: str | None = None) -> Self:
        """Do nothing, since :meth:`transform` keeps its input's container.

        Parameters
        ----------
        transform : ignored

        Returns
        -------
        self
        """
        return self

    def score(self, X: Table, y: object = None) -> float:
        """The p-value on ``X``.

        Parameters
        ----------
        X : table
            Days by return, VaR and perhaps more.
        y : ignored

        Returns
        -------
        float
        """
        panel, record = self._read(X)
        return self._test(self._judged(record), panel)[1]

    def _read(self, X: Table) -> tuple[Panel, Record]:
        check_is_fitted(self)
        panel = backtest_panel(X)
        match_columns(self, panel, reset=False)
        return panel, read_record(panel, self.confidence, self._tests_shortfall)

    def _judged(self, record: Record) -> Record:
        """The days on which the verdict rests."""
        return record

    def _test(self, record: Record, panel: Panel) -> tuple[float, float]:
        """The statistic and its p-value."""
        raise NotImplementedError

    def _describe(self, record: Record, panel: Panel) -> None:
        """Set the fitted attributes that only this test has."""


def chi_squared(statistic: float | FloatArray, freedom: int) -> tuple[float, float]:
    """A statistic with its asymptotic p-value."""
    statistic = max(float(statistic), 0.0)
    return statistic, float(chdtrc(freedom, statistic))


def simulated(
    statistic: Callable[[csr_array], FloatArray], record: Record, random_state: Seed
) -> tuple[float, float]:
    """``statistic`` of the breaches, with its p-value among independent ones at the right rate.

    It maps a matrix of zeros and ones, with a series in each row, to a value for each.
    """
    observed = max(float(statistic(as_series(record))[0]), 0.0)
    n_days, tail = len(record.returns), record.tail
    batches: Iterable[csr_array]
    if isinstance(random_state, Integral) and n_days * tail <= _MOST_BREACHES_KEPT:
        batches = _kept_breaches(n_days, tail, random_state)
    else:
        batches = _independent_breaches(n_days, tail, random_state)
    least = observed - TIE * max(observed, 1)
    as_large = sum(int((statistic(series) >= least).sum()) for series in batches)
    return observed, (1 + as_large) / (1 + N_SIMULATIONS)


def _independent_breaches(n_days: int, tail: float, random_state: Seed) -> Iterator[csr_array]:
    """The simulated series, some at a time."""
    rng, step = as_generator(random_state), max(_DAYS_AT_ONCE // n_days, 1)
    for done in range(0, N_SIMULATIONS, step):
        n_series = min(step, N_SIMULATIONS - done)
        firsts = range(0, n_series * n_days, _DRAWS_IN_CACHE)
        draws = (rng.random(min(_DRAWS_IN_CACHE, firsts.stop - first)) for first in firsts)
        breaches = np.flatnonzero(np.concatenate([some < tail for some in draws]))
        yield csr_array((np.ones(len(breaches)), np.divmod(breaches, n_days)), (n_series, n_days))


@lru_cache(1)
def _kept_breaches(n_days: int, tail: float, seed: int) -> list[csr_array]:
    """Cached, since the tests of a table and the desks of a firm all need the same series."""
    return list(_independent_breaches(n_days, tail, seed))


def as_series(record: Record) -> csr_array:
    """The breaches, as :func:`simulated` gives them to a statistic."""
    return csr_array(record.breaches[None].astype(float))
