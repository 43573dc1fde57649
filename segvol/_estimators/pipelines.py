"""Looking inside scikit-learn Pipelines."""

from typing import Any

from sklearn.pipeline import Pipeline


def flat_steps(estimator: Any) -> list[Any]:
    """The steps that do work, in order, through nested Pipelines; anything else is its own step."""
    if not isinstance(estimator, Pipeline):
        return [estimator]
    kept = [step for _, step in estimator.steps if step is not None and step != "passthrough"]
    return [inner for step in kept for inner in flat_steps(step)]
