"""Size limits, which turn an accidental giant input into an immediate error."""

import os

_DEFAULTS = {"SEGVOL_MAX_ASSETS": 2_500, "SEGVOL_MAX_DAYS": 250_000, "SEGVOL_MAX_FILE_MB": 1_024}
# Fitted to the rows `large` of benchmarks/speed.py. Rows are padded to whole vectors.
_NARROWEST_ROW, _BASE_GB, _BYTES_PER_CELL = 16, 0.33, 42
# A value costs a little more on a wide panel, whose assets must first be put into groups.
_SECONDS_PER_VALUE, _SECONDS_FOR_WIDTH = 8e-7, 3e-10
# Between the wide and the long file of benchmarks/reading.py.
_MEMORY_PER_FILE_BYTE = 8


def _limit(name: str) -> float:
    text = os.environ.get(name, "")
    try:
        return float(text or _DEFAULTS[name])
    except ValueError:
        raise ValueError(
            f"The environment variable {name} must be a number, not {text!r}."
        ) from None


def estimate_fit(n_days: int, n_assets: int) -> tuple[float, float]:
    """Seconds on one thread, and gigabytes, of a default fit that finds a few breaks."""
    width = max(n_assets, _NARROWEST_ROW)
    seconds = n_days * width * (_SECONDS_PER_VALUE + _SECONDS_FOR_WIDTH * width)
    return seconds, _BASE_GB + (n_days + n_assets) * width * _BYTES_PER_CELL / 1e9


def check_panel_size(n_days: int, n_assets: int) -> None:
    """Refuse a panel past the limits, saying what it would cost."""
    for size, unit in ((n_assets, "assets"), (n_days, "days")):
        name = f"SEGVOL_MAX_{unit.upper()}"
        if size > _limit(name):
            seconds, gigabytes = estimate_fit(n_days, n_assets)
            raise ValueError(
                f"The data have {size:,} {unit}, past the limit of {_limit(name):,.0f}. Rows "
                f"should be days and columns assets. Segmenting {n_days:,} days of {n_assets:,} "
                f"assets would take roughly {max(seconds / 60, 1):,.0f} min and "
                f"{max(gigabytes, 0.1):,.1f} GB; to go ahead, set the environment variable "
                f"{name}={size}."
            )


def max_file_bytes() -> int:
    """The most that a file may hold once unpacked."""
    return int(min(_limit("SEGVOL_MAX_FILE_MB"), 2**40) * 2**20)


def check_file_size(n_bytes: int) -> None:
    """Refuse a file that unpacks to more than the limit, saying what it would cost."""
    if n_bytes > max_file_bytes():
        raise ValueError(
            f"it unpacks to at least {n_bytes / 2**20:,.0f} MB, past the limit of "
            f"{max_file_bytes() / 2**20:,.0f} MB, and reading it would take roughly "
            f"{n_bytes * _MEMORY_PER_FILE_BYTE / 1e9:,.1f} GB of memory or more. To go ahead, "
            f"raise the environment variable SEGVOL_MAX_FILE_MB."
        )
