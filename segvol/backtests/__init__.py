"""Backtests of a Value-at-Risk and of an expected shortfall."""

from segvol.backtests._base import Backtest as Backtest
from segvol.backtests._christoffersen import ChristoffersenTest
from segvol.backtests._dq import DQTest
from segvol.backtests._input import backtest_panel as backtest_panel
from segvol.backtests._input import is_breach as is_breach
from segvol.backtests._input import pair_up as pair_up
from segvol.backtests._input import read_record as read_record
from segvol.backtests._kupiec import KupiecTest
from segvol.backtests._shortfall import (
    AcerbiSzekelyTest,
    ExceedanceResidualTest,
    ShortfallCalibrationTest,
)
from segvol.backtests._table import backtest, backtest_shortfall
from segvol.backtests._table import usual_tests as usual_tests
from segvol.backtests._traffic_light import TrafficLightTest
from segvol.backtests._traffic_light import add_on as add_on
from segvol.backtests._traffic_light import zones as zones

__all__ = [
    "AcerbiSzekelyTest",
    "ChristoffersenTest",
    "DQTest",
    "ExceedanceResidualTest",
    "KupiecTest",
    "ShortfallCalibrationTest",
    "TrafficLightTest",
    "backtest",
    "backtest_shortfall",
]
