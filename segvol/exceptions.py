"""The kinds of warning that segvol gives. Filter them by class, as in
``warnings.simplefilter("error", segvol.exceptions.SpikeWarning)``.
"""

from typing import ClassVar

from sklearn.exceptions import ConvergenceWarning

__all__ = [
    "BacktestWarning",
    "CalendarWarning",
    "ChangedSettingsWarning",
    "DataWarning",
    "DecidingSpikeWarning",
    "FitWarning",
    "GapWarning",
    "HaltWarning",
    "JumpWarning",
    "LaggedPriceWarning",
    "LeftOutWarning",
    "LongGapWarning",
    "LookAheadWarning",
    "NoBreakWarning",
    "PeriodWarning",
    "PortfolioWarning",
    "PositionWarning",
    "PreprocessingWarning",
    "ProxyWarning",
    "ReadingWarning",
    "RevisedPriceWarning",
    "SkippedDaysWarning",
    "SparsePriceWarning",
    "SpikeWarning",
    "StalePriceWarning",
    "ThinTailWarning",
    "UnitWarning",
]


class DataWarning(UserWarning):
    """Something was done to the data, or looks wrong with them.

    ``casts_doubt`` is true of the kinds that, if borne out, could change a figure. A report shows
    those on its first screen.
    """

    casts_doubt: ClassVar[bool] = False


class _Doubt(DataWarning):
    casts_doubt: ClassVar[bool] = True


class ReadingWarning(DataWarning):
    """How a file or a frame was read."""


class LeftOutWarning(DataWarning):
    """Assets or rows were left out."""


class GapWarning(DataWarning):
    """Short gaps were filled with the last price."""


class CalendarWarning(DataWarning):
    """Rows on different clocks or calendars were brought together."""


class ProxyWarning(DataWarning):
    """Days that an asset lacks were filled from other assets."""


class SpikeWarning(DataWarning):
    """A price spikes, and reverses the next day."""


class NoBreakWarning(DataWarning):
    """A rule that needs breaks was given none."""


class FitWarning(DataWarning, ConvergenceWarning):
    """A model did not converge."""


class BacktestWarning(DataWarning):
    """A backtest is left out, or may not test what was meant."""


class PortfolioWarning(DataWarning):
    """An optimiser's settings give weights that were probably not meant."""


class LookAheadWarning(DataWarning):
    """A model is fitted to later days than those on which it is tested."""


class DecidingSpikeWarning(SpikeWarning, _Doubt):
    """A spike decides the stress period, or the tail of the losses."""


class LaggedPriceWarning(CalendarWarning, _Doubt):
    """An asset moves with the others' next or last day."""


class LongGapWarning(_Doubt):
    """The change in price across a long gap lands on one day."""


class SparsePriceWarning(_Doubt):
    """An asset is priced far less often than the others."""


class StalePriceWarning(_Doubt):
    """A price stands still for long."""


class RevisedPriceWarning(_Doubt):
    """Prices differ from those that an earlier daily run was given."""


class JumpWarning(_Doubt):
    """A price jumps as at a split, a change of unit or a missing close."""


class HaltWarning(_Doubt):
    """A held asset has stopped moving, and keeps the risk of the stress period."""


class UnitWarning(_Doubt):
    """Numbers do not look like the unit in which they are taken."""


class PreprocessingWarning(_Doubt):
    """A risk model's input looks standardised or clipped."""


class ThinTailWarning(_Doubt):
    """There are too few scenarios for the confidence."""


class PeriodWarning(_Doubt):
    """A given period is ambiguous, or the data cover only part of it."""


class SkippedDaysWarning(_Doubt):
    """Days are missing between the training rows and those given for a forecast."""


class ChangedSettingsWarning(_Doubt):
    """A setting was changed after the fit, and the figures still follow the old one."""


class PositionWarning(_Doubt):
    """A file of positions disagrees with itself, or with the prices."""
