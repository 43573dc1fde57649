"""Other libraries' change point detectors, as segvol segmenters."""

import copy
from collections.abc import Callable
from typing import ClassVar, Protocol

import numpy as np
from numpy.typing import ArrayLike

from segvol._estimators.parameters import Constraints
from segvol._estimators.stored import Estimator
from segvol._input.checks import fit_input, n_empty_first_rows, new_input
from segvol._input.panel import Panel
from segvol._typing import IntArray, Table
from segvol.segmentation._labelling import LabelsRows
from segvol.segmentation._segments import check_change_points, record_segments, takes_settings

_NESTED = "predict_params__"


class _Detector(Protocol):
    """Each library's ``predict`` takes arguments of its own."""

    @property
    def fit(self) -> Callable[..., object]: ...

    @property
    def predict(self) -> Callable[..., ArrayLike]: ...


class ChangePointAdapter(LabelsRows, Estimator):
    """Make a detector from ruptures or skchange label rows, as ``StressVaR`` needs.

    Parameters
    ----------
    detector : object
        Has ``fit(X)``, and a ``predict`` that returns the first row of each new segment. It is
        copied before use.
    predict_params : dict, optional
        For ruptures, whose ``predict`` takes settings in place of data: ``{"pen": 50}`` or
        ``{"n_bkps": 2}``. Without it, ``predict`` is given the data, as skchange expects. A search
        reaches each entry by a nested name, such as ``predict_params__pen``.

    Attributes
    ----------
    change_points_, change_dates_, labels_, segments_, X_fit_
        As in :class:`DoubleCusumSegmenter`.

    Examples
    --------
    >>> import numpy as np, ruptures
    >>> from segvol import ChangePointAdapter
    >>> returns = np.random.default_rng(0).normal(size=(200, 3))
    >>> returns[120:] *= 4
    >>> cost = ruptures.costs.CostNormal(add_small_diag=False)
    >>> adapter = ChangePointAdapter(ruptures.Binseg(custom_cost=cost), {"n_bkps": 1})
    >>> adapter.fit(returns).change_points_
    array([120])
    """

    _parameter_constraints: ClassVar[Constraints] = {"predict_params": [dict, None]}

    def __init__(
        self, detector: _Detector, predict_params: dict[str, object] | None = None
    ) -> None:
        self.detector = detector
        self.predict_params = predict_params

    def get_params(self, deep: bool = True) -> dict[str, object]:
        """The parameters.

        Parameters
        ----------
        deep : bool
            Also give the detector's own, and each entry of ``predict_params``.

        Returns
        -------
        dict
        """
        entries = self.predict_params if deep and isinstance(self.predict_params, dict) else {}
        return super().get_params(deep) | {_NESTED + name: entries[name] for name in entries}

    def set_params(self, **params: object) -> "ChangePointAdapter":
        """Set parameters.

        Parameters
        ----------
        **params
            By name, nested ones such as ``predict_params__pen`` too.

        Returns
        -------
        self
        """
        entries = {n.removeprefix(_NESTED): v for n, v in params.items() if n.startswith(_NESTED)}
        super().set_params(**{n: v for n, v in params.items() if not n.startswith(_NESTED)})
        if entries:
            self.predict_params = (self.predict_params or {}) | entries
        return self

    def fit(self, X: Table, y: object = None) -> "ChangePointAdapter":
        """Segment ``X``.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)
        y : ignored

        Returns
        -------
        self
        """
        panel = fit_input(self, X, any_level=True, lags=True)
        record_segments(self, panel, self._detect(panel))
        return self

    def _find(self, X: Table) -> tuple[Panel, IntArray]:
        panel = new_input(self, X, any_level=True, lags=True)
        return panel, self._detect(panel)

    def _detect(self, panel: Panel) -> IntArray:
        n_empty = n_empty_first_rows(panel)
        detector, rows = copy.deepcopy(self.detector), panel.values[n_empty:].copy()
        for method in ("fit", "predict"):
            if not callable(getattr(detector, method, None)):
                raise TypeError(f"detector needs a {method} method; {detector!r} has none.")
        if self.predict_params is None and takes_settings(detector):
            raise ValueError(
                f"{type(detector).__name__} needs predict_params, such as {{'pen': 50}} or "
                f"{{'n_bkps': 2}}."
            )
        detector.fit(rows)
        settings = self.predict_params
        found = np.ravel(
            detector.predict(rows) if settings is None else detector.predict(**settings)
        )
        # ruptures ends its list with the number of rows.
        return n_empty + check_change_points(found[found != len(rows)], len(rows))
