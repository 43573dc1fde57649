"""From the attributes that 0.1.0 and 0.2.0 pickled to format 3."""

from collections.abc import Callable

import numpy as np

from segvol._stored import State

# Parameters that a release lacked, with the values that stand for what it did.
_ADDED: dict[str, State] = {
    "DoubleCusumSegmenter": {"memory": None},
    "GarchResidualTransformer": {"toward": "omega", "n_jobs": None},
    "ProxyImputer": {"differences": None},
    "StressVaR": {"rank_by": None, "quantile": "linear", "imputer": None, "floor": "auto"},
    "TrafficLightTest": {"window": None},
}
_PANEL = "values", "index", "columns", "container"
_TEST = "start", "stop", "split", "view", "statistic", "threshold", "p_value", "accepted"


def to_format_3(kinds: list[str], attributes: State) -> State:
    """The stored state of an estimator whose class and bases are named by ``kinds``."""
    state = dict(attributes)
    for kind in kinds:
        state = _ADDED.get(kind, {}) | state
        if kind in _UPGRADES and "n_features_in_" in state:
            _UPGRADES[kind](state)
    parameters = {name: state.pop(name) for name in list(state) if "_" not in (name[0], name[-1])}
    return {"format": 3, "parameters": parameters, "fitted": state}


def _panel(panel: object) -> State:
    return {name: vars(panel)[name] for name in _PANEL}


def _garch(state: State) -> None:
    state["_model"] = vars(state["_model"])


def _markowitz(state: State) -> None:
    state["_training"] = _panel(state["_training"])


def _dcc(state: State) -> None:
    state["_training"], state["_garch"] = _panel(state["_training"]), vars(state["_garch"])


def _imputer(state: State) -> None:
    state["_training"], state["_differences"] = _panel(state["_training"]), []
    state["_models"] = {asset: vars(model) for asset, model in state["_models"].items()}


def _threshold(state: State) -> None:
    statistic = state["_statistic"]
    is_ours = type(statistic).__name__ == "Statistic"
    state["_margin"] = statistic.margin if is_ours else 0
    state["_statistic"] = None if is_ours else statistic


def _segmenter(state: State) -> None:
    state["_tests"] = [tuple(vars(test)[name] for name in _TEST) for test in state["_tests"]]
    state["_signs"], state["_regimes"] = state.pop("_statistic").signs, None
    state["tests_"] = state["tests_"].assign(stage="double_cusum")


def _stress_var(state: State) -> None:
    facts = _facts_of_2(state) if "_forecaster" in state else _facts_of_1(state)
    holdings, period = facts.pop("holdings"), state["stress_period_"]
    segments = state["periods_"].drop("stress", errors="ignore")
    facts["bounds"], facts["span"] = [0, *segments["n_days"].cumsum().tolist()], None
    if period is not None:
        days = facts["rows"]["index"]
        start = int(period[0] if days is None else np.argmax(days == period[0]))
        facts["span"] = start, start + int(state["periods_"].loc["stress", "n_days"])
    table = None if holdings.table is None else _panel(holdings.table)
    book = state["portfolio"] if type(state["portfolio"]).__name__ == "Book" else None
    facts["holdings"] = {"weights": holdings.fixed, "table": table, "book": book}
    state["_facts"] = facts | {"methods": None, "parameters": None}
    state["notices_"] = []


def _facts_of_1(state: State) -> State:
    method, rows = state.pop("_method"), _panel(state.pop("_training"))
    model = vars(method).get("model")
    settings = {
        "method": "historical" if model is None else "dcc",
        "confidence": method.confidence,
        "quantile": "linear",
        "horizon": state["horizon"],
        "window": getattr(method, "window", state["window"]),
        "root": getattr(method, "root", state["root"]),
        "covariance": (model or method).covariance,
        "rank_by": "var_95",
        "min_stress_days": state["min_stress_days"],
        "floors": False,
        "is_given": not isinstance(state["period"], str),
    }
    every = np.ones(rows["values"].shape[1], bool)
    state["imputer_"] = None
    return {
        "settings": settings,
        "rows": rows,
        "filled": None,
        "imputer": None,
        "holdings": state.pop("_holdings"),
        "tested": True,
        "dcc_models": [] if model is None else [(model, every)],
    }


def _facts_of_2(state: State) -> State:
    forecaster, selection = state.pop("_forecaster"), state.pop("_selection")
    history, own = forecaster.history, forecaster.methods[0]
    names = {"Restated": "historical", "Replay": "replay", "Filtered": "filtered"}
    settings = vars(own.tail) | {
        "method": names.get(type(own).__name__, "dcc"),
        "window": own.window,
        "root": getattr(own.stress, "root", state["root"]),
        "covariance": getattr(own.stress, "estimator", state["covariance"]),
        "rank_by": selection.severity.name,
        "min_stress_days": selection.min_days,
        "floors": len(forecaster.methods) > 1,
        "is_given": not isinstance(state["period"], str),
    }
    filled = history.moves.copy()
    filled[:, history.compounds] = np.expm1(filled[:, history.compounds])
    given = history.given.values
    return {
        "settings": settings,
        "rows": _panel(history.given),
        "filled": np.where(np.isnan(given), filled, given) if history.is_imputed else None,
        "imputer": history.imputer,
        "holdings": forecaster.holdings,
        "tested": selection.tested,
        "dcc_models": [(m.model, m.assets) for m in forecaster.methods if hasattr(m, "model")],
    }


_UPGRADES: dict[str, Callable[[State], None]] = {
    "BootstrapThreshold": _threshold,
    "DccGarch": _dcc,
    "DoubleCusumSegmenter": _segmenter,
    "GarchResidualTransformer": _garch,
    "MarkowitzRebalancer": _markowitz,
    "ProxyImputer": _imputer,
    "StressVaR": _stress_var,
}
