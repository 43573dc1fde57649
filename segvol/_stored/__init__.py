"""Everything that loads what earlier releases stored. It imports no model, and nothing heavy.

A stored estimator is a dict of its ``format``, its ``parameters`` and what was ``fitted``. The
pickles of 0.1.0 and 0.2.0, formats 1 and 2, were the estimator's attributes as they stood.
"""

import sys
from typing import Any

from segvol._stored.old_names import OldModules

FORMAT = 4
State = dict[str, Any]
"""A pickle's dict, whose values are of many types."""

sys.meta_path.append(OldModules())


def upgrade(kinds: list[str], state: State) -> State:
    """The state in today's format. ``kinds`` names the estimator's class and its bases."""
    if state.keys() != {"format", "parameters", "fitted"}:
        from segvol._stored.unnumbered import to_format_3

        state = to_format_3(kinds, state)
    if state["format"] == 3:
        from segvol._stored.numbered import to_format_4

        state = to_format_4(kinds, state)
    if state["format"] > FORMAT:
        raise ValueError(
            f"This {kinds[0]} was stored in format {state['format']}, by a later version of "
            f"segvol. This version reads up to format {FORMAT}; upgrade it."
        )
    return state
