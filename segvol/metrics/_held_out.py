"""Scorers that judge a fitted model on later returns."""

import warnings

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from segvol._estimators.pipelines import flat_steps, received_by
from segvol._input.checks import new_input
from segvol._input.history import warn_of_look_ahead
from segvol._input.notices import tell
from segvol._input.panel import as_panel
from segvol._typing import FloatArray, Table
from segvol.backtests import pair_up, read_record
from segvol.exceptions import PreprocessingWarning
from segvol.risk import StressVaR
from segvol.risk import quantile_loss as _mean_loss
from segvol.segmentation import from_labels, segment_log_likelihood


def predictive_log_likelihood(estimator: BaseEstimator, X: Table, y: object = None) -> float:
    """How well the last training segment predicts the later returns ``X``; a ``scoring=``.

    It is the mean log density of the raw rows of ``X`` under a multivariate t with the covariance
    of the raw returns in that segment. The detector only supplies the date, so any two detectors
    compare fairly, whatever their transformers do. Missing a break spoils the covariance, and a
    needless one leaves it noisy.

    Parameters
    ----------
    estimator : fitted segmenter, StressVaR, or Pipeline that holds one
    X : table of shape (n_days, n_assets)
    y : ignored

    Returns
    -------
    float
        Higher is better. Detectors whose last breaks agree have the same score.

    Examples
    --------
    >>> import numpy as np
    >>> from segvol import make_detector
    >>> from segvol.metrics import predictive_log_likelihood
    >>> returns = np.random.default_rng(0).normal(size=(500, 5))
    >>> returns[250:] *= 3
    >>> sharp, blind = make_detector(random_state=0), make_detector(max_change_points=0)
    >>> train, test = returns[:400], returns[400:]
    >>> score = predictive_log_likelihood
    >>> score(sharp.fit(train), test) > score(blind.fit(train), test)
    True
    """
    steps = _steps(estimator)
    model = next((step for step in steps if isinstance(step, StressVaR)), steps[-1])
    warn_of_look_ahead(_training_days(model), as_panel(X))
    if isinstance(model, StressVaR):
        training, held_out = model.X_fit_, new_input(model, received_by(model, steps, X)).values
        segments = model.periods_.drop("stress", errors="ignore")
        return segment_log_likelihood(training, int(segments["n_days"].iloc[:-1].sum()), held_out)
    if not hasattr(model, "change_points_") and not hasattr(model, "labels_"):
        raise TypeError(
            f"predictive_log_likelihood needs a fitted segmenter with change_points_ or labels_, "
            f"and {type(model).__name__} has neither."
        )
    points = (
        model.change_points_ if hasattr(model, "change_points_") else from_labels(model.labels_)
    )
    training, held_out = _raw_rows(steps, X)
    return segment_log_likelihood(training, int(max(points, default=0)), held_out)


def quantile_loss(returns: Table, value_at_risk: Table, confidence: float = 0.99) -> float:
    """Mean pinball loss of a VaR; lower is better, and the true quantile has the least.

    Parameters
    ----------
    returns, value_at_risk : Series or arrays
        As for :func:`segvol.backtest`.
    confidence : float

    Returns
    -------
    float

    Examples
    --------
    >>> round(quantile_loss([0.0, -3.0], [2.0, 2.0]), 3)
    0.505
    """
    record = read_record(as_panel(pair_up(returns, value_at_risk)), confidence)
    return _mean_loss(record.returns, record.value_at_risk, confidence)


def neg_quantile_loss(estimator: BaseEstimator, X: Table, y: object = None) -> float:
    """Minus the quantile loss of a ``StressVaR``, also one inside a Pipeline; a ``scoring=``.

    A Pipeline that ends in a backtest would otherwise be scored by its p-value.

    Parameters
    ----------
    estimator : fitted StressVaR, or Pipeline that holds one
    X : table of shape (n_days, n_assets)
    y : ignored

    Returns
    -------
    float
    """
    steps = _steps(estimator)
    model = next((step for step in steps if isinstance(step, StressVaR)), None)
    if model is None:
        raise TypeError(f"neg_quantile_loss needs a StressVaR, and {estimator!r} holds none.")
    return model.score(received_by(model, steps, X))


def _steps(estimator: BaseEstimator) -> list[BaseEstimator]:
    """The steps of a model, or of a search's best one."""
    return flat_steps(getattr(estimator, "best_estimator_", estimator))


def _training_days(model: object) -> pd.Index | None:
    if isinstance(model, StressVaR):
        return model._fitted.history.given.index
    labels = getattr(model, "labels_", None)
    return labels.index if isinstance(labels, pd.Series) else None


def _raw_rows(steps: list[BaseEstimator], X: Table) -> tuple[FloatArray, FloatArray]:
    """Training and held-out rows from as near the start of the Pipeline as they are known."""
    keeper = next((step for step in steps if hasattr(step, "X_fit_")), None)
    if keeper is None:
        raise TypeError(
            "predictive_log_likelihood needs the training returns. Start the Pipeline with "
            "segvol.Winsorizer(0), which keeps them and changes nothing."
        )
    received = received_by(keeper, steps, X)
    panel = (
        new_input(keeper, received, any_level=True)
        if hasattr(keeper, "_assets")
        else as_panel(received)
    )
    if keeper is steps[0]:
        return keeper.X_fit_, panel.values
    raw, training = as_panel(X).values, keeper.X_fit_
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            restored = panel.values
            for step in reversed(steps[: steps.index(keeper)]):
                training, restored = (
                    step.inverse_transform(training),
                    step.inverse_transform(restored),
                )
        if np.shape(restored) == raw.shape and np.allclose(restored, raw, atol=1e-9 * raw.std()):
            return np.asarray(training), raw
    except (AttributeError, ValueError):
        pass
    tell(
        f"{type(steps[0]).__name__} cannot give back the training returns, so its output is scored "
        f"in their place, and scores do not compare across its settings. Start the Pipeline with "
        f"segvol.Winsorizer(0), which keeps them and changes nothing",
        PreprocessingWarning,
    )
    return keeper.X_fit_, panel.values
