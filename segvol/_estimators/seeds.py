"""One reading of ``random_state`` for the whole package."""

from numbers import Integral
from typing import TypeVar

import numpy as np
from sklearn.utils import check_random_state

from segvol._typing import Seed

Part = TypeVar("Part")
SEED_CONSTRAINT = ["random_state", np.random.Generator]


def draw_seed(random_state: Seed) -> int:
    """An integer from which independent streams can be derived."""
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**31))
    return int(check_random_state(random_state).randint(2**31, dtype=np.int64))


def seed_parts(estimator: Part, random_state: Seed) -> Part:
    """Seed, in place, each part of an estimator that has no seed of its own."""
    if random_state is not None and hasattr(estimator, "get_params"):
        seed = random_state if isinstance(random_state, Integral) else draw_seed(random_state)
        for name, value in estimator.get_params().items():
            if name.split("__")[-1] == "random_state" and value is None:
                estimator.set_params(**{name: seed})  # type: ignore[attr-defined]
    return estimator


def as_generator(random_state: Seed) -> np.random.Generator:
    """A NumPy generator for any kind of ``random_state``."""
    if isinstance(random_state, np.random.Generator):
        return random_state
    return np.random.default_rng(draw_seed(random_state))
