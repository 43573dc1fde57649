"""Type aliases shared by the whole package."""

from datetime import date
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.floating]
IntArray: TypeAlias = NDArray[np.integer]
BoolArray: TypeAlias = NDArray[np.bool_]
Selection: TypeAlias = BoolArray | IntArray | list[int] | slice
"""Some of the columns: a mask, their positions or a slice."""
Table: TypeAlias = Any
"""Days by assets: an array, a pandas or polars frame, or a Series for one asset."""
Day: TypeAlias = str | int | date | np.datetime64
"""A date, or a row's position."""
Seed: TypeAlias = int | np.random.RandomState | np.random.Generator | None
