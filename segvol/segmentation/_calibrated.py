"""Any segmenter, with its penalty set for a chosen rate of false alarms."""

import math
from collections.abc import Sequence
from functools import reduce
from numbers import Integral, Real
from typing import ClassVar

import numpy as np
from sklearn.utils import Tags

from segvol._estimators.copies import copy_of
from segvol._estimators.parameters import Constraints, Interval
from segvol._estimators.pipelines import takes_gaps
from segvol._estimators.seeds import SEED_CONSTRAINT, draw_seed, seed_parts
from segvol._estimators.stored import Estimator
from segvol._input.checks import AcceptsGaps, fit_input, new_input
from segvol._input.notices import warn
from segvol._input.panel import Panel
from segvol._typing import IntArray, Seed, Table
from segvol.protocols import Segmenter
from segvol.segmentation._false_alarms import count_alarms
from segvol.segmentation._labelling import LabelsRows
from segvol.segmentation._segments import fit_breaks, record_segments, require_segmenter
from segvol.segmentation.null_models._markets import NullMarkets


class CalibratedSegmenter(LabelsRows, AcceptsGaps, Estimator):
    """Set a segmenter's penalty so that it seldom finds a break in markets that have none.

    It takes the first of ``values`` at which :func:`segvol.metrics.false_alarm_rate` is at most
    ``alpha``. Its breaks then count as significant.

    Parameters
    ----------
    segmenter : segvol.protocols.Segmenter
        Or a Pipeline that ends in one. Put any transformer in it, since ``X`` must be returns.
    parameter : str
        The name of the parameter or attribute to set; a nested one, such as
        ``"predict_params__pen"``, too.
    values : list
        From lenient to strict. They are searched by bisection, in about six fits for each of
        ``n_panels``.
    alpha : float
    n_panels : int
        Simulated markets for each of three forms of dynamics.
    n_jobs : int, optional
        Processes, or workers of the active joblib backend. It changes no result.
    random_state : int, Generator or RandomState, optional
        It also seeds each part of the segmenter that has no seed of its own.
    verbose : bool
        Show progress and the time left on standard error.

    Attributes
    ----------
    best_value_ : one of ``values``
    false_alarm_rate_ : float
        At that value, on the markets by which it was chosen.
    segmenter_ : the segmenter with that value, fitted to ``X``
    change_points_, change_dates_, labels_, segments_, X_fit_
        As in :class:`DoubleCusumSegmenter`.

    Examples
    --------
    >>> import numpy as np, ruptures
    >>> from segvol import CalibratedSegmenter, ChangePointAdapter
    >>> returns = np.random.default_rng(0).normal(size=(200, 3))
    >>> returns[120:] *= 4
    >>> kernel = ChangePointAdapter(ruptures.KernelCPD("rbf", min_size=30))
    >>> penalties = np.geomspace(0.5, 50, 12)
    >>> found = CalibratedSegmenter(kernel, "predict_params__pen", penalties, 0.05, 20, None, 0)
    >>> found.fit(returns).change_points_
    array([120])
    """

    tests_breaks: ClassVar[bool] = True
    _parameter_constraints: ClassVar[Constraints] = {
        "parameter": [str],
        "values": ["array-like"],
        "alpha": [Interval(Real, 0, 1, closed="neither")],
        "n_panels": [Interval(Integral, 1, None, closed="left")],
        "n_jobs": [Integral, None],
        "random_state": SEED_CONSTRAINT,
        "verbose": [bool, Integral],
    }

    def __init__(
        self,
        segmenter: Segmenter,
        parameter: str,
        values: Sequence[object] | np.ndarray,
        alpha: float = 0.05,
        n_panels: int = 100,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: bool = False,
    ) -> None:
        self.segmenter = segmenter
        self.parameter = parameter
        self.values = values
        self.alpha = alpha
        self.n_panels = n_panels
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def fit(self, X: Table, y: object = None) -> "CalibratedSegmenter":
        """Choose the value, and segment ``X`` with it.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)
            Returns.
        y : ignored

        Returns
        -------
        self
        """
        panel = fit_input(self, X, lags=True)
        require_segmenter(self.segmenter)
        if not len(self.values):
            raise ValueError("values is empty; give the parameter's values, lenient to strict.")
        if self.alpha * self.n_panels < 1:
            raise ValueError(
                f"n_panels={self.n_panels} markets cannot show a rate of alpha={self.alpha}; that "
                f"takes at least {math.ceil(1 / self.alpha)}."
            )
        markets = NullMarkets.fit(panel, draw_seed(self.random_state))
        self.best_value_, self.false_alarm_rate_ = self._calibrate(markets)
        self.segmenter_ = seed_parts(self._with_value(self.best_value_), markets.seed)
        record_segments(self, panel, fit_breaks(self.segmenter_, panel))
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = takes_gaps(self.segmenter)
        return tags

    def _find(self, X: Table) -> tuple[Panel, IntArray]:
        panel = new_input(self, X, lags=True)
        return panel, fit_breaks(copy_of(self.segmenter_), panel)

    def _calibrate(self, markets: NullMarkets) -> tuple[object, float]:
        """A market with a break at some value is taken to have one at all more lenient values.

        The markets come in rounds. A value that has had too many alarms is not tried again.
        """
        from tqdm.auto import tqdm

        values, n_panels, n_forms = list(self.values), int(self.n_panels), len(markets.forms)
        segmenters = [self._with_value(value) for value in values]
        n_allowed = math.floor(self.alpha * n_panels + 1e-9)
        # For each simulated market so far, the index of the first penalty at which it is known to
        # give no break.
        quiet_from, first = np.zeros((n_forms, 0), np.int64), 0
        style = "{desc}: {percentage:3.0f}%|{bar}| {elapsed} gone, about {remaining} left"
        with tqdm(
            None, "Calibrating", n_forms * n_panels, disable=not self.verbose, bar_format=style
        ) as bar:
            while (done := quiet_from.shape[1]) < n_panels and first < len(values):
                numbers = range(done, min(max(3 * done, 2 * n_allowed + 2), n_panels))
                counts = count_alarms(segmenters[first:], markets, numbers, self.n_jobs, bar.update)
                quiet_from = np.hstack([quiet_from, first + counts])
                first = int(np.sort(quiet_from)[:, -1 - n_allowed].max())
        if first == len(values):
            raise ValueError(
                f"At {self.parameter}={values[-1]}, the last of values, more than {self.alpha:.0%} "
                f"of the markets without a break still show one. Add stricter values, and put them "
                f"in order from lenient to strict."
            )
        if first == 0 and len(values) > 1:
            warn(
                UserWarning(
                    f"{self.parameter}={values[0]}, the first of values, is already strict enough, "
                    f"so breaks may be missed. Add more lenient values, and put them in order from "
                    f"lenient to strict."
                )
            )
        return values[first], float((quiet_from > first).mean(axis=1).max())

    def _with_value(self, value: object) -> Segmenter:
        """A copy of the segmenter. A part without ``set_params`` has its attribute set."""
        segmenter, names = copy_of(self.segmenter), self.parameter.split("__")
        parts = {"": segmenter, **getattr(segmenter, "get_params", dict)()}
        for depth in range(len(names)):
            part = parts.get("__".join(names[:depth]))
            if not (hasattr(part, "set_params") or isinstance(part, (dict, str, type(None)))):
                holder = reduce(lambda own, name: getattr(own, name, None), names[depth:-1], part)
                if not hasattr(holder, names[-1]):
                    raise ValueError(f"{type(part).__name__} has no parameter {names[-1]!r}.")
                setattr(holder, names[-1], value)
                return segmenter
        segmenter.set_params(**{self.parameter: value})  # type: ignore[attr-defined]
        return segmenter
