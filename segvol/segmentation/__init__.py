"""Views, the double CUSUM scan, the search for several breaks, and thresholds."""

from segvol.segmentation._adapter import ChangePointAdapter
from segvol.segmentation._calibrated import CalibratedSegmenter
from segvol.segmentation._consensus import ConsensusSegmenter
from segvol.segmentation._describe import describe_changes
from segvol.segmentation._detectors import make_detector, make_paper_detector
from segvol.segmentation._episodes import EpisodeSegmenter
from segvol.segmentation._episodes import episode_table as episode_table
from segvol.segmentation._episodes import find_episodes as find_episodes
from segvol.segmentation._episodes import steady_stretches as steady_stretches
from segvol.segmentation._false_alarms import false_alarm_rate  # noqa: F401
from segvol.segmentation._pair_panel import PairPanel
from segvol.segmentation._segmenter import DoubleCusumSegmenter
from segvol.segmentation._segments import (  # noqa: F401
    check_change_points,
    fit_breaks,
    fit_labels,
    from_labels,
    require_segmenter,
    segment_log_likelihood,
    span_table,
    support_by_row,
    tests_breaks,
)
from segvol.segmentation._shared_work import SharedWork as SharedWork
from segvol.segmentation._votes import FIRM  # noqa: F401
from segvol.segmentation.null_models._threshold import BootstrapThreshold
from segvol.segmentation.regimes import RegimeSegmenter
from segvol.segmentation.regimes._likelihood import FittedDynamics as FittedDynamics
from segvol.segmentation.regimes._likelihood import Likelihood as Likelihood
from segvol.segmentation.regimes._market import MarketSeries as MarketSeries
from segvol.segmentation.regimes._market import leading_component as leading_component

__all__ = [
    "BootstrapThreshold",
    "CalibratedSegmenter",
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
