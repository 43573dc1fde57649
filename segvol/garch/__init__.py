"""Fitting, filtering and simulating GARCH models."""

from segvol.garch._transformer import GarchResidualTransformer

__all__ = ["GarchResidualTransformer"]
