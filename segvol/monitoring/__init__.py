"""Watching for the start of a crisis."""

from segvol.monitoring._evidence import alarm_starts as alarm_starts
from segvol.monitoring._monitor import StressMonitor

__all__ = ["StressMonitor"]
