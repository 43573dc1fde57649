"""A Pipeline whose flat, named steps are nested when it is fitted."""

import copy
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from joblib import Memory
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError
from sklearn.metrics import adjusted_rand_score
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from segvol._estimators.copies import copy_of
from segvol._estimators.parameters import check_parameters
from segvol._estimators.pipelines import flat_steps, listed_steps, take_fitted_state
from segvol._input.history import warn_of_look_ahead
from segvol._input.panel import as_panel
from segvol._typing import Table
from segvol.metrics import penalized_log_likelihood
from segvol.pipeline._detecting import fit_transformers, labelled, transformed
from segvol.pipeline._nesting import nest
from segvol.pipeline._parts import OF_THE_DETECTOR, Parts, sort_by_role
from segvol.risk import StressVaR
from segvol.segmentation import DoubleCusumSegmenter, from_labels


def _makes(*kinds: str) -> Callable[["RiskPipeline"], bool]:
    return lambda pipeline: pipeline._kind() in kinds


class RiskPipeline(Pipeline):
    """segvol's estimators and your own, by name, in the order in which one thinks of them.

    Transformers, a segmenter and a threshold make the detector. It and a portfolio, an imputer, a
    covariance estimator, a VaR method or a period rule go into the ``StressVaR``, whose output the
    backtests take. So the transformers prepare the search for breaks, and the VaR is of the returns
    as they were. A step's role follows from its protocol, and a missing ``StressVaR`` or segmenter
    is the default one.

    Each step is reached, replaced and read back, fitted, by its name. The pipeline has the methods
    and the fitted attributes of the model, such as ``forecast``, or else those of the segmenter.

    Parameters
    ----------
    steps : list of (name, part)
    memory : str or joblib.Memory, optional
        A folder in which the candidates of a search share the detector's work.
    transform_input, verbose
        As in scikit-learn's Pipeline. They have no effect here.

    Examples
    --------
    >>> import numpy as np, segvol as sv
    >>> returns = np.random.default_rng(0).normal(0, 0.01, (900, 4))
    >>> returns[300:500] *= 4
    >>> pipe = sv.RiskPipeline([
    ...     ("garch", sv.GarchResidualTransformer()),
    ...     ("cusum", sv.DoubleCusumSegmenter(random_state=0)),
    ...     ("threshold", sv.BootstrapThreshold()),
    ...     ("var", sv.StressVaR()),
    ...     ("kupiec", sv.KupiecTest()),
    ... ]).set_params(threshold__alpha=0.01).fit(returns)
    >>> pipe["cusum"].change_points_
    array([300, 500])
    >>> pipe.forecast() == pipe["var"].forecast()
    True
    """

    steps: list[tuple[str, BaseEstimator]]

    def __init__(
        self,
        steps: Sequence[tuple[str, object]],
        memory: str | Memory | None = None,
        *,
        transform_input: list[str] | None = None,
        verbose: bool = False,
    ) -> None:
        super().__init__(steps, transform_input=transform_input, memory=memory, verbose=verbose)

    def fit(self, X: Table, y: object = None) -> "RiskPipeline":
        """Nest the steps and fit them.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)
            Returns or, for a :class:`Book`, its ``moves``.
        y : ignored

        Returns
        -------
        self
        """
        self._fit_and_record(X)
        return self

    @available_if(_makes("detector"))
    def fit_predict(self, X: Table, y: object = None) -> Table:
        """Fit a detector, and give each row its segment's label.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)
        y : ignored

        Returns
        -------
        array or Series
        """
        return self._fit_and_record(X)

    @available_if(_makes("model", "transformers", "backtests"))
    def fit_transform(self, X: Table, y: object = None) -> Table:
        """:meth:`fit`, and then :meth:`transform`.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)
        y : ignored

        Returns
        -------
        table
        """
        return self.fit(X).transform(X)

    @available_if(_makes("model", "detector", "backtests"))
    def predict(self, X: Table) -> Table:
        """The model's VaR of each day or, for a detector, each row's segment.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)

        Returns
        -------
        array or Series of shape (n_days,)
        """
        *before, last = self._fitted_steps()
        if self._kind() == "detector":
            return labelled(last, transformed(before, X), fit=False)
        return self._main().predict(X)

    @available_if(_makes("model", "transformers", "backtests"))
    def transform(self, X: Table) -> Table:
        """The frame that the backtests take or, for transformers alone, their output.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)

        Returns
        -------
        table
        """
        steps = self._fitted_steps()
        return transformed(steps, X) if self._kind() == "transformers" else steps[0].transform(X)

    @available_if(_makes("model", "detector", "backtests"))
    def score(self, X: Table, y: Table = None) -> float:
        """How well the detector's breaks explain ``X``; without a detector, the last step's score.

        That is :func:`segvol.metrics.penalized_log_likelihood` of the returns as they came, so any
        two candidates compare fairly. Rows other than the training ones are segmented anew.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)
        y : array of shape (n_days,), optional
            True labels. The score is then the adjusted Rand index.

        Returns
        -------
        float
            Higher is better.
        """
        steps = self._fitted_steps()
        if not set(OF_THE_DETECTOR) & set(self._parts()):
            return float(make_pipeline(*steps).score(X))
        warn_of_look_ahead(vars(self).get("_days"), as_panel(X))
        detector: Pipeline = self
        seen = X
        if isinstance(steps[0], StressVaR):
            if y is None and np.array_equal(steps[0].X_fit_, as_panel(X).values, equal_nan=True):
                return penalized_log_likelihood(steps[0], X)
            detector, seen = steps[0].segmenter_, steps[0]._segmenter_input(X)
        labels = np.ravel(detector.predict(seen))
        if y is not None:
            return float(adjusted_rand_score(np.ravel(y), labels))
        return penalized_log_likelihood(_KnownLabels(labels, flat_steps(detector)[-1]), X)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> np.ndarray:
        """The columns of :meth:`transform`.

        Parameters
        ----------
        input_features : list of str, optional

        Returns
        -------
        array of str
        """
        if self._kind() == "model":
            return self._main().get_feature_names_out(input_features)
        return super().get_feature_names_out(input_features)

    def working_steps(self) -> list[BaseEstimator]:
        """The steps that the data pass through, once the others are nested in them.

        Returns
        -------
        list
            The model and the backtests, or else the transformers and the segmenter.
        """
        parts = self._parts()
        kind = _kind_of(parts)
        if kind == "model":
            return [self._main(), *parts.get("backtest", [])]
        if kind == "detector":
            return [*parts.get("transformer", []), self._main()]
        return listed_steps(self)

    @property
    def n_features_in_(self) -> int:
        """The number of assets seen in :meth:`fit`."""
        return self.working_steps()[0].n_features_in_

    @property
    def feature_names_in_(self) -> np.ndarray:
        """Their names."""
        return self.working_steps()[0].feature_names_in_

    def __getattr__(self, name: str) -> object:
        """The other public methods and fitted attributes of the model, or of the segmenter."""
        if not (
            name.startswith(("_", "set_")) or hasattr(Pipeline, name) or "steps" not in vars(self)
        ):
            main = self._main() if self._kind() else None
            found = getattr(main, name, None)
            if callable(found) or (name.endswith("_") and hasattr(main, name)):
                return found
        raise AttributeError(f"This {type(self).__name__} has no attribute {name!r}.")

    def __sklearn_is_fitted__(self) -> bool:
        """A slice of a fitted pipeline is fitted too."""
        if "_default" in vars(self):
            return True
        try:
            check_is_fitted(self._main())
        except (NotFittedError, TypeError, ValueError):
            return False
        return True

    def __sklearn_clone__(self) -> "RiskPipeline":
        steps = [(name, copy_of(step)) for name, step in self.steps]
        return type(self)(**super().get_params(deep=False) | {"steps": steps})

    def _fit_and_record(self, X: Table) -> Table | None:
        """A detector has its labels and its breaks, whatever its last step keeps."""
        for name in ("labels_", "change_points_", "change_dates_"):
            self.__dict__.pop(name, None)
        labels = self._fit_steps(X)
        self._days = X.index if isinstance(X, (pd.DataFrame, pd.Series)) else None
        if labels is not None:
            self.labels_, self.change_points_ = copy.copy(labels), from_labels(np.ravel(labels))
            days = pd.RangeIndex(len(X)) if self._days is None else self._days
            self.change_dates_ = days[self.change_points_]
        return labels

    def _fit_steps(self, X: Table) -> Table | None:
        """It gives the labels, if the steps make a detector."""
        check_parameters(self)
        _check_names([name for name, _ in self.steps])
        self.__dict__.pop("_default", None)
        parts, labels = self._parts(), None
        if not parts:
            raise ValueError("RiskPipeline needs at least one step.")
        [segmenter] = parts.get("segmenter", [None])
        lacks_memory = self.memory is not None and getattr(segmenter, "memory", "") is None
        if set(parts) == {"backtest"}:
            make_pipeline(*parts["backtest"]).fit(X)
        elif set(parts) <= {"transformer", "segmenter"} and not lacks_memory:
            rows = fit_transformers(parts.get("transformer", []), X, self.memory)
            labels = None if segmenter is None else labelled(segmenter, rows, fit=True)
        else:
            return self._fit_nested(parts, X)
        # The default model or segmenter that stood in for a missing step; here there is none.
        self._default = None
        return labels

    def _fit_nested(self, parts: Parts, X: Table) -> Table | None:
        """Copies are nested and fitted, so that no step's parameters change."""
        detector, model, backtests = nest(parts, self.memory, own_detector=True)
        labels, fitted = None, {"backtest": backtests}
        if model is None and detector is not None:
            labels = detector.fit_predict(X)
        elif model is not None:
            make_pipeline(model, *backtests).fit(X)
            detector = None if detector is None else model.segmenter_
            fitted |= _parts_of(model, parts)
        if detector is not None:
            *fitted["transformer"], segmenter = flat_steps(detector)
            fitted["segmenter"] = [segmenter]
            fitted["threshold"] = [getattr(segmenter, "_first_threshold", None)]
        for role, own in parts.items():
            for step, twin in zip(own, fitted.get(role, []), strict=False):
                take_fitted_state(step, twin)
        main = "segmenter" if model is None else "model"
        self._default = None if main in parts else fitted[main][0]
        return labels

    def _parts(self) -> Parts:
        return sort_by_role(listed_steps(self))

    def _kind(self) -> str | None:
        """What the steps make; ``None`` if they make nothing, of which a fit tells the cause."""
        try:
            return _kind_of(self._parts())
        except (TypeError, ValueError):
            return None

    def _main(self) -> BaseEstimator:
        """The model, or else the segmenter, or else the last step."""
        parts = self._parts()
        kind = _kind_of(parts)
        if kind not in ("model", "detector"):
            return listed_steps(self)[-1]
        role, default = (
            ("model", StressVaR) if kind == "model" else ("segmenter", DoubleCusumSegmenter)
        )
        return parts[role][0] if role in parts else vars(self).get("_default") or default()

    def _fitted_steps(self) -> list[BaseEstimator]:
        if self._kind() != "transformers":
            check_is_fitted(self)
        return self.working_steps()


def _kind_of(parts: Parts) -> str:
    roles = set(parts)
    if len(roles) == 1 and roles <= {"transformer", "backtest"}:
        return f"{roles.pop()}s"
    return "detector" if roles <= set(OF_THE_DETECTOR) else "model"


def _check_names(names: list[str]) -> None:
    for name in names:
        if names.count(name) > 1 or "__" in name or name in ("steps", "memory", "verbose"):
            raise ValueError(
                f"The step's name {name!r} must be unique, hold no '__', and be no parameter of "
                f"RiskPipeline."
            )


def _parts_of(model: StressVaR, parts: Parts) -> dict[str, list[BaseEstimator | None]]:
    """A fitted model, and the fitted copies that it holds."""
    fitted = {role: [getattr(model, f"{role}_")] for role in ("portfolio", "imputer", "method")}
    if "covariance" in parts and model.stress_covariance_ is not None:
        [covariance] = fitted["covariance"] = [copy_of(parts["covariance"][0])]
        covariance.covariance_ = model.stress_covariance_
    return fitted | {"model": [model]}


class _KnownLabels:
    """Labels that are already known, as a segmenter to be scored."""

    def __init__(self, labels: np.ndarray, segmenter: object) -> None:
        self.labels, self.memory = labels, getattr(segmenter, "memory", None)

    def fit_predict(self, X: Table) -> np.ndarray:
        return self.labels
