"""Watching for the start of a crisis."""

from segvol._estimators.homes import publish
from segvol.monitoring._monitor import StressMonitor

__all__ = ["StressMonitor"]
publish(__name__)
