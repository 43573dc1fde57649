"""The backtests' outcome in words."""

import pandas as pd


def verdict(backtests: pd.DataFrame | None) -> tuple[str, str]:
    """A headline and its explanation, from the table that ``segvol.backtest`` gives."""
    if backtests is None:
        return "Not backtested", "Too few days with a VaR follow the training days."
    count, light = backtests.loc["kupiec_pof"], backtests.loc["traffic_light"]
    breaches, expected = count["n_breaches"], count["expected_breaches"]
    facts = (
        f"Losses passed the VaR on {breaches} of {count['n_days']:,} days, where {expected:.1f} "
        f"would be expected. The traffic light is {light['zone']}."
    )
    if breaches > expected and (count["reject"] or light["zone"] != "green"):
        headline, meaning = "Too many breaches", " The VaR understates the risk."
    elif breaches < expected and count["reject"]:
        headline = "Too cautious"
        meaning = (
            " The VaR overstates the risk of these days, as a stressed VaR does in calm markets."
        )
    else:
        headline, meaning = "Breaches as expected", " The difference is within chance."
    if breaches > 1 and backtests.loc[["christoffersen_independence", "dq"], "reject"].any():
        meaning += " Their timing is not random: they come in clusters or when the VaR is low."
        if headline == "Breaches as expected":
            headline = "Breaches as expected in number, but not in timing"
    return headline, facts + meaning
