"""Watching for the start of a crisis."""

from segvol.monitoring._monitor import StressMonitor

__all__ = ["StressMonitor"]
