"""Sums whose terms decay."""

import numpy as np

from segvol._typing import FloatArray


def decaying_sums(terms: FloatArray, decay: float, before: float = 0.0) -> FloatArray:
    """Each term plus ``decay`` times the sum before it, of which the first is ``before``."""
    from scipy.signal import lfilter

    return lfilter([1.0], [1.0, -decay], np.asarray(terms, np.float64), zi=[decay * before])[0]
