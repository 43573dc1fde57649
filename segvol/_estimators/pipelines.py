"""Looking inside scikit-learn's Pipelines and searches."""

from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline

from segvol._typing import Table


def flat_steps(estimator: BaseEstimator) -> list[BaseEstimator]:
    """The steps that do work, in order, through nested Pipelines; anything else is its own step."""
    if not isinstance(estimator, Pipeline):
        return [estimator]
    nests = hasattr(estimator, "working_steps")
    steps = estimator.working_steps() if nests else listed_steps(estimator)
    return [inner for step in steps for inner in flat_steps(step)]


def listed_steps(pipeline: Pipeline) -> list[BaseEstimator]:
    """A Pipeline's own steps, less those that are switched off."""
    steps = (step for _, step in pipeline.steps if step is not None)
    return [step for step in steps if not (isinstance(step, str) and step == "passthrough")]


def take_fitted_state(step: object, fitted: object) -> None:
    """Give a step what a copy of it has learnt, and leave its parameters as they are."""
    if isinstance(step, Pipeline) and isinstance(fitted, Pipeline):
        for own, copy in zip(listed_steps(step), listed_steps(fitted), strict=True):
            take_fitted_state(own, copy)
    elif type(step) is type(fitted):
        parameters = step.get_params(deep=False) if hasattr(step, "get_params") else {}
        state = getattr(fitted, "__dict__", {})
        getattr(step, "__dict__", {}).update(
            {k: v for k, v in state.items() if k not in parameters}
        )
        if hasattr(step, "_parameters") and hasattr(step, "get_params"):
            # A model warns if its parameters are no longer those of its fit.
            step._parameters = step.get_params()


def takes_gaps(estimator: BaseEstimator) -> bool:
    """Whether every step takes NaN, by scikit-learn's tag or else by its ``takes_gaps``."""
    return all(
        step.__sklearn_tags__().input_tags.allow_nan
        if hasattr(step, "__sklearn_tags__")
        else getattr(step, "takes_gaps", False)
        for step in flat_steps(estimator.estimator if is_search(estimator) else estimator)
    )


def received_by(last: object, steps: list[BaseEstimator], X: Table) -> Table:
    """``X`` as the step ``last`` receives it."""
    for step in steps[: steps.index(last)]:
        X = step.transform(X)
    return X


def is_search(estimator: object) -> bool:
    """Whether it is a search over another's parameters, such as ``GridSearchCV``."""
    return all(hasattr(estimator, name) for name in ("estimator", "refit", "cv"))


def chosen_by(estimator: BaseEstimator) -> BaseEstimator:
    """A fitted search's best candidate; anything else is itself."""
    if not is_search(estimator):
        return estimator
    if not estimator.refit:
        raise ValueError(f"{type(estimator).__name__} must have refit=True to be used as a part.")
    return getattr(estimator, "best_estimator_", estimator.estimator)
