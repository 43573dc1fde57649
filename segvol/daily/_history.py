"""What follows from the lines' facts: backtests, averages, traffic lights, capital and limits.

``derive`` is the one place where they are worked out, for the history and for the lines alike. A
day's results rest on its own line and on at most ``REACH`` lines before it.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from segvol._stored.daily_log import (
    CAUSES,
    DIVERSIFICATION,
    MEASURES,
    TOTAL,
    Amounts,
    Line,
    Profits,
)
from segvol._typing import FloatArray
from segvol.backtests import add_on, is_breach, zones
from segvol.daily._measuring import DAYS_IN_THE_LIGHT

DAYS_AVERAGED, CAPITAL_HORIZON = 60, "10-day"
# The oldest day in a traffic light's window is tested against the VaR of the line before it.
REACH = DAYS_IN_THE_LIGHT + 1

FIGURES = (*MEASURES, "stressed_var_before_floor", "one_day_var", "contribution")
AVERAGES = tuple(f"average_{name}" for name in MEASURES)
_CHANGES = {f"change_from_{cause}": cause for cause in CAUSES}
_KINDS_OF_PROFIT = ("", "actual_")
_COLUMNS = {
    **dict.fromkeys(FIGURES, "float"),
    **{"profit": "float", "tested_var": "float", "tested_confidence": "float", "breach": "boolean"},
    **{"zone": "object", "n_breaches": "Int64", "n_days": "Int64", "n_logged": "Int64"},
    **{"actual_profit": "float", "actual_breach": "boolean", "actual_zone": "object"},
    **{"actual_n_breaches": "Int64", "actual_n_days": "Int64"},
    **dict.fromkeys(AVERAGES, "float"),
    **{"n_averaged": "Int64", "n_periods_averaged": "Int64"},
    **dict.fromkeys([*_CHANGES, "proxied_share", "capital", "limit_use"], "float"),
    **{"limit_broken": "boolean", "alarm": "boolean", "review_due": "boolean"},
    **{"stress_start": "object", "stress_end": "object", "method": "object"},
    **{"confidence": "float", "horizon": "Int64", "currency": "object", "tested_model": "Int64"},
}
Row = dict[str, object]


@dataclass(frozen=True)
class Facts:
    """The little of a line on which other days' results rest.

    ``figures`` are desks by ``FIGURES``. Lines are averaged together if they have the same
    ``basis``, and share a light if they have the same ``one_day_basis``.
    """

    line: Line
    desks: list[str]
    figures: FloatArray
    basis: str
    one_day_basis: str

    @classmethod
    def of(cls, line: Line) -> "Facts":
        """Without the books and the prices, which make up most of a line."""
        firm = {**line["figures"], "one_day_var": line["one_day_var"]}
        firm["contribution"] = firm["stressed_var"]
        firm["stressed_var_before_floor"] = line.get("stressed_var_before_floor", np.nan)
        rows = {d: own for d, own in line["desks"].items() if d not in (TOTAL, DIVERSIFICATION)}
        rows[TOTAL] = firm
        figures = np.array([[own.get(name, np.nan) for name in FIGURES] for own in rows.values()])
        slim = line.copy()
        slim["book"] = {**line["book"], "values": {}, "sensitivities": {}}
        slim["book"]["quoted_in"], slim["book"]["in_shares"] = {}, []
        slim["desks"], slim["prices"], slim["desk_books"], slim["checks"] = {}, {}, {}, {}
        slim.pop("closes", None)
        slim.pop("revised_closes", None)
        settings = {**line["settings"], "currency": line["book"]["currency"]}
        basis = sorted({**settings, "floor": line["period"]["floor"]}.items())
        one_day = [item for item in basis if item[0] not in ("horizon", "floor")]
        return cls(slim, list(rows), figures, repr(basis), repr(one_day))


def derive(facts: list[Facts], first: int = 0) -> pd.DataFrame:
    """The history of these lines, from the one at ``first``: a row for each date and desk."""
    ledger = _Ledger(facts)
    # Some lines at a time, since rows take far more memory as dicts than in a frame.
    parts = [
        pd.DataFrame(list(ledger.rows(range(start, min(start + REACH, len(facts))))))
        for start in range(first, len(facts), REACH)
    ]
    limits = sorted({name for part in parts for name in part if name.endswith("_limit")})
    columns = ["date", "desk", *_COLUMNS, *limits]
    table = pd.concat(
        [p.reindex(columns=columns).astype(_COLUMNS) for p in parts or [pd.DataFrame()]]
    )
    for name in ("date", "stress_start", "stress_end"):
        table[name] = pd.to_datetime(table[name], format="ISO8601")
    return table.set_index(["date", "desk"])


def profits_of(line: Line, before: Line | None) -> Profits | None:
    """A line's. 0.3.0 logged the firm's first day alone, and left it if its book was corrected."""
    if "profits" in line or not (test := line["backtest"]) or before is None:
        return line.get("profits")
    if not math.isclose(test["value_at_risk"], before["one_day_var"], rel_tol=1e-6):
        return None
    return {"since": before["date"], "days": {test["date"]: {TOTAL: test["profit"]}}}


def desks_to_book(facts: Facts, before: Facts | None) -> set[str]:
    """Those whose actual profits make up the firm's: a line's own, and any that it has closed."""
    desks = set(facts.desks)
    if before is not None:
        figures = zip(before.desks, np.nan_to_num(before.figures), strict=True)
        desks |= {desk for desk, own in figures if own.any()}
    return desks - {TOTAL}


class _Ledger:
    """The facts as arrays by desk, in which NaN stands for what is not known.

    A line covers its own day, and the days without a run since the line before.
    """

    def __init__(self, facts: list[Facts]) -> None:
        self.facts, self.lines = facts, [own.line for own in facts]
        named = {desk for own in facts for desk in own.desks}
        named |= {limit["desk"] for line in self.lines for limit in line["limits"]}
        named |= {desk for line in self.lines for desk in line.get("actual", {})}
        self.desks = [*sorted(named - {TOTAL}), TOTAL]
        self.column = {desk: at for at, desk in enumerate(self.desks)}
        self.figures = self._figures()
        self.bases = pd.factorize(np.array([own.basis for own in facts], object))[0]
        self.models = pd.factorize(np.array([own.one_day_basis for own in facts], object))[0]

        covered = [(at, *day) for at in range(len(facts)) for day in self._days_of(at)]
        self.owners = np.array([day[0] for day in covered], int)
        self.days = np.array([day[1] for day in covered], str)
        shape = len(covered), len(self.desks)
        profit, actual, self.tested_var = (
            np.array([day[part] for day in covered]).reshape(shape) for part in (2, 3, 4)
        )
        self.profits = dict(zip(_KINDS_OF_PROFIT, (profit, actual), strict=True))
        self.breaches = {
            kind: np.where(np.isnan(own + self.tested_var), np.nan, is_breach(own, self.tested_var))
            for kind, own in self.profits.items()
        }

    def rows(self, lines: Iterable[int]) -> Iterator[Row]:
        """Those of the days that these lines cover."""
        for at in lines:
            *missed, own = range(*self.owners.searchsorted([at, at + 1]))
            for day in missed:
                for desk in np.flatnonzero(~np.isnan(self.profits[""][day])).tolist():
                    yield self._test(day, desk) | {"currency": self.lines[at]["book"]["currency"]}
            yield from self._rows_of_line(at, own)

    def _figures(self) -> FloatArray:
        """Lines by desks by ``FIGURES``. Zero for a desk that has just gone, or has a limit."""
        figures = np.full((len(self.facts), len(self.desks), len(FIGURES)), np.nan)
        for at, own in enumerate(self.facts):
            before = self.facts[at - 1].desks if at and len(own.desks) > 1 else []
            limited = [limit["desk"] for limit in own.line["limits"]]
            figures[at, [self.column[desk] for desk in (*before, *limited)]] = 0.0
            # 0.3.0 logged a firm's only desk as the firm.
            if "options" not in own.line and len(own.desks) == 1:
                figures[at, [self.column[desk] for desk in limited]] = own.figures[0]
            figures[at, [self.column[desk] for desk in own.desks]] = own.figures
        return figures

    def _by_desk(self, amounts: Amounts) -> FloatArray:
        return np.array([amounts.get(desk, np.nan) for desk in self.desks])

    def _days_of(self, at: int) -> Iterator[tuple[str, FloatArray, FloatArray, FloatArray]]:
        """Each day that a line covers, with the profit, the booked profit and the VaR for it."""
        line, before = self.lines[at], self.lines[at - 1] if at else None
        profits = profits_of(line, before)
        days = profits["days"] if profits else {}
        value_at_risk = self._by_desk({})
        # The line that the profits follow may have been removed by hand.
        since = before["date"] if before else ""
        follows = profits is None or profits["since"] == since
        if before and follows and before["book"]["currency"] == line["book"]["currency"]:
            value_at_risk = self.figures[at - 1, :, FIGURES.index("one_day_var")]
        for day in [*sorted(day for day in days if since < day < line["date"]), line["date"]]:
            actual = self._actual(at) if day == line["date"] else {}
            yield day, self._by_desk(days.get(day, {})), self._by_desk(actual), value_at_risk

    def _actual(self, at: int) -> Amounts:
        """The firm's is the sum, if it is not given and that of every desk is."""
        actual = self.lines[at].get("actual", {})
        if not actual or TOTAL in actual:
            return actual
        desks = desks_to_book(self.facts[at], self.facts[at - 1] if at else None)
        is_whole = desks and actual.keys() >= desks
        return actual | {TOTAL: math.fsum(actual.values())} if is_whole else actual

    def _test(self, day: int, desk: int) -> Row:
        row: Row = {"date": str(self.days[day]), "desk": self.desks[desk]}
        for kind in _KINDS_OF_PROFIT:
            row[f"{kind}profit"] = self.profits[kind][day, desk]
            if not math.isnan(breach := self.breaches[kind][day, desk]):
                tested = self.owners[day] - 1
                row[f"{kind}breach"], row["tested_var"] = bool(breach), self.tested_var[day, desk]
                row["tested_confidence"] = self.lines[tested]["settings"]["confidence"]
                row["tested_model"] = self.models[tested]
        return row

    def _rows_of_line(self, at: int, day: int) -> Iterator[Row]:
        line, (means, counts, n_periods) = self.lines[at], self._averages(at)
        period, settings, lights = line["period"], line["settings"], self._lights(at)
        shared: Row = {name: settings.get(name) for name in ("method", "confidence", "horizon")}
        shared |= {"stress_start": period["start"], "stress_end": period["end"]}
        shared |= {"currency": line["book"]["currency"], "n_periods_averaged": n_periods}
        shared |= {"alarm": line["alarm"] is not None, "review_due": line["review"]["due"]}
        known = [self.figures[at, :, 0], *(own[day] for own in self.profits.values())]
        rows = {}
        for desk in np.flatnonzero(~np.isnan(known).all(axis=0)).tolist():
            row = rows[self.desks[desk]] = self._test(day, desk) | shared | lights[desk]
            row.update(zip(FIGURES, self.figures[at, desk].tolist(), strict=True))
            row.update(zip(AVERAGES, means[desk].tolist(), strict=True), n_averaged=counts[desk])
        firm = rows[TOTAL]
        firm["proxied_share"] = line.get("proxied_share")
        if line["change"] and at and line["change"]["since"] == self.lines[at - 1]["date"]:
            parts = line["change"].get("stressed_var")
            if isinstance(parts, dict):
                firm |= {name: parts.get(cause) for name, cause in _CHANGES.items()}
        if "options" in line and line["options"]["horizon"] == CAPITAL_HORIZON:
            firm["capital"] = _capital(line, means[-1], lights[-1])
        for limit in line["limits"]:
            _check_limit(rows[limit["desk"]], limit.get("measure", "stressed_var"), limit["limit"])
        yield from rows.values()

    def _averages(self, at: int) -> tuple[FloatArray, list[int], int]:
        """Desks by ``MEASURES``, each desk's number of days, and that of the stress periods."""
        near = np.arange(max(at - DAYS_IN_THE_LIGHT, 0), at + 1)
        alike = near[self.bases[near] == self.bases[at]][-DAYS_AVERAGED:]
        figures = self.figures[alike, :, : len(MEASURES)]
        counts = (~np.isnan(figures[..., 0])).sum(axis=0)
        means = np.nansum(figures, axis=0) / np.where(counts > 0, counts, np.nan)[:, None]
        periods = {
            (self.lines[n]["period"]["start"], self.lines[n]["period"]["end"]) for n in alike
        }
        return means, counts.tolist(), len(periods)

    def _lights(self, at: int) -> list[dict[str, int | str]]:
        """Each desk's, from its logged days. The firm's year is filled up by its backcast."""
        line = self.lines[at]
        lights: list[dict[str, int | str]] = [{} for _ in self.desks]
        if "backcast" not in line:
            if old := line["traffic_light"]:
                lights[-1] |= {"zone": old["zone"], "n_breaches": old["n_breaches"]}
                lights[-1] |= {"n_days": old["n_days"], "n_logged": old["n_logged"]}
            return lights
        backcast, tail = line["backcast"], 1 - line["settings"]["confidence"]
        near = np.arange(*self.owners.searchsorted([max(at - DAYS_IN_THE_LIGHT + 1, 1), at + 1]))
        near = near[self.models[self.owners[near] - 1] == self.models[at]]
        near = near[self.days[near] >= backcast["start"]][-DAYS_IN_THE_LIGHT:]
        for kind, breaches in self.breaches.items():
            n_logged = (~np.isnan(breaches[near])).sum(axis=0)
            n_days, counts = n_logged.copy(), np.nansum(breaches[near], axis=0).astype(int)
            if not kind:
                logged = near[~np.isnan(breaches[near, -1])]
                year = dict.fromkeys(backcast["days"], 0.0) | dict.fromkeys(
                    backcast["breaches"], 1.0
                )
                year.update(zip(self.days[logged].tolist(), breaches[logged, -1], strict=True))
                latest = [year[day] for day in sorted(year)[-DAYS_IN_THE_LIGHT:]]
                n_days[-1], counts[-1] = len(latest), sum(latest)
            colours = zones(counts, n_days, tail)
            for desk in np.flatnonzero(n_days > 1).tolist():
                lights[desk] |= {
                    f"{kind}zone": str(colours[desk]),
                    f"{kind}n_breaches": int(counts[desk]),
                    f"{kind}n_days": int(n_days[desk]),
                    f"{kind}n_logged": int(n_logged[desk]),
                }
        return lights


def _capital(line: Line, means: FloatArray, light: dict[str, int | str]) -> float:
    """For the plain and the stressed VaR, the larger of the latest and a multiple of the mean."""
    multiplier, averages = line["options"]["multiplier"], dict(zip(MEASURES, means, strict=True))
    if "zone" in light:
        tail = 1 - line["settings"]["confidence"]
        multiplier += add_on(int(light["n_breaches"]), int(light["n_days"]), tail)
    terms = ("plain_var", "stressed_var")
    return float(sum(max(line["figures"][name], multiplier * averages[name]) for name in terms))


def _check_limit(row: Row, measure: str, limit: float) -> None:
    """A row shows each of its limits, and the highest use of any."""
    row[f"{measure}_limit"] = limit
    figure, highest = row.get(measure), row.get("limit_use")
    if isinstance(figure, (int, float)) and not math.isnan(figure):
        row["limit_use"] = max(figure / limit, highest if isinstance(highest, float) else -math.inf)
        row["limit_broken"] = figure > limit or row.get("limit_broken", False)
