"""A fitted ``StressVaR`` of 0.1.0, rebuilt around today's forecaster."""

from typing import Any

import numpy as np

from segvol.preprocessing import ProxyImputer
from segvol.risk._forecaster import Forecaster, position_of
from segvol.risk._history import History
from segvol.risk._periods import Severity
from segvol.risk._scenarios import GaussianDcc as Dcc
from segvol.risk._scenarios import Method, Restated
from segvol.risk._selection import Selection
from segvol.risk._stress import Stress
from segvol.risk._tails import Tail


class HistoricalSimulation:
    """Takes the fields of the class of that name."""


class GaussianDcc:
    """Takes the fields of the class of that name."""


def upgrade(model: Any) -> None:
    """Keep the stored period, segments, weights and parts, and add the attributes that are new."""
    old, holdings, panel = (vars(model).pop(name) for name in ("_method", "_holdings", "_training"))
    n_assets, segments = len(panel.assets), model.periods_.drop("stress", errors="ignore")
    history = History.fit(panel, holdings.may_hold, np.zeros(n_assets, bool), ProxyImputer())
    tail, span, stress = Tail(old.confidence, "linear", model.horizon), None, None
    estimator = vars(old).get("model", old).covariance
    if model.stress_period_ is not None:
        start = int(np.argmax(panel.days == model.stress_period_[0]))
        span = start, start + int(model.periods_.loc["stress", "n_days"])
        stress = Stress(
            panel.values[slice(*span)], estimator, getattr(old, "root", model.root), False
        )
    method: Method = Restated(tail, getattr(old, "window", model.window), stress)
    if isinstance(old, GaussianDcc):
        method = Dcc(tail, model.window, stress, vars(old)["model"], np.ones(n_assets, bool))
    model._forecaster = Forecaster(history, holdings, (method,))

    try:
        latest = holdings.after(panel)
    except ValueError:
        latest = np.full(n_assets, np.nan)
    latest = latest if np.isfinite(latest).all() else np.full(n_assets, 1 / n_assets)
    severity = Severity.of("var_95", panel.values, position_of(latest, history.compounds), tail)
    bounds = [0, *segments["n_days"].cumsum().tolist()]
    selection = Selection(panel, severity.outcomes, severity, bounds, True, model.min_stress_days)
    model._selection, model.imputer_, model.proxied_share_ = selection, None, 0.0
    model.episodes_, model.candidates_ = (
        selection.episode_table(),
        selection.candidate_table(span, not isinstance(model.period, str)),
    )
