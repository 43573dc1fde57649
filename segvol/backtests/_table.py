"""All the backtests in one table."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.pipeline import make_pipeline

from segvol._estimators.copies import copy_of
from segvol._typing import Table
from segvol.backtests._base import Backtest
from segvol.backtests._christoffersen import ChristoffersenTest
from segvol.backtests._dq import DQTest
from segvol.backtests._input import pair_up
from segvol.backtests._kupiec import KupiecTest
from segvol.backtests._shortfall import (
    AcerbiSzekelyTest,
    ExceedanceResidualTest,
    ShortfallCalibrationTest,
)
from segvol.backtests._traffic_light import TrafficLightTest

_USUAL_SIGNIFICANCE = 0.05


def backtest(
    returns: Table,
    value_at_risk: Table = None,
    confidence: float | None = None,
    *,
    significance: float = 0.05,
    exact: bool = False,
    window: int | None = 250,
    tests: Mapping[str, BaseEstimator] | Iterable[BaseEstimator] | None = None,
) -> pd.DataFrame:
    """Run every backtest of a VaR.

    Parameters
    ----------
    returns : Series or array
        The portfolio's returns; or, without ``value_at_risk``, the output of
        ``StressVaR.transform``.
    value_at_risk : Series, array or float
        Positive, and labelled with the day that it covers. Two dated Series are aligned by date.
    confidence : float, optional
        0.99, unless the output of ``StressVaR.transform`` says otherwise.
    significance : float
    exact : bool
        Exact or simulated p-values in place of asymptotic ones, which reject too often.
    window : int or None
        The latest days that the traffic light judges. ``None`` pools all days.
    tests : list or dict of estimators, optional
        Run these in place of the usual six; a dict names their rows. One of your own needs a
        ``fit``, which is given the table and sets ``p_value_``, and perhaps ``statistic_``.

    Returns
    -------
    DataFrame
        A row for each test: ``statistic``, ``p_value``, ``reject``, ``n_breaches``,
        ``expected_breaches``, ``n_days`` and, for the traffic light, ``zone``.

    Examples
    --------
    >>> import numpy as np
    >>> from segvol import backtest
    >>> returns = np.random.default_rng(0).normal(size=1000)
    >>> backtest(returns, 1.0).loc["traffic_light", "zone"]
    'red'
    """
    if value_at_risk is None and len(getattr(returns, "shape", ())) != 2:
        raise ValueError("Give value_at_risk as well, or the whole output of StressVaR.transform.")
    table = returns if value_at_risk is None else pair_up(returns, value_at_risk)
    named = usual_tests(exact, window) if tests is None else _named(tests)
    return _run(named, table, confidence, significance)


def usual_tests(exact: bool, window: int | None = 250) -> dict[str, Backtest]:
    """The six of :func:`backtest`, by name."""
    counted, drawn = ("exact", "simulated") if exact else ("asymptotic", "asymptotic")
    return {
        "kupiec_pof": KupiecTest("pof", p_value=counted),
        "kupiec_tff": KupiecTest("tff", p_value=counted),
        "christoffersen_independence": ChristoffersenTest("independence", p_value=drawn),
        "christoffersen_conditional_coverage": ChristoffersenTest(p_value=drawn),
        "dq": DQTest(p_value=drawn),
        "traffic_light": TrafficLightTest(window=window),
    }


def backtest_shortfall(
    frame: Table,
    confidence: float | None = None,
    *,
    significance: float = 0.05,
    exact: bool = False,
) -> pd.DataFrame:
    """Run the three tests of expected shortfall.

    Parameters
    ----------
    frame : table
        From ``StressVaR.transform`` or ``walk_forward``; or the columns return, VaR and shortfall.
    confidence, significance
        As for :func:`backtest`, whose columns the result has.
    exact : bool
        Simulate the calibration test's p-value, as a sample below some thousands of days needs.

    Returns
    -------
    DataFrame
        A row for each test.

    Examples
    --------
    >>> import numpy as np
    >>> from segvol import backtest_shortfall
    >>> returns = np.random.default_rng(0).normal(0, 1.5, 1000)
    >>> backtest_shortfall(np.c_[returns, np.full((1000, 2), [2.33, 2.67])])["reject"].tolist()
    [True, True, True]
    """
    tests: dict[str, Backtest] = {
        "acerbi_szekely": AcerbiSzekelyTest(),
        "shortfall_calibration": ShortfallCalibrationTest(
            p_value="simulated" if exact else "asymptotic"
        ),
        "exceedance_residuals": ExceedanceResidualTest(),
    }
    return _run(tests, frame, confidence, significance)


def _named(
    tests: Mapping[str, BaseEstimator] | Iterable[BaseEstimator],
) -> dict[str, BaseEstimator]:
    """Copies, under their names in a Pipeline unless they have others."""
    listed = [tests] if hasattr(tests, "fit") else tests
    if not (listed := dict(listed) if isinstance(listed, Mapping) else list(listed)):
        raise ValueError("tests is empty; leave it out for the usual ones.")
    named = listed if isinstance(listed, dict) else dict(make_pipeline(*listed).steps)
    for test in named.values():
        if isinstance(test, type) or not hasattr(test, "fit"):
            raise TypeError(f"tests must hold estimators, such as KupiecTest(), and not {test!r}.")
    return {name: copy_of(test) for name, test in named.items()}


def _run(
    tests: dict[str, BaseEstimator], table: Table, confidence: float | None, significance: float
) -> pd.DataFrame:
    rows = []
    for name, test in tests.items():
        if confidence is not None and getattr(test, "confidence", confidence) is None:
            test.confidence = confidence
        if isinstance(test, Backtest):
            if confidence not in (None, test.confidence):
                raise ValueError(f"{name} has confidence={test.confidence}, and not {confidence}.")
            if test.significance == _USUAL_SIGNIFICANCE:
                test.significance = significance
            counts = test.fit(table)
        else:
            counts = KupiecTest(confidence=confidence).fit(table)
            test.fit(counts.transform(table))
            if not hasattr(test, "p_value_"):
                raise TypeError(f"{type(test).__name__}.fit must set p_value_.")
        rows.append(
            {
                "statistic": getattr(test, "statistic_", np.nan),
                "p_value": test.p_value_,
                "reject": getattr(test, "reject_", bool(test.p_value_ < significance)),
                "n_breaches": counts.n_breaches_,
                "expected_breaches": round(counts.n_days_ * (1 - counts.confidence_), 9),
                "n_days": counts.n_days_,
                "zone": getattr(test, "zone_", ""),
            }
        )
    return pd.DataFrame(rows, pd.Index(list(tests), name="test"))
