"""Three tests of expected shortfall."""

from collections.abc import Callable, Sequence
from typing import ClassVar

import numpy as np

from segvol._estimators.parameters import StrOptions
from segvol._estimators.seeds import SEED_CONSTRAINT, as_generator
from segvol._input.notices import tell
from segvol._input.panel import Panel
from segvol._typing import FloatArray, IntArray, Seed
from segvol.backtests._base import N_SIMULATIONS, TIE, Backtest, chi_squared
from segvol.backtests._input import Record
from segvol.exceptions import BacktestWarning

_BREACHES_AT_ONCE = 1_000_000
Total = Callable[[FloatArray], FloatArray]
"""Adds up a value of each breach, for each series."""
ShortfallStatistic = Callable[[Record, IntArray, FloatArray, Total], FloatArray]
"""Of several series, from each breach's day and its loss beyond the VaR."""


class ShortfallTest(Backtest):
    """A test of the frame of ``StressVaR.transform``, or of return, VaR and shortfall."""

    _tests_shortfall = True
    _parameter_constraints: ClassVar[dict[str, Sequence[object]]] = {
        **Backtest._parameter_constraints,
        "random_state": SEED_CONSTRAINT,
    }

    def __init__(
        self, confidence: float | None = None, significance: float = 0.05, random_state: Seed = 0
    ) -> None:
        self.confidence = confidence
        self.significance = significance
        self.random_state = random_state

    def _judged(self, record: Record) -> Record:
        if _is_below_var(record):
            tell(
                "The expected shortfall is below the VaR on most days, which cannot be at one "
                "confidence. Check their order, units and levels",
                BacktestWarning,
            )
        return record

    def _simulated(self, statistic: ShortfallStatistic, record: Record) -> FloatArray:
        """The statistic in samples for which VaR and shortfall are both right.

        The loss beyond the VaR is then taken as exponential, with the mean that they imply.
        """
        rng, n_days, drawn = as_generator(self.random_state), len(record.returns), []
        gaps = np.maximum(record.shortfall - record.value_at_risk, 0)
        step = max(int(_BREACHES_AT_ONCE / (n_days * record.tail)), 1)
        for done in range(0, N_SIMULATIONS, step):
            counts = rng.binomial(n_days, record.tail, min(step, N_SIMULATIONS - done))
            days = rng.integers(n_days, size=counts.sum())
            drawn.append(statistic(record, days, rng.exponential(gaps[days]), _totals(counts)))
        return np.concatenate(drawn)


def _is_below_var(record: Record) -> bool:
    margin = TIE * abs(record.value_at_risk)
    return bool((record.shortfall < record.value_at_risk - margin).mean() > 0.5)


def _chance_of(observed: float, drawn: FloatArray) -> float:
    """Of a statistic at least as large."""
    return float(1 + (drawn >= observed - TIE * max(abs(observed), 1)).sum()) / (1 + len(drawn))


def _totals(counts: IntArray) -> Total:
    series = np.repeat(np.arange(len(counts)), counts)
    return lambda values: np.bincount(series, values, len(counts)).astype(float)


def _observed(statistic: ShortfallStatistic, record: Record) -> float:
    days = np.flatnonzero(record.breaches)
    beyond = -(record.returns + record.value_at_risk)[days]
    return float(statistic(record, days, beyond, _totals(np.array([len(days)])))[0])


class AcerbiSzekelyTest(ShortfallTest):
    """Are the losses on breach days too many or too large? Acerbi and Szekely's Z₂, on one side.

    Z₂ is 0 for a correct model, negative if the risk is understated, and 1 without a breach. Its
    p-value is simulated.

    Parameters
    ----------
    confidence, significance
        As in :class:`KupiecTest`, whose fitted attributes it has too.
    random_state : int, Generator or RandomState, optional

    References
    ----------
    C. Acerbi and B. Szekely (2014), "Backtesting expected shortfall", Risk, December.

    Examples
    --------
    >>> import numpy as np
    >>> from segvol import AcerbiSzekelyTest
    >>> returns = np.where(np.arange(250) < 10, -3.0, 0.0)
    >>> test = AcerbiSzekelyTest(0.975).fit(np.c_[returns, np.full((250, 2), [2.0, 2.4])])
    >>> round(test.statistic_, 6), test.reject_
    (-1.0, True)
    """

    def _test(self, record: Record, panel: Panel) -> tuple[float, float]:
        if (empty := record.breaches & (record.shortfall <= 0)).any():
            day = panel.day(int(record.rows[empty.argmax()]))
            raise ValueError(f"Z₂ divides by the shortfall, which is not above zero on {day}.")
        excess = _observed(_minus_z2, record)
        return -excess, _chance_of(excess, self._simulated(_minus_z2, record))


def _minus_z2(record: Record, days: IntArray, beyond: FloatArray, total: Total) -> FloatArray:
    shortfall = record.shortfall[days]
    ratios = (record.value_at_risk[days] + beyond) / np.where(shortfall > 0, shortfall, np.inf)
    return total(ratios) / (len(record.returns) * record.tail) - 1


class ShortfallCalibrationTest(ShortfallTest):
    """Are VaR and shortfall right together? Nolde and Ziegel's test; too cautious rejects as well.

    Parameters
    ----------
    confidence, significance, random_state
        As in :class:`AcerbiSzekelyTest`.
    p_value : {"asymptotic", "simulated"}
        Use ``"simulated"`` below some thousands of days: the chi-squared p-value rejects a correct
        model far too often there. With fewer than two breaches it is always simulated. It is the
        chance among samples that err in the same direction.

    References
    ----------
    N. Nolde and J. F. Ziegel (2017), "Elicitability and backtesting: perspectives for banking
    regulation", Annals of Applied Statistics 11, 1833-1874.

    Examples
    --------
    >>> import numpy as np
    >>> from segvol import ShortfallCalibrationTest
    >>> returns = np.random.default_rng(0).normal(0, 1.3, 2000)
    >>> frame = np.c_[returns, np.full((2000, 2), [1.96, 2.34])]
    >>> ShortfallCalibrationTest(0.975).fit(frame).reject_
    True
    """

    _parameter_constraints: ClassVar[dict[str, Sequence[object]]] = {
        **ShortfallTest._parameter_constraints,
        "p_value": [StrOptions({"asymptotic", "simulated"})],
    }

    def __init__(
        self,
        confidence: float | None = None,
        significance: float = 0.05,
        p_value: str = "asymptotic",
        random_state: Seed = 0,
    ) -> None:
        super().__init__(confidence, significance, random_state)
        self.p_value = p_value

    def _test(self, record: Record, panel: Panel) -> tuple[float, float]:
        signed = _observed(_calibration, record)
        simulates = self.p_value == "simulated" or record.breaches.sum() < 2
        if not simulates or _is_below_var(record):
            return chi_squared(abs(signed), 2)
        # The null distribution is skewed: samples with few breaches give far larger statistics. So
        # only draws of the observed sign are compared, or too low a shortfall would pass.
        drawn = self._simulated(_calibration, record)
        return abs(signed), _chance_of(abs(signed), np.abs(drawn[(drawn > 0) == (signed > 0)]))


def _calibration(record: Record, days: IntArray, beyond: FloatArray, total: Total) -> FloatArray:
    """n m' Ω⁻¹ m for u = tail - breach and v = VaR - shortfall + loss beyond the VaR / tail.

    It has the sign of v's mean, which is positive if the risk is understated.
    """
    n_days, tail = len(record.returns), record.tail
    quiet = record.value_at_risk - record.shortfall
    count, extra = total(np.ones(len(days))), beyond / tail
    u, v = n_days * tail - count, quiet.sum() + total(extra)
    uu = tail**2 * (n_days - count) + (1 - tail) ** 2 * count
    vv = (quiet**2).sum() + total(extra * (2 * quiet[days] + extra))
    uv = tail * v - total(quiet[days] + extra)
    left = vv - uv**2 / uu
    wald = u**2 / uu + (v - u * uv / uu) ** 2 / np.where(left > 1e-10 * vv, left, np.inf)
    return np.copysign(wald, v)


class ExceedanceResidualTest(ShortfallTest):
    """Is the loss on breach days larger than the shortfall? McNeil and Frey's test, on one side.

    The statistic is the t statistic of return plus shortfall on those days, and its p-value is
    bootstrapped. It needs two different breaches; else it is 0, with a p-value of 1 and a warning.

    Parameters
    ----------
    confidence, significance, random_state
        As in :class:`AcerbiSzekelyTest`.

    References
    ----------
    A. J. McNeil and R. Frey (2000), "Estimation of tail-related risk measures for heteroscedastic
    financial time series: an extreme value approach", Journal of Empirical Finance 7, 271-300.

    Examples
    --------
    >>> import numpy as np
    >>> from segvol import ExceedanceResidualTest
    >>> returns = np.random.default_rng(0).standard_t(3, 2000)
    >>> frame = np.c_[returns, np.full((2000, 2), [3.18, 3.6])]
    >>> ExceedanceResidualTest(0.975).fit(frame).reject_
    True
    """

    def _test(self, record: Record, panel: Panel) -> tuple[float, float]:
        residuals = (record.returns + record.shortfall)[record.breaches]
        if len(np.unique(residuals)) < 2:
            tell(
                f"The exceedance residuals cannot be tested: that takes two different breaches, "
                f"and there are {len(residuals)}. Its p-value is given as 1",
                BacktestWarning,
            )
            return 0.0, 1.0
        rng, size = as_generator(self.random_state), len(residuals)
        observed, step = float(_t_statistics(residuals[None])[0]), _BREACHES_AT_ONCE // size + 1
        drawn = np.concatenate(
            [
                _t_statistics(rng.choice(residuals - residuals.mean(), (count, size)))
                for count in np.diff([*range(0, N_SIMULATIONS, step), N_SIMULATIONS])
            ]
        )
        return observed, float((1 + (drawn <= observed).sum()) / (1 + N_SIMULATIONS))


def _t_statistics(samples: FloatArray) -> FloatArray:
    spreads = np.maximum(samples.std(axis=1, ddof=1), 1e-12 * np.abs(samples).max())
    return samples.mean(axis=1) / spreads * np.sqrt(samples.shape[1])
