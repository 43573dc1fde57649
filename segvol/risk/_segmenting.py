"""Running anyone's segmenter on the assets that it can take."""

import numpy as np

from segvol._estimators.pipelines import takes_gaps
from segvol._estimators.seeds import seed_parts
from segvol._input.checks import MIN_ROWS, varies
from segvol._input.panel import Panel
from segvol._typing import BoolArray, FloatArray, Seed
from segvol.protocols import Segmenter
from segvol.segmentation import fit_breaks, require_segmenter


def segment(
    segmenter: Segmenter, panel: Panel, filled: FloatArray, random_state: Seed
) -> list[int]:
    """Fit ``segmenter``, and give each segment's first row, then the number of rows."""
    require_segmenter(segmenter)
    seen, columns = what_it_sees(segmenter, panel, filled)
    breaks = fit_breaks(seed_parts(segmenter, random_state), seen.of_assets(columns))
    return [0, *breaks.tolist(), len(panel)]


def what_it_sees(segmenter: Segmenter, panel: Panel, filled: FloatArray) -> tuple[Panel, BoolArray]:
    """The rows, and the assets that vary. Filled days are shown only if there are no others."""
    present = np.isfinite(panel.values)
    useful = varies(panel.values) & (present.sum(axis=0) >= min(MIN_ROWS, len(panel)))
    if takes_gaps(segmenter) and present[:, useful].any(axis=1).all():
        return panel, useful
    if (complete := useful & present.all(axis=0)).any():
        return panel, complete
    return panel.with_values(filled), np.isfinite(filled).all(axis=0) & varies(filled)
