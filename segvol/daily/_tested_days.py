"""A history's days as the backtests take them."""

import pandas as pd

from segvol._input.notices import counted, tell
from segvol.exceptions import ChangedSettingsWarning

_COLUMNS = ["portfolio_return", "value_at_risk", "confidence"]


def tested_days(history: pd.DataFrame) -> dict[tuple[str, str], pd.DataFrame]:
    """A frame for each desk, and for its "hypothetical" and its "actual" profit.

    Only the days of the latest one-day model count.
    """
    tested = history[history["tested_var"].notna()]
    if tested.empty:
        return {}
    is_latest = tested["tested_model"] == tested["tested_model"].iloc[-1]
    if n_others := tested.index[~is_latest].get_level_values("date").nunique():
        message = f"Left out {counted(n_others, 'day')} on which the VaR had other settings"
        tell(message, ChangedSettingsWarning)
    frames = {}
    for desk, rows in tested[is_latest].groupby("desk", sort=False):
        for kind, column in (("hypothetical", "profit"), ("actual", "actual_profit")):
            days = rows[[column, "tested_var", "tested_confidence"]].dropna().droplevel("desk")
            if len(days):
                frames[desk, kind] = days.set_axis(_COLUMNS, axis=1)
    return frames
