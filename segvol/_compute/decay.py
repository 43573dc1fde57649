"""Sums whose terms decay. ``scipy.signal.lfilter`` gives them too, but is slow to import."""

import numpy as np

from segvol._compute.compiler import kernel
from segvol._typing import FloatArray


def decaying_sums(terms: FloatArray, decay: float, before: float = 0.0) -> FloatArray:
    """Each term plus ``decay`` times the sum before it, of which the first is ``before``."""
    return _add_up(np.array(terms, np.float64), float(decay), float(before))


@kernel
def _add_up(terms: FloatArray, decay: float, running: float) -> FloatArray:
    for at in range(len(terms)):
        running = terms[at] = terms[at] + decay * running
    return terms
