"""Backtests of a Value-at-Risk, one test a file."""

from segvol.backtests._christoffersen import ChristoffersenTest
from segvol.backtests._dq import DQTest
from segvol.backtests._kupiec import KupiecTest
from segvol.backtests._table import backtest
from segvol.backtests._traffic_light import TrafficLightTest

__all__ = ["ChristoffersenTest", "DQTest", "KupiecTest", "TrafficLightTest", "backtest"]
