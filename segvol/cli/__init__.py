"""The ``segvol`` command."""

from segvol.cli._main import main

__all__ = ["main"]
