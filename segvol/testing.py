"""A check for the authors of plug-ins."""

import copy
from collections.abc import Callable
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.stats import binom
from sklearn.base import BaseEstimator
from sklearn.pipeline import make_pipeline

from segvol import protocols
from segvol._estimators.copies import copy_of
from segvol._estimators.hooks import prepare
from segvol._estimators.seeds import seed_parts
from segvol._input.notices import collecting
from segvol._input.panel import as_panel
from segvol._roles import protocol_of
from segvol._typing import FloatArray
from segvol.datasets import Regime, simulate_garch_panel, simulate_market_null
from segvol.segmentation import DoubleCusumSegmenter, fit_breaks, tests_breaks

__all__ = ["check_part"]

_N_DAYS, _N_TRAINING, _N_ASSETS = 900, 600, 4
_N_NULL_MARKETS = 20
# From each of these later rows on, the returns are changed, to see who looks ahead.
Output = TypeVar("Output")
_CHANGED_FROM = (0, 1, 20, 21, 63, 150, 299)


def check_part(part: object, protocol: type | None = None) -> None:
    """Try a plug-in on a simulated market, and raise if it breaks its protocol.

    It checks the shapes of the results, that the input is left alone, that a copy gives the same
    results, and that nothing looks ahead but a segmenter. A part that draws random numbers needs
    a seed, unless it has a ``random_state`` to be set.

    A threshold, a transformer, and a segmenter with ``tests_breaks = True`` are also tried on 20
    markets without a break, and must not find too many. That takes a few seconds.

    Parameters
    ----------
    part : object
        Unfitted. It is copied, and left as it is.
    protocol : a class of :mod:`segvol.protocols`, optional
        By default it is told from the part's methods.

    Raises
    ------
    AssertionError
        Names the rule that is broken.
    TypeError
        If the part lacks the methods of a protocol.

    Examples
    --------
    >>> from segvol.testing import check_part
    >>> class Peeks:
    ...     def fit(self, X):
    ...         return self
    ...     def predict(self, X):
    ...         return (X > 0) / 4
    >>> check_part(Peeks())
    Traceback (most recent call last):
    AssertionError: Peeks looks ahead: the weights of a day change with the returns of that day ...
    """
    protocol = protocol or _protocol_of(part)
    if protocol not in _TRIALS:
        raise TypeError(f"protocol must be one of segvol.protocols, not {protocol!r}.")
    if protocol is not protocols.View:
        protocols.require(part, protocol, "part")
    trial = _Trial(part)
    with collecting(quiet=True):
        first = _TRIALS[protocol](trial)
        trial.demand(
            _same(first, _TRIALS[protocol](trial)),
            "gives other results when a copy is fitted to the same data. Give it a seed",
        )
        _try_false_alarms(trial, protocol)


class _Trial:
    """One part, and the market on which it is tried."""

    def __init__(self, part: object) -> None:
        self.part = part
        calm, crisis = Regime(2e-5, 0.05, 0.75, 0.2), Regime(3e-4, 0.05, 0.75, 0.6)
        regimes, breaks = [calm, crisis, calm], [200, 380]
        panel = simulate_garch_panel(_N_DAYS, _N_ASSETS, regimes, breaks, random_state=0)
        days = pd.bdate_range("2020-01-01", periods=_N_DAYS)
        market = pd.DataFrame(panel.returns, days, list("ABCD"))
        self.training, self.later = market[:_N_TRAINING], market[_N_TRAINING:]

    def demand(self, holds: object, fault: str) -> None:
        if not holds:
            name = getattr(self.part, "__name__", type(self.part).__name__)
            raise AssertionError(f"{name} {fault}.")

    def fresh(self) -> BaseEstimator:
        """A copy, as segvol makes one."""
        try:
            part = copy_of(self.part)
        except Exception as error:
            self.demand(False, f"cannot be cloned: {error}")
        return seed_parts(part, 0)

    def call(self, method: Callable[..., Output], *inputs: object, **named: object) -> Output:
        given = copy.deepcopy(inputs)
        result = method(*given, **named)
        name = getattr(method, "__name__", "its call")
        self.demand(all(map(_same, given, inputs)), f"changes its input in {name}")
        return result

    def fitted(self, *inputs: object, **named: object) -> BaseEstimator:
        part = self.fresh()
        self.call(part.fit, *inputs, **named)
        return part

    def demand_shape(self, result: ArrayLike, shape: tuple[int, ...], what: str) -> FloatArray:
        self.demand(np.shape(result) == shape, f"gives {what} of {np.shape(result)}, not {shape}")
        return np.asarray(result)

    def demand_no_look_ahead(self, method: str, lag: int, fault: str) -> None:
        """A row's result may depend on the rows up to ``lag`` before it."""
        part = self.fitted(self.training)
        usual = np.asarray(self.call(getattr(copy.deepcopy(part), method), self.later))
        for row in _CHANGED_FROM:
            changed = self.later.copy()
            changed.iloc[row:] *= [-2, 3, -0.5, -1]
            other = np.asarray(getattr(copy.deepcopy(part), method)(changed))
            self.demand(_same(usual[: row + lag], other[: row + lag]), f"looks ahead: {fault}")


def _same(first: object, second: object) -> bool:
    if first is None or second is None:
        return first is second
    first, second = np.asarray(first, dtype=float), np.asarray(second, dtype=float)
    return first.shape == second.shape and np.allclose(first, second, 1e-7, 1e-12, equal_nan=True)


def _try_transformer(trial: _Trial) -> FloatArray:
    output = np.asarray(trial.call(trial.fitted(trial.training).transform, trial.later))
    trial.demand(output.ndim == 2, f"must give a table, and gives the shape {output.shape}")
    trial.demand_shape(output[:, 0], (len(trial.later),), "columns")
    trial.demand_no_look_ahead("transform", 0, "a day's output changes with later days' returns")
    return output


def _try_portfolio(trial: _Trial) -> FloatArray:
    part = trial.fitted(trial.training)
    if hasattr(part, "weights_"):
        return trial.demand_shape(part.weights_, (_N_ASSETS,), "weights_")
    weights = trial.call(part.predict, trial.later)
    weights = trial.demand_shape(weights, trial.later.shape, "weights")
    fault = "the weights of a day change with the returns of that day or of later ones"
    trial.demand_no_look_ahead("predict", 1, fault)
    return weights


def _try_segmenter(trial: _Trial) -> FloatArray:
    labels = trial.call(trial.fresh().fit_predict, trial.training)
    return pd.factorize(trial.demand_shape(np.ravel(labels), (_N_TRAINING,), "labels"))[0]


def _try_view(trial: _Trial) -> FloatArray:
    scores = trial.call(trial.fresh(), trial.training.to_numpy())
    scores = trial.demand_shape(scores, (_N_TRAINING - 1,), "scores")
    trial.demand((scores >= 0).all(), "gives scores that are negative or NaN")
    return scores


def _try_threshold(trial: _Trial) -> list[float]:
    def statistic(rows: FloatArray) -> float:
        return float(np.abs(rows).max())

    part = trial.fitted(trial.training.to_numpy(), statistic=statistic)
    sizes = (0.0, statistic(trial.training.to_numpy()), 1e9)
    chances, verdicts = [part.p_value(s) for s in sizes], [bool(part.predict(s)) for s in sizes]
    in_range = all(np.isnan(chance) or 0 <= chance <= 1 for chance in chances)
    trial.demand(in_range, f"gives the p-values {chances}, which are not chances")
    steady = verdicts == sorted(verdicts) and not (np.diff(chances) > 0).any()
    trial.demand(steady, "takes a larger statistic for less of a break")
    return [*chances, *verdicts]


def _try_covariance(trial: _Trial) -> FloatArray:
    part = trial.fitted(trial.training.to_numpy())
    trial.demand(hasattr(part, "covariance_"), "sets no covariance_ in fit")
    matrix = trial.demand_shape(part.covariance_, (_N_ASSETS, _N_ASSETS), "a covariance_")
    trial.demand(np.allclose(matrix, matrix.T), "gives a covariance_ that is not symmetric")
    variances = np.linalg.eigvalsh(matrix)
    trial.demand(variances[0] > -1e-9 * variances[-1], "gives a portfolio a variance below zero")
    return matrix


def _try_method(trial: _Trial) -> FloatArray:
    past, sizes, tables = trial.training.to_numpy(), np.array([2.0, 1.0, 1.0, -1.0]), []
    for stress in (past[200:380], None):
        part = trial.fresh()
        nothing = np.zeros(_N_ASSETS, bool)
        settings = {"window": 250, "root": "portfolio", "covariance": None, "mixes_units": False}
        prepare(
            part,
            **settings,
            training=past.copy(),
            compounds=nothing,
            priced=nothing,
            assets=trial.training.columns,
        )
        trial.call(part.fit, stress)
        for horizon in (1, 10):
            table = np.asarray(trial.call(part.scenarios, past, sizes, horizon))
            trial.demand_shape(table, (max(len(table), 1), _N_ASSETS), "scenarios")
            trial.demand(np.isfinite(table).all(), "gives scenarios that are not finite")
            tables.append(table)
    return np.vstack(tables)


def _try_rule(trial: _Trial) -> list[int]:
    profits, spans = trial.training.sum(axis=1), []
    for points in ([200, 380], []):
        part, support = trial.fresh(), pd.Series(1.0, np.array(points, np.int64))
        measure = {"rank_by": "var_95", "confidence": 0.95, "quantile": "linear", "horizon": 1}
        prepare(
            part,
            min_stress_days=125,
            **measure,
            horizon_profits=profits.to_numpy(copy=True),
            support=support,
        )
        span = trial.call(part.choose, profits, np.array(points, np.int64))
        first, last = trial.demand_shape(span, (2,), "a span")
        are_rows = np.asarray(span).dtype.kind in "iu" and 0 <= first <= last < len(profits)
        trial.demand(are_rows, f"gives {span}, not the first and last of {len(profits)} rows")
        spans += [first, last]
    return spans


_TRIALS: dict[type, Callable[[_Trial], object]] = {
    protocols.VaRMethod: _try_method,
    protocols.PeriodRule: _try_rule,
    protocols.Threshold: _try_threshold,
    protocols.Segmenter: _try_segmenter,
    protocols.Portfolio: _try_portfolio,
    protocols.Transformer: _try_transformer,
    protocols.CovarianceEstimator: _try_covariance,
    protocols.View: _try_view,
}


def _protocol_of(part: object) -> type:
    if (protocol := protocol_of(part)) is None:
        raise TypeError(
            f"{type(part).__name__} has the methods of none of segvol.protocols, or fails on a "
            f"simulated market. Name its protocol, to see which."
        )
    return protocol


def _try_false_alarms(trial: _Trial, protocol: type) -> None:
    """A part that decides what is a break must seldom find one where there is none."""
    part = trial.fresh()
    detector: protocols.Segmenter = part
    first_split = DoubleCusumSegmenter(
        part, "log_volatility", None, 30, 1, random_state=0, search="binary", first_stage=None
    )
    if protocol is protocols.Threshold:
        detector, remedy = first_split, "Its null model must let volatility cluster"
    elif protocol is protocols.Transformer and _gives_returns(trial):
        detector = make_pipeline(part, DoubleCusumSegmenter(random_state=0))
        remedy = (
            "The segmenter's null model does not fit its output. Pass it as the segmenter's "
            "transformer=, or put the whole Pipeline in a CalibratedSegmenter"
        )
    elif protocol is protocols.Segmenter and tests_breaks(part):
        remedy = "Put it in a CalibratedSegmenter, or leave out tests_breaks"
    else:
        return
    level = getattr(part, "alpha", None)
    level = level if protocol is not protocols.Transformer and isinstance(level, float) else 0.05
    # So many alarms happen once in a hundred checks, to a part that keeps to 1.5 times its level.
    most = int(binom.ppf(0.99, _N_NULL_MARKETS, min(1.5 * max(level, 0.05), 1)))
    n_alarms = 0
    for seed in range(_N_NULL_MARKETS):
        rows = simulate_market_null(1000, 10, factor_garch=seed % 4 == 3, random_state=seed).returns
        market = pd.DataFrame(
            0.01 * rows, pd.bdate_range("2020-01-01", periods=len(rows)), list("ABCDEFGHIJ")
        )
        n_alarms += len(fit_breaks(copy_of(detector), as_panel(market))) > 0
        trial.demand(
            n_alarms <= most,
            f"gives too many false alarms: breaks in {n_alarms} of {seed + 1} markets that have "
            f"none. {remedy}",
        )


def _gives_returns(trial: _Trial) -> bool:
    """Whether a transformer's output is for a segmenter: signed series, and no risk figures."""
    if hasattr(trial.part, "scenarios"):
        return False
    output = np.asarray(trial.fitted(trial.training).transform(trial.later), dtype=float)
    return bool(((output < 0).any(axis=0) & (output > 0).any(axis=0)).all())
