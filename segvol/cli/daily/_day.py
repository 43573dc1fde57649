"""One day's entry: its figures, and how they differ from those of the last run."""

from argparse import Namespace
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

import segvol as sv
from segvol._input.dates import format_day
from segvol._input.notices import collecting, tell
from segvol._stored.daily_log import VERSION, Entry
from segvol.cli._inputs import Holdings, imputer_of, period_of
from segvol.cli.daily import _history as history
from segvol.exceptions import BacktestWarning, ChangedSettingsWarning, LeftOutWarning
from segvol.report._today import Today

MEASURES = ("stressed_var", "stressed_shortfall", "plain_var", "plain_shortfall")
_SETTINGS = ("method", "confidence", "horizon", "window", "quantile")
_DAYS_IN_THE_LIGHT = 250


@dataclass(frozen=True)
class Day:
    """Today's prices and positions, and the log's days up to and including today."""

    prices: pd.DataFrame
    holdings: Holdings
    moves: pd.DataFrame
    options: Namespace
    logged: list[Entry]

    @property
    def date(self) -> str:
        """The last day of the book's moves."""
        return format_day(self.moves.index[-1])

    @property
    def earlier(self) -> list[Entry]:
        """The days before today."""
        return [entry for entry in self.logged if entry["date"] != self.date]

    def entry(self) -> Entry:
        """All that is printed and logged."""
        book, desks = self.holdings.book, self.holdings.desks
        held = self.prices.loc[:, self.prices.columns.isin([*book.values, *book.sensitivities])]
        if self.logged:
            history.warn_of_revisions(self.prices, self.logged[-1])
        if not held.empty:
            history.warn_of_standing_prices(held, len(self.earlier) < len(self.logged))
        entry: Entry = {"version": VERSION, "segvol": sv.__version__, "date": self.date}
        entry["settings"] = {name: getattr(self.options, name) for name in _SETTINGS}
        entry["period"] = self._period(entry["settings"])
        stressed, plain = self._models(book, self.moves, entry)
        entry["figures"] = _figures(stressed, plain)
        entry["desks"] = _desks(stressed, plain, desks) if len(desks) > 1 else {}
        entry["book"] = history.book_as_plain(book, self.holdings.in_shares)
        one_day = plain if plain.horizon == 1 else self._quiet_models(book, entry, horizon=1)[1]
        entry["one_day_var"] = one_day.forecast()
        entry["change"], entry["backtest"] = self._since_last_run(entry)
        entry["traffic_light"] = self._traffic_light(one_day, entry)
        entry["averages"] = history.averages(self.earlier, entry)
        entry |= _watch(Today(stressed, self.moves))
        return entry | {"prices": history.price_sums(held.loc[: self.date])}

    def _period(self, settings: dict[str, Any]) -> dict[str, Any]:
        """That of the last run, unless there is none or another is asked for."""
        asked = self.options.period
        if self.logged and not self.options.reselect:
            kept = self.logged[-1]["period"]
            if asked not in (None, kept["rule"]):
                tell(
                    f"The log's period is kept, which came from --period {kept['rule']}. Add "
                    f"--reselect to apply --period {asked}",
                    ChangedSettingsWarning,
                )
            return dict(kept)
        options, rule = self.options, period_of(asked or "auto")
        model = sv.StressVaR(
            None
            if isinstance(rule, tuple)
            else sv.make_detector(n_jobs=options.jobs, verbose=True),
            rule,
            portfolio=self.holdings.book,
            imputer=imputer_of(options, self.moves),
            min_stress_days=options.min_stress_days,
            rank_by=options.rank_by,
            random_state=options.seed,
            **settings,
        ).fit(self.moves)
        start, end = map(format_day, model.stress_period_ or ())
        floor = rule == "auto" if options.floor is None else options.floor
        origin = model.candidates_["origin"].iloc[0]
        period = {"start": start, "end": end, "origin": origin, "floor": floor}
        return period | {"rule": asked or "auto", "chosen_on": self.date}

    def _models(
        self, book: sv.Book, moves: pd.DataFrame, entry: Entry, **changes: Any
    ) -> tuple[sv.StressVaR, sv.StressVaR]:
        """The stressed and the plain one, by an entry's period and settings."""
        period = entry["period"]
        common: dict[str, Any] = {"portfolio": book, "imputer": imputer_of(self.options, moves)}
        common |= entry["settings"] | changes
        span = period["start"], period["end"]
        stressed = sv.StressVaR(period=span, floor=period["floor"], **common)
        return stressed.fit(moves), sv.StressVaR(period=None, **common).fit(moves)

    def _quiet_models(
        self, book: sv.Book, entry: Entry, **changes: Any
    ) -> tuple[sv.StressVaR, sv.StressVaR]:
        with collecting(quiet=True):
            return self._models(book, self._moves_of(book), entry, **changes)

    def _moves_of(self, book: sv.Book) -> pd.DataFrame:
        own = self.holdings.book
        if all(
            list(getattr(book, part)) == list(getattr(own, part))
            for part in ("values", "sensitivities")
        ) and (book.quoted_in, book.currency) == (own.quoted_in, own.currency):
            return self.moves
        with collecting(quiet=True):
            return replace(self.holdings, book=book).moves(self.prices, self.options)

    def _since_last_run(self, entry: Entry) -> tuple[dict[str, Any] | None, dict[str, Any] | None]:
        """The change in each figure by its cause, and the test of the last run's VaR."""
        if not self.earlier:
            return None, None
        last = self.earlier[-1]
        try:
            if last["book"]["currency"] != entry["book"]["currency"]:
                raise ValueError("Its book was in another currency.")
            book = history.book_of(last)
            since = self._moves_of(book).loc[last["date"] :].iloc[1:]
            # Shares that were not traded are worth what today's prices make them.
            growth = (1 + since[[n for n in last["book"]["in_shares"] if n in since]]).prod()
            grown = {name: size * growth.get(name, 1) for name, size in book.values.items()}
            untraded = self._quiet_models(replace(book, values=grown), last)
        except ValueError as error:
            tell(f"There is no comparison with {last['date']}. {error}"[:-1], LeftOutWarning)
            return None, None
        as_before = all(last[part] == entry[part] for part in ("period", "settings"))
        with collecting(quiet=True):
            steps = [last["figures"], _figures(*untraded), entry["figures"], entry["figures"]]
            if not as_before:
                steps[2] = _figures(*self._quiet_models(self.holdings.book, last))
        change: dict[str, Any] = {"since": last["date"]}
        for name in MEASURES:
            parts = np.diff([step[name] for step in steps]).round(12).tolist()
            change[name] = dict(zip(("market", "positions", "settings"), parts, strict=True))
        return change, _backtest(book, since, last)

    def _traffic_light(self, plain: sv.StressVaR, entry: Entry) -> dict[str, Any] | None:
        """Of the latest year: as logged and, on the other days, for today's positions."""
        with collecting(quiet=True):
            daily = plain.transform(self.moves.iloc[-_DAYS_IN_THE_LIGHT:]).iloc[:, :2]
        daily.index = daily.index.map(format_day)
        alike = history.comparable([*self.earlier, entry], entry, ("confidence",))
        tests = [own for own in (day.get("backtest") for day in alike) if own]
        tests = [test for test in tests if test["date"] in daily.index]
        for test in tests:
            daily.loc[test["date"]] = test["profit"], test["value_at_risk"]
        if len(daily := daily.dropna()) < 2:
            return None
        light = sv.TrafficLightTest(confidence=plain.confidence).fit(daily.to_numpy())
        counts = {"n_breaches": light.n_breaches_, "n_days": light.n_days_, "n_logged": len(tests)}
        return {"zone": light.zone_, **counts}


def _figures(stressed: sv.StressVaR, plain: sv.StressVaR) -> dict[str, float]:
    models = (stressed, plain)
    figures = [figure for m in models for figure in (m.forecast(), m.forecast_shortfall())]
    return dict(zip(MEASURES, figures, strict=True))


def _desks(stressed: sv.StressVaR, plain: sv.StressVaR, desks: dict) -> dict[str, dict[str, float]]:
    own, other = stressed.by_desk(desks), plain.by_desk(desks)
    table = pd.concat([own.iloc[:, :2], other.iloc[:, :2]], axis=1).set_axis(MEASURES, axis=1)
    return table.assign(contribution=own["contribution"]).rename(index=str).to_dict("index")


def _backtest(book: sv.Book, since: pd.DataFrame, last: Entry) -> dict[str, Any] | None:
    """The last run's book on the day that its VaR covered."""
    if since.empty:
        return None
    sizes = pd.Series(book.values | book.sensitivities).loc[lambda own: own != 0]
    moves, day = since.iloc[0].reindex(sizes.index), format_day(since.index[0])
    if moves.isna().any():
        missing = moves.index[moves.isna()].tolist()[:5]
        tell(f"{day} is not backtested, since {missing} have no move then", BacktestWarning)
        return None
    profit, limit = float(moves @ sizes), last["one_day_var"]
    return {"date": day, "profit": profit, "value_at_risk": limit, "breach": profit < -limit}


def _watch(today: Today) -> dict[str, Any]:
    alarm = None
    if today.alarm is not None:
        alarm = {name: format_day(today.alarm[name]) for name in ("date", "onset")}
        alarm["assets"] = today.alarm["assets"]
    return {
        "evidence": float(today.evidence.iloc[-1]) if len(today.evidence) else None,
        "alarm": alarm,
        "review": {"due": bool(today.reasons_to_review), "reason": today.review[1]},
    }
