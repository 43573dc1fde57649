"""The pages' templates, which all escape their text and share their usual filters."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import pandas as pd

from segvol._input.dates import format_day

if TYPE_CHECKING:
    from jinja2 import Template


def template(name: str, **filters: Callable[..., object]) -> "Template":
    """One of this package's, with the filters ``day`` and ``share`` and these further ones."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("segvol.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters.update(
        day=format_day, share=lambda share: "" if pd.isna(share) else f"{share:.0%}", **filters
    )
    return environment.get_template(name)
