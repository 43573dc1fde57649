"""The ``--weights`` argument."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from segvol.io._readers import read_named_numbers
from segvol.portfolio import MarkowitzRebalancer


def parse_weights(text: str, window: int) -> Any:
    """The ``portfolio`` that the text stands for."""
    if text == "equal":
        return None
    if text == "min-variance":
        return MarkowitzRebalancer(window=window)
    if os.path.isfile(text):
        return read_named_numbers(Path(text))
    items = [item.rpartition("=") for item in text.split(",")]
    try:
        numbers = [float(number) for _, _, number in items]
    except ValueError:
        raise ValueError(
            f"--weights {text!r} is not an existing file, nor equal, min-variance or a list such "
            f"as AAA=0.6,BBB=0.4."
        ) from None
    names = [name.strip() for name, _, _ in items]
    return pd.Series(numbers, names) if any(names) else numbers
