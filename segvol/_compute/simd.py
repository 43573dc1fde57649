"""Sixteen floats handled as one value inside numba kernels.

The loops over assets are a few vectors long, and LLVM's own vectoriser leaves much of such a loop
to scalar remainders. Offsets count elements of a C-contiguous array and are not checked, so arrays
are padded to whole vectors. A loop that carries many doubles takes a few at a time, four or eight,
so that they stay in registers.

The definitions here are what runs with ``NUMBA_DISABLE_JIT=1``. Otherwise their namesakes in
``intrinsics.py`` take their place.
"""

from typing import TYPE_CHECKING

import numpy as np
from numba import config

from segvol._compute import intrinsics
from segvol._typing import FloatArray

LANES, FEW_LANES = intrinsics.LANES, intrinsics.FEW_LANES


class _Vector(np.ndarray):
    def __iadd__(self, other: FloatArray) -> FloatArray:  # type: ignore[misc, override]
        """A vector is a value: adding to one name leaves any other alone."""
        return self + other


def load(array: np.ndarray, offset: int | np.integer) -> FloatArray:
    """The sixteen elements from ``offset`` on."""
    return array.flat[int(offset) : int(offset) + LANES].view(_Vector)


def load_few(array: np.ndarray, offset: int | np.integer) -> FloatArray:
    """The few elements from ``offset`` on."""
    return load(array, offset)[:FEW_LANES]


def load_one(array: np.ndarray, offset: int | np.integer) -> FloatArray:
    """The element at ``offset``, in every lane."""
    return repeat(array.flat[int(offset)])


def prefetch(array: np.ndarray, offset: int | np.integer) -> None:
    """Start to bring the element at ``offset`` from memory. It may lie beyond the array."""


def store(array: np.ndarray, offset: int | np.integer, vector: FloatArray) -> None:
    """Write the elements from ``offset`` on."""
    array.flat[int(offset) : int(offset) + len(vector)] = vector


def repeat(number: float | np.floating) -> FloatArray:
    """One number in every lane."""
    return np.full(LANES, number).view(_Vector)


def repeat_few(number: float | np.floating) -> FloatArray:
    """One number in a few lanes."""
    return repeat(number)[:FEW_LANES]


def where_above(vector: FloatArray, level: FloatArray, value: FloatArray) -> FloatArray:
    """``value`` in the lanes where ``vector`` exceeds ``level``, zero in the others."""
    return np.where(vector > level, value, 0).astype(value.dtype).view(_Vector)


def total(vector: FloatArray) -> float:
    """Sum of the lanes, as a double."""
    return np.float64(np.asarray(vector).sum())


def largest(vector: FloatArray) -> float:
    """The largest lane, as a double."""
    return np.float64(np.asarray(vector).max())


absolute, root, logarithm, exponential = np.abs, np.sqrt, np.log, np.exp
larger, smaller = np.maximum, np.minimum

if not TYPE_CHECKING and not config.DISABLE_JIT:
    from segvol._compute.intrinsics import (  # noqa: F401
        absolute,
        exponential,
        larger,
        largest,
        load,
        load_few,
        load_one,
        logarithm,
        prefetch,
        repeat,
        repeat_few,
        root,
        smaller,
        store,
        total,
        where_above,
    )


def padded(length: int) -> int:
    """``length`` rounded up to whole vectors."""
    return -(-length // LANES) * LANES


def widen(values: np.ndarray, fill: float = 0.0) -> FloatArray:
    """A single-precision copy whose last axis is padded to whole vectors."""
    wide = np.full((*values.shape[:-1], padded(values.shape[-1])), fill, np.float32)
    wide[..., : values.shape[-1]] = values
    return wide
