"""A day's line as tables and sentences."""

from collections.abc import Callable, Iterator
from functools import partial

import pandas as pd

from segvol._stored.daily_log import MEASURES, TOTAL, Limit, Line
from segvol.report import format_amount

Amount = Callable[[float], str]
_DESK_AMOUNTS = [*MEASURES, "contribution", "profit"]
_DESK_WORDS = ["breach", "zone"]


def tables_of(line: Line) -> dict[str, pd.DataFrame]:
    """For programs."""
    figures = pd.DataFrame({"today": line["figures"]}).rename_axis("measure")
    if change := line["change"]:
        parts = pd.DataFrame({name: change[name] for name in MEASURES}).T
        figures = figures.assign(change=parts.sum(axis=1)).join(parts.add_prefix("from_"))
    figures["average"] = pd.Series(line["averages"])
    headline: dict[str, object] = {"stress_start": line["period"]["start"]}
    headline["stress_end"] = line["period"]["end"]
    headline |= line["figures"] | {"days_averaged": line["averages"]["n_days"]}
    for part in ("backtest", "traffic_light", "review"):
        headline |= {f"{part}_{name}": value for name, value in (line[part] or {}).items()}
    headline |= {"alarm": line["alarm"] and line["alarm"]["date"], "evidence": line["evidence"]}
    added = ("stressed_var_before_floor", "proxied_share", "capital")
    headline |= {name: line.get(name) for name in added}
    headline |= {k: own for k, own in line["checks"][TOTAL].items() if k.startswith("actual_")}
    tables = {"headline": pd.DataFrame([headline], pd.Index([line["date"]], name="date"))}
    tables["figures"] = figures
    if line["desks"]:
        # A desk that went flat today is among the checks alone.
        desks = [*line["desks"], *(desk for desk in line["checks"] if desk not in line["desks"])]
        flat = dict.fromkeys(line["desks"][TOTAL], 0.0)
        rows = [{**line["desks"].get(desk, flat), **line["checks"].get(desk, {})} for desk in desks]
        tables["desks"] = pd.DataFrame(rows, pd.Index(desks, name="desk"))
    if line["limits"]:
        tables["limits"] = pd.DataFrame(line["limits"]).set_index("desk")
    return tables


def for_people(
    line: Line, unit: str | None, horizon: str
) -> tuple[list[str], dict[str, pd.DataFrame]]:
    """The sentences, and the two main tables with their amounts rounded."""
    typical = line["figures"]["stressed_var"] or line["desks"].get("diversification", {}).get(
        "stressed_var", 0.0
    )
    amount, tables = partial(format_amount, unit=unit, typical=typical), tables_of(line)
    shown = {"figures": tables["figures"].map(amount, na_action="ignore")}
    if (desks := tables.get("desks")) is not None:
        shown["desks"] = desks.filter(_DESK_AMOUNTS).map(amount, na_action="ignore")
        shown["desks"] = shown["desks"].join(desks.filter(_DESK_WORDS))
    currency = "" if unit in (None, "%") else f" {unit}"
    sentences = [
        *_of_the_figures(line, amount, horizon, currency),
        *_of_the_backtests(line, amount),
        *(_of_a_limit(limit, amount) for limit in line["limits"]),
        *_of_the_watch(line),
    ]
    return sentences, shown


def _of_the_figures(line: Line, amount: Amount, horizon: str, currency: str) -> Iterator[str]:
    period, level = line["period"], f"{100 * line['settings']['confidence']:g}%"
    stressed, unfloored = line["figures"]["stressed_var"], line["stressed_var_before_floor"]
    yield f"Positions after {line['date']}"
    yield f"Stress period: {period['start']} to {period['end']}, set on {period['chosen_on']}"
    floored = f", which is the plain VaR as its floor; the period gives {amount(unfloored)}"
    yield f"Stressed {horizon} {level} VaR: {amount(stressed)}{currency}" + floored * (
        stressed > unfloored
    )
    if line["proxied_share"] >= 0.005:
        yield f"Proxies stand in for {line['proxied_share']:.0%} of it."
    if "capital" in line:
        yield f"Capital charge: {amount(line['capital'])}{currency}"


def _of_the_backtests(line: Line, amount: Amount) -> Iterator[str]:
    def against(profit: float, value_at_risk: float, breach: object) -> str:
        outcome = "a breach" if breach else "no breach"
        return f"{amount(profit)}, against a VaR of {amount(value_at_risk)}: {outcome}"

    # After a long pause, the days without a breach are only counted.
    tests = line["backtests"]
    shown = [test for test in tests if test["breach"] or test in tests[-5:]]
    if len(shown) < len(tests):
        yield f"Days without a run and without a breach, not listed: {len(tests) - len(shown)}"
    for test in shown:
        words = against(test["profit"], test["value_at_risk"], test["breach"])
        yield f"Profit on {test['date']}: {words}"
    for desk, own in line["checks"].items():
        if "actual_breach" in own and (desk == TOTAL or own["actual_breach"]):
            words = against(
                float(own["actual_profit"]), float(own["tested_var"]), own["actual_breach"]
            )
            whose = "" if desk == TOTAL else f" of {desk}"
            yield f"Actual profit{whose} on {line['date']}: {words}"
    firm = line["checks"][TOTAL]
    if light := line["traffic_light"]:
        yield (
            f"Traffic light: {light['zone']}, with {light['n_breaches']} of {light['n_days']} days "
            f"breached ({light['n_logged']} from the log, the others for today's positions)"
        )
    if "actual_zone" in firm:
        yield (
            f"Traffic light of the actual profit: {firm['actual_zone']}, with "
            f"{firm['actual_n_breaches']} of {firm['actual_n_days']} days breached"
        )


def _of_a_limit(limit: Limit, amount: Amount) -> str:
    measure = "" if limit["measure"] == "stressed_var" else f" on {limit['measure']}"
    size = (
        f"{limit['limit']:.0%}" if limit["measure"] == "proxied_share" else amount(limit["limit"])
    )
    broken = ": BROKEN" if limit["is_broken"] else ""
    return f"Limit of {limit['desk']}{measure}: {limit['use']:.0%} of {size}{broken}"


def _of_the_watch(line: Line) -> Iterator[str]:
    if alarm := line["alarm"]:
        assets = ", ".join(alarm["assets"])
        yield f"ALARM since {alarm['date']}, with its onset on {alarm['onset']}, led by {assets}"
    yield f"{'A' if line['review']['due'] else 'No'} review is due. {line['review']['reason']}"
    since = f"; the change is since {line['change']['since']}" if line["change"] else ""
    yield f"Logged days in the averages: {line['averages']['n_days']}{since}."
