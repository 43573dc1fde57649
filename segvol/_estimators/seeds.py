"""One reading of ``random_state`` for the whole package."""

import numpy as np
from sklearn.utils import check_random_state

from segvol._typing import Seed

SEED_CONSTRAINT = ["random_state", np.random.Generator]


def draw_seed(random_state: Seed) -> int:
    """An integer from which independent streams can be derived."""
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**31))
    return int(check_random_state(random_state).randint(2**31, dtype=np.int64))


def as_generator(random_state: Seed) -> np.random.Generator:
    """A NumPy generator for any kind of ``random_state``."""
    if isinstance(random_state, np.random.Generator):
        return random_state
    return np.random.default_rng(draw_seed(random_state))
