"""Measures of accuracy, and scorers for searches."""

from segvol.metrics._change_points import (
    ChangePointScorer,
    MatchScores,
    hausdorff_distance,
    precision_recall_f1,
)
from segvol.metrics._held_out import neg_quantile_loss, predictive_log_likelihood, quantile_loss
from segvol.metrics._segmentation_score import penalized_log_likelihood
from segvol.segmentation import false_alarm_rate

__all__ = [
    "ChangePointScorer",
    "MatchScores",
    "false_alarm_rate",
    "hausdorff_distance",
    "neg_quantile_loss",
    "penalized_log_likelihood",
    "precision_recall_f1",
    "predictive_log_likelihood",
    "quantile_loss",
]
