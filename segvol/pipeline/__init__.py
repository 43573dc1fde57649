"""Flat lists of parts, nested into a Pipeline that works."""

from segvol.pipeline._nesting import make_risk_pipeline
from segvol.pipeline._risk_pipeline import RiskPipeline

__all__ = ["RiskPipeline", "make_risk_pipeline"]
