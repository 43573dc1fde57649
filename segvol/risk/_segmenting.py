"""Running anyone's segmenter."""

from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn import config_context
from sklearn.base import BaseEstimator

from segvol._estimators.pipelines import chosen_by, flat_steps, is_search
from segvol._estimators.seeds import draw_seed
from segvol._input.checks import MIN_ROWS, varies
from segvol._input.panel import Panel
from segvol._typing import FloatArray, Seed, Table
from segvol.protocols import Segmenter, require
from segvol.segmentation._adapter import takes_settings
from segvol.segmentation._segments import from_labels

_HINT = "For ruptures or skchange, wrap the detector in segvol.ChangePointAdapter."


def segment(segmenter: Any, panel: Panel, filled: FloatArray, random_state: Seed) -> list[int]:
    """Fit ``segmenter``, and give each segment's first row, then the number of rows.

    It may be a search, whose best candidate then segments all the rows.
    """
    if takes_settings(segmenter):
        raise TypeError(f"segmenter must label rows, and this one lists change points. {_HINT}")
    searches = is_search(segmenter)
    require(segmenter.estimator if searches else segmenter, Segmenter, "segmenter", _HINT)
    if random_state is not None and hasattr(segmenter, "get_params"):
        seed = random_state if isinstance(random_state, Integral) else draw_seed(random_state)
        for name, value in segmenter.get_params().items():
            if name.split("__")[-1] == "random_state" and value is None:
                segmenter.set_params(**{name: seed})
    seen = _what_it_sees(segmenter, panel, filled)
    with config_context(transform_output="default"):
        rows = seen.table(seen.values.copy())
        labels = np.asarray(_searched(segmenter, rows) if searches else segmenter.fit_predict(rows))
    if labels.shape not in ((len(panel),), (len(panel), 1)):
        raise ValueError(
            f"The segmenter's fit_predict must give a label for each of the {len(panel)} rows, "
            f"but gave the shape {labels.shape}. {_HINT}"
        )
    return [0, *from_labels(labels.ravel()).tolist(), len(panel)]


def tests_its_breaks(segmenter: object) -> bool:
    """Whether a fitted segmenter says that its boundaries pass a test."""
    return bool(getattr(flat_steps(chosen_by(segmenter))[-1], "tests_breaks", False))


def _searched(search: BaseEstimator, rows: Table) -> ArrayLike:
    best = chosen_by(search.fit(rows))
    labels = getattr(flat_steps(best)[-1], "labels_", None)
    return best.fit_predict(rows) if labels is None else labels


def _what_it_sees(segmenter: Any, panel: Panel, filled: FloatArray) -> Panel:
    """The assets that vary. Filled days are no data, and are shown only if there is no other."""
    present = np.isfinite(panel.values)
    useful = varies(panel.values) & (present.sum(axis=0) >= min(MIN_ROWS, len(panel)))
    if _takes_gaps(segmenter) and present[:, useful].any(axis=1).all():
        return panel.of_assets(useful)
    if (complete := useful & present.all(axis=0)).any():
        return panel.of_assets(complete)
    return panel.with_values(filled).of_assets(np.isfinite(filled).all(axis=0) & varies(filled))


def _takes_gaps(segmenter: Any) -> bool:
    return all(
        hasattr(step, "__sklearn_tags__") and step.__sklearn_tags__().input_tags.allow_nan
        for step in flat_steps(segmenter.estimator if is_search(segmenter) else segmenter)
    )
