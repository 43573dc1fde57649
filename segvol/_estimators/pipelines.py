"""Looking inside scikit-learn's Pipelines and searches."""

from typing import Any

from sklearn.pipeline import Pipeline

from segvol._typing import Table


def flat_steps(estimator: Any) -> list[Any]:
    """The steps that do work, in order, through nested Pipelines; anything else is its own step."""
    if not isinstance(estimator, Pipeline):
        return [estimator]
    kept = [step for _, step in estimator.steps if step is not None and step != "passthrough"]
    return [inner for step in kept for inner in flat_steps(step)]


def received_by(last: object, steps: list[Any], X: Table) -> Table:
    """``X`` as the step ``last`` receives it."""
    for step in steps[: steps.index(last)]:
        X = step.transform(X)
    return X


def is_search(estimator: object) -> bool:
    """Whether it is a search over another's parameters, such as ``GridSearchCV``."""
    return all(hasattr(estimator, name) for name in ("estimator", "refit", "cv"))


def chosen_by(estimator: Any) -> Any:
    """A fitted search's best candidate; anything else is itself."""
    if not is_search(estimator):
        return estimator
    if not estimator.refit:
        raise ValueError(f"{type(estimator).__name__} must have refit=True to be used as a part.")
    return getattr(estimator, "best_estimator_", estimator.estimator)
