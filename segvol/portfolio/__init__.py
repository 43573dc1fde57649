"""Portfolio weights."""

from segvol.portfolio._markowitz import MarkowitzRebalancer

__all__ = ["MarkowitzRebalancer"]
