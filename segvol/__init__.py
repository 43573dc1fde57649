"""Breaks in the volatility and correlation of many assets, and stressed Value-at-Risk."""

import importlib
from typing import TYPE_CHECKING, Any

from segvol import _stored  # noqa: F401
from segvol._version import __version__

# Each name loads on first use, so that the command starts at once.
_HOMES = {
    "backtests": "AcerbiSzekelyTest ChristoffersenTest DQTest ExceedanceResidualTest KupiecTest "
    "ShortfallCalibrationTest TrafficLightTest backtest backtest_shortfall",
    "covariance": "DccGarch NonlinearShrinkage",
    "daily": "RiskLog",
    "garch": "GarchResidualTransformer",
    "io": "read_book read_books read_prices read_returns",
    "monitoring": "StressMonitor",
    "pipeline": "RiskPipeline make_risk_pipeline",
    "portfolio": "Book MarkowitzRebalancer",
    "preprocessing": "CorrelationFilter DataWarning ProxyImputer Winsorizer log_returns",
    "risk": "StressVaR walk_forward",
    "segmentation": "BootstrapThreshold CalibratedSegmenter ChangePointAdapter ConsensusSegmenter "
    "DoubleCusumSegmenter EpisodeSegmenter PairPanel RegimeSegmenter describe_changes "
    "make_detector make_paper_detector",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}
_MODULES = ["datasets", "exceptions", "metrics", "model_selection", "plot", "protocols", "testing"]
__all__ = ["__version__", *sorted(_HOME_OF), *_MODULES]

if TYPE_CHECKING:
    from segvol import (  # noqa: F401
        datasets,
        exceptions,
        metrics,
        model_selection,
        plot,
        protocols,
        testing,
    )
    from segvol.backtests import *  # noqa: F403
    from segvol.covariance import *  # noqa: F403
    from segvol.daily import *  # noqa: F403
    from segvol.garch import *  # noqa: F403
    from segvol.io import *  # noqa: F403
    from segvol.monitoring import *  # noqa: F403
    from segvol.pipeline import *  # noqa: F403
    from segvol.portfolio import *  # noqa: F403
    from segvol.preprocessing import *  # noqa: F403
    from segvol.risk import *  # noqa: F403
    from segvol.segmentation import *  # noqa: F403


def __getattr__(name: str) -> Any:
    if name in (*_HOMES, *_MODULES, "report"):
        return importlib.import_module(f"segvol.{name}")
    if name not in _HOME_OF:
        raise AttributeError(f"module 'segvol' has no attribute {name!r}")
    found = globals()[name] = getattr(importlib.import_module(f"segvol.{_HOME_OF[name]}"), name)
    return found


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
