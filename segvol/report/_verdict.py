"""The backtests' outcome in words."""

import pandas as pd

from segvol._input.dates import as_dates, format_day
from segvol._input.spacing import Spacing
from segvol.backtests import TrafficLightTest, backtest, backtest_shortfall

_ONE_SIDED = ["acerbi_szekely", "exceedance_residuals"]


def all_backtests(daily: pd.DataFrame) -> pd.DataFrame:
    """Those of the VaR and, if there is one, the shortfall, with exact or simulated p-values."""
    tables = [backtest(daily, exact=True)]
    if "expected_shortfall" in daily:
        tables.append(backtest_shortfall(daily, exact=True))
    return pd.concat(tables)


def counts_against(backtests: pd.DataFrame, stressed: bool) -> pd.Series:
    """Which rejections count. A stressed figure is meant to be cautious, and may be."""
    count = backtests.loc["kupiec_pof"]
    if not stressed or count["n_breaches"] > count["expected_breaches"]:
        return backtests["reject"]
    return backtests["reject"] & backtests.index.isin(
        ["traffic_light", "christoffersen_independence", *_ONE_SIDED]
    )


def verdict(
    backtests: pd.DataFrame | None, stressed: bool = False, daily: pd.DataFrame | None = None
) -> tuple[str, str]:
    """A headline and its explanation. With the ``daily`` figures it names the worst year too."""
    if backtests is None:
        return "Not backtested", "Too few days with a VaR follow the training days."
    count, light = backtests.loc["kupiec_pof"], backtests.loc["traffic_light"]
    rows = Spacing.of(None if daily is None else as_dates(daily.index)).noun + "s"
    breaches, expected = count["n_breaches"], count["expected_breaches"]
    against = counts_against(backtests, stressed)
    facts = (
        f"Losses exceeded the VaR on {breaches} of {count['n_days']:,} {rows}, where "
        f"{expected:.1f} would be expected. The traffic light is {light['zone']}"
    )
    if light["n_days"] < count["n_days"]:
        facts += f", with {light['n_breaches']} in the latest {light['n_days']} {rows}"
        worst = None if daily is None else TrafficLightTest().fit(daily).worst_year_
        if worst is not None and worst["n_breaches"] > light["n_breaches"]:
            facts += (
                f"; the worst {light['n_days']}, to {format_day(worst['end'])}, had "
                f"{worst['n_breaches']} and were {worst['zone']}"
            )
    if (breaches > expected and count["reject"]) or light["zone"] != "green":
        headline, meaning = "Too many breaches", " The VaR understates the risk."
    elif stressed:
        headline, meaning = "Not too many breaches", " A stressed VaR is meant to have fewer."
    elif breaches < expected and count["reject"]:
        headline, meaning = "Too cautious", " The VaR overstates the risk of this time."
    else:
        headline, meaning = "Breaches as expected", " The difference is within chance."
    if breaches > 1 and against[["christoffersen_independence", "dq"]].any():
        meaning += " Their timing is not random: they come in clusters or when the VaR is low."
        if headline == "Breaches as expected":
            headline = "Breaches as expected in number, but not in timing"
    if "acerbi_szekely" in backtests.index:
        if against[_ONE_SIDED].any():
            meaning += " The expected shortfall is too low."
        elif against["shortfall_calibration"]:
            meaning += " VaR and expected shortfall do not fit the losses together."
        else:
            meaning += " The expected shortfall holds."
    return headline, f"{facts}.{meaning}"
