"""Breaks in the volatility and correlation of many assets, and stressed Value-at-Risk."""

from segvol import datasets, metrics, plot, protocols
from segvol._version import __version__
from segvol.backtests import ChristoffersenTest, DQTest, KupiecTest, TrafficLightTest, backtest
from segvol.covariance import DccGarch, NonlinearShrinkage
from segvol.garch import GarchResidualTransformer
from segvol.io import read_prices, read_returns
from segvol.portfolio import MarkowitzRebalancer
from segvol.preprocessing import CorrelationFilter, DataWarning, Winsorizer, log_returns
from segvol.risk import StressVaR
from segvol.segmentation import (
    BootstrapThreshold,
    ChangePointAdapter,
    DoubleCusumSegmenter,
    PairPanel,
    describe_changes,
    make_detector,
    make_paper_detector,
)

__all__ = [
    "BootstrapThreshold",
    "ChangePointAdapter",
    "ChristoffersenTest",
    "CorrelationFilter",
    "DQTest",
    "DataWarning",
    "DccGarch",
    "DoubleCusumSegmenter",
    "GarchResidualTransformer",
    "KupiecTest",
    "MarkowitzRebalancer",
    "NonlinearShrinkage",
    "PairPanel",
    "StressVaR",
    "TrafficLightTest",
    "Winsorizer",
    "__version__",
    "backtest",
    "datasets",
    "describe_changes",
    "log_returns",
    "make_detector",
    "make_paper_detector",
    "metrics",
    "plot",
    "protocols",
    "read_prices",
    "read_returns",
]
