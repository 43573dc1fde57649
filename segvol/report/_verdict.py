"""The backtests' outcome in words."""

from typing import NamedTuple

import pandas as pd

from segvol._input.dates import as_dates, format_day
from segvol._input.spacing import Spacing
from segvol.backtests import TrafficLightTest, backtest, backtest_shortfall, is_breach

TEST_NAMES = {
    "kupiec_pof": "Kupiec's test of the count",
    "kupiec_tff": "Kupiec's test of the time to the first breach",
    "christoffersen_independence": "Christoffersen's test of independence",
    "christoffersen_conditional_coverage": "Christoffersen's test of number and independence",
    "dq": "the dynamic quantile test",
    "traffic_light": "the traffic light",
    "acerbi_szekely": "Acerbi and Szekely's test",
    "shortfall_calibration": "Nolde and Ziegel's test of VaR and shortfall",
    "exceedance_residuals": "McNeil and Frey's test",
}
# These reject only a shortfall that is too low.
_ONE_SIDED = ["acerbi_szekely", "exceedance_residuals"]
_OF_TIMING = ["kupiec_tff", "christoffersen_independence", "dq"]
_JOINT = ["christoffersen_conditional_coverage", "shortfall_calibration"]


class Judgement(NamedTuple):
    """A headline; sentences on the tests that failed, gravest first; and those on the rest."""

    headline: str
    failures: list[str]
    facts: list[str]


def all_backtests(daily: pd.DataFrame) -> pd.DataFrame:
    """Those of the VaR and, if there is one, the shortfall, with exact or simulated p-values."""
    tables = [backtest(daily, exact=True)]
    if "expected_shortfall" in daily:
        tables.append(backtest_shortfall(daily, exact=True))
    return pd.concat(tables)


def counts_against(backtests: pd.DataFrame, stressed: bool) -> pd.Series:
    """Which rejections count. Too few breaches do not count against a stressed figure."""
    count, rejects = backtests.loc["kupiec_pof"], backtests["reject"].astype(bool)
    if not stressed or count["n_breaches"] > count["expected_breaches"]:
        return rejects
    counted = ["traffic_light", "christoffersen_independence", *_ONE_SIDED]
    if not rejects["kupiec_pof"]:
        # The number of breaches passes, so these reject their timing.
        counted += ["dq", "christoffersen_conditional_coverage"]
    return rejects & backtests.index.isin(counted)


def verdict(
    backtests: pd.DataFrame | None, stressed: bool = False, daily: pd.DataFrame | None = None
) -> tuple[str, str]:
    """A headline and its explanation, as :func:`judge` gives them."""
    headline, failures, facts = judge(backtests, stressed, daily)
    return headline, " ".join([*failures, *facts])


def judge(
    backtests: pd.DataFrame | None, stressed: bool = False, daily: pd.DataFrame | None = None
) -> Judgement:
    """With the ``daily`` figures, it names the worst year and the shortfall's error too."""
    if backtests is None:
        return Judgement("Not backtested", [], ["Too few days have a VaR from earlier days alone."])
    count, light = backtests.loc["kupiec_pof"], backtests.loc["traffic_light"]
    rows = Spacing.of(None if daily is None else as_dates(daily.index)).noun + "s"
    against = counts_against(backtests, stressed)
    failed = against.index[against]

    def named(tests: list[str]) -> str:
        p_values = backtests.loc[[test for test in tests if test in failed], "p_value"]
        return " and ".join(f"{TEST_NAMES[test]} ({_p(p)})" for test, p in p_values.items())

    number = (
        f"Losses exceeded the VaR on {count['n_breaches']} of {count['n_days']:,} {rows}, where "
        f"{count['expected_breaches']:.1f} would be expected"
    )
    zone = (
        f"The traffic light is {light['zone']}, with {light['n_breaches']} in the latest "
        f"{light['n_days']} {rows}, where {light['expected_breaches']:.1f} would be expected"
    )
    # Each kind of failure has a headline, and the most serious one found is shown.
    failures: list[tuple[str, str]] = []
    facts = []
    is_many = count["n_breaches"] > count["expected_breaches"]
    if "kupiec_pof" in failed:
        headline = "Too many breaches" if is_many else "Too cautious"
        failures.append((headline, f"{number}, which fails {named(['kupiec_pof'])}."))
    elif stressed and not is_many:
        facts.append(f"{number}; a stressed VaR is meant to have fewer.")
    else:
        facts.append(f"{number}, which passes {TEST_NAMES['kupiec_pof']} ({_p(count['p_value'])}).")
    if light["zone"] in ("yellow", "red"):
        place = int(is_many and "kupiec_pof" in failed)
        failures.insert(place, ("Too many breaches", f"{zone}."))
    elif light["zone"]:
        facts.append(f"{zone}.")
    if daily is not None and 0 < light["n_days"] < count["n_days"]:
        worst = TrafficLightTest().fit(daily).worst_year_
        if worst["n_breaches"] > light["n_breaches"]:
            facts.append(
                f"The worst {light['n_days']} {rows}, to {format_day(worst['end'])}, had "
                f"{worst['n_breaches']} and were {worst['zone']}."
            )
    if tests := named(_ONE_SIDED):
        words = f"The expected shortfall is too low by {tests}{_losses_beyond(daily)}."
        failures.append(("Expected shortfall too low", words))
    # With too few breaches, these tests reject the number again and say nothing of the timing.
    if (tests := named(_OF_TIMING)) and (is_many or "kupiec_pof" not in failed):
        headline = "Breaches as expected in number, but not in timing"
        headline = "Not too many breaches, but their timing fails" if stressed else headline
        failures.append((headline, f"The timing of the breaches fails {tests}."))
    if (tests := named(_JOINT)) and not failures:
        failures.append(("A joint test fails", f"The figures fail {tests}."))
    if "acerbi_szekely" in against and not named([*_ONE_SIDED, "shortfall_calibration"]):
        facts.append("No test finds the expected shortfall too low.")
    passed = "Not too many breaches" if stressed else "Breaches as expected"
    return Judgement(failures[0][0] if failures else passed, [own for _, own in failures], facts)


def _p(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"


def _losses_beyond(daily: pd.DataFrame | None) -> str:
    """A clause that sets the losses of the breaches against their expected shortfall."""
    if daily is None or "expected_shortfall" not in daily:
        return ""
    breaches = daily[is_breach(daily["portfolio_return"], daily["value_at_risk"])]
    loss, expected = -breaches["portfolio_return"].sum(), breaches["expected_shortfall"].sum()
    if not expected > 0:
        return ""
    return f": the losses beyond the VaR were {loss / expected:.2f} times their expected shortfall"
