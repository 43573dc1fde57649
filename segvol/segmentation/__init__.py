"""Views, the double CUSUM scan, the search for several breaks, and thresholds."""

from segvol._estimators.homes import publish
from segvol.segmentation._adapter import ChangePointAdapter
from segvol.segmentation._consensus import ConsensusSegmenter
from segvol.segmentation._describe import describe_changes
from segvol.segmentation._detectors import make_detector, make_paper_detector
from segvol.segmentation._episodes import EpisodeSegmenter
from segvol.segmentation._pair_panel import PairPanel
from segvol.segmentation._segmenter import DoubleCusumSegmenter
from segvol.segmentation.null_models._threshold import BootstrapThreshold
from segvol.segmentation.regimes import RegimeSegmenter

__all__ = [
    "BootstrapThreshold",
    "ChangePointAdapter",
    "ConsensusSegmenter",
    "DoubleCusumSegmenter",
    "EpisodeSegmenter",
    "PairPanel",
    "RegimeSegmenter",
    "describe_changes",
    "make_detector",
    "make_paper_detector",
]
publish(__name__)
