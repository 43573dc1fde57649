"""What segvol asks of the parts that users plug in.

A part needs these methods and nothing else: no base class and no registration.
"""

from collections.abc import Callable
from typing import Protocol, runtime_checkable

import pandas as pd
from numpy.typing import ArrayLike

from segvol._typing import FloatArray, IntArray, Table

__all__ = [
    "CovarianceEstimator",
    "PeriodRule",
    "Portfolio",
    "Segmenter",
    "Threshold",
    "Transformer",
    "VaRMethod",
    "View",
]


@runtime_checkable
class Transformer(Protocol):
    """Turns returns into the series in which breaks are sought, keeping every row.

    It may leave its first rows empty (NaN), as a lag does.
    """

    def fit(self, X: Table, /) -> object:
        """Learn from the training returns."""

    def transform(self, X: Table, /) -> Table:
        """One row for each row of ``X``."""


@runtime_checkable
class View(Protocol):
    """Looks for one kind of break."""

    def __call__(self, block: FloatArray, /) -> ArrayLike:
        """``len(block) - 1`` scores, none negative; entry c has rows 0..c on its left."""


@runtime_checkable
class Threshold(Protocol):
    """Decides whether an interval's statistic shows a break.

    The segmenter fits a fresh copy to each interval, asks it about the interval's own statistic,
    and reports its ``threshold_`` if it has one. With ``thread_safe = True``, copies may be fitted
    side by side. Calling ``statistic`` on rows gives the largest score of any view. Every
    threshold, ours too, is given these further members of it:

    - ``share``: the share of your level at which to test, since a search makes several tests.
    - ``views``, their ``maxima(rows)``, and each one's ``observed(view)`` in the interval.
    - ``choose(view)``: the view by whose score to be asked. By default it is the largest.
    - ``seed(random_state)``: the segmenter's seed, or else one from your own ``random_state``.
    - ``levelled(X, alpha)``: the rows with the market's regimes brought to one variance.
    - ``drawn``: a dict of lists, for your samples. An almost equal interval is given them again.
    - ``where``: the interval's ``start``, ``stop`` and ``columns`` in ``sample.given``, which is
      all the rows. ``sample.kept`` is a dict for what all the intervals share.
    """

    def fit(self, X: FloatArray, *, statistic: Callable[[FloatArray], float]) -> object:
        """Learn what ``statistic`` would be on rows like ``X`` that have no break."""

    def predict(self, statistic: float, /) -> bool:
        """Whether this value shows a break."""

    def p_value(self, statistic: float, /) -> float:
        """The chance of so large a value without a break."""


@runtime_checkable
class Segmenter(Protocol):
    """Divides the days into periods.

    Its boundaries are called significant breaks only if it has ``tests_breaks = True``. Its
    ``support_``, with a share for each break, is shown and used if it has one. First rows that a
    lag left empty are kept from it, unless it has ``takes_empty_rows = True``. So are
    assets with gaps, unless it has ``takes_gaps = True`` or scikit-learn's tag for NaN.
    """

    def fit_predict(self, X: Table, /) -> ArrayLike:
        """A label for each row; each run of equal labels is one segment."""


@runtime_checkable
class CovarianceEstimator(Protocol):
    """Estimates a covariance matrix, as in ``sklearn.covariance``."""

    def fit(self, X: FloatArray, /) -> object:
        """Set ``covariance_``."""


@runtime_checkable
class Portfolio(Protocol):
    """Chooses weights for every day.

    An optimiser whose ``fit`` sets ``weights_``, such as skfolio's, is accepted as well.
    """

    def fit(self, X: Table, /) -> object:
        """Learn from the training returns."""

    def predict(self, X: Table, /) -> Table:
        """The weights held on each day of ``X``, from earlier rows only; NaN while unknown."""


@runtime_checkable
class VaRMethod(Protocol):
    """Turns history into the scenarios from which VaR and shortfall are read.

    Its arrays are days by the assets that may be held, without gaps. With a ``Book``, a value's
    moves are log returns, so that they add up. These further members are optional:

    - ``prepare(...)`` is called before ``fit``, with those of these that it names, or all for
      ``**settings``: the model's ``window``, ``root`` and ``covariance``, its ``training`` moves,
      the ``assets``' names, which columns are log returns (``compounds``), which are read by
      pricers (``priced``), and whether some are differences (``mixes_units``).
    - ``rows_needed`` is the history that a day needs. By default it is the model's ``window``.
    - ``ignores_positions = True`` lets many desks share one set of scenarios.
    - ``overlaps = True`` says that a window shorter than the horizon gives no plain VaR.
    - ``thread_safe = True`` lets days be worked out side by side.
    - ``halted(past, sizes)`` flags the assets to be named in a warning as halted.
    - ``exact(past, sizes, horizon, confidence)`` gives the moves at the VaR, and then equally
      likely moves beyond it, where a formula is better than a sample.
    - ``daily_profits(moves, sizes, horizon)`` gives the profits of many days' scenarios at once, as
      :class:`segvol.risk.Restated` does.
    - ``day_by_day(rows, start)`` yields a copy of the method for each day from row ``start``,
      which spares a filter from running through the past again.
    """

    def fit(self, stress: FloatArray | None, /) -> object:
        """Learn from the stress period's moves, days by assets; ``None`` for the plain VaR."""

    def scenarios(self, past: FloatArray, sizes: FloatArray, horizon: int, /) -> ArrayLike:
        """Equally likely moves over ``horizon`` rows, scenarios by assets.

        ``past`` is every row before the day, and ``sizes`` what is held on it.
        """


@runtime_checkable
class PeriodRule(Protocol):
    """Chooses the stress period. These further members are optional:

    - ``prepare(...)`` is called before ``choose``, with those of these that it names, or all for
      ``**settings``: ``min_stress_days``; the measure of severity ``rank_by``, with its
      ``confidence``, ``quantile`` and ``horizon``; the ``horizon_profits`` from each row, which it
      ranks; and each break's ``support``, as a Series by row.
    - ``rank_by`` is the measure of severity, unless the model names one.
    - ``floors = True`` makes the plain VaR a floor, under ``floor="auto"``.
    - ``needs_breaks = False`` spares the detector.
    """

    def choose(self, profits: pd.Series, change_points: IntArray, /) -> tuple[int, int]:
        """The first and the last row, given the latest positions' profit on each day."""


def require(part: object, protocol: type, role: str, hint: str = "") -> None:
    """Raise a ``TypeError`` that names the methods of ``protocol`` which ``part`` lacks."""
    if isinstance(part, type):
        raise TypeError(f"{role} is the class {part.__name__}; pass {part.__name__}() instead.")
    methods = [name for name in vars(protocol) if not name.startswith("_")]
    missing = [name for name in methods if not callable(getattr(part, name, None))]
    if missing:
        raise TypeError(
            f"{role} must follow segvol.protocols.{protocol.__name__}, but "
            f"{type(part).__name__} has no {' or '.join(missing)} method. {hint}".rstrip()
        )
