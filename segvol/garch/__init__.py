"""Fitting, filtering and simulating GARCH models."""

from segvol._estimators.homes import publish
from segvol.garch._transformer import GarchResidualTransformer

__all__ = ["GarchResidualTransformer"]
publish(__name__)
