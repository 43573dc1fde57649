"""Market-wide regimes, by penalised likelihood."""

from segvol.segmentation.regimes._search import Regimes, find_regimes
from segvol.segmentation.regimes._segmenter import RegimeSegmenter

__all__ = ["RegimeSegmenter", "Regimes", "find_regimes"]
