"""``RiskLog``: running a day, and reading the days that have been run."""

import os
from bisect import bisect_left, bisect_right
from collections.abc import Hashable, Iterable, Mapping
from functools import cache
from pathlib import Path

import pandas as pd

from segvol._input.dates import format_day
from segvol._input.notices import collecting, tell
from segvol._input.spacing import Spacing
from segvol._stored.daily_log import DIVERSIFICATION, TOTAL, Limit, Line
from segvol._typing import Table
from segvol.daily import _warnings as warn
from segvol.daily._file import LogFile, locked
from segvol.daily._firm import Firm, is_flat
from segvol.daily._history import REACH, Facts, derive, profits_of
from segvol.daily._limits import Actual, IsDesk, Limits, check_positive, read_actual, read_limits
from segvol.daily._linking import link
from segvol.daily._measuring import measure
from segvol.daily._quotes import Quotes, latest_closes, trimmed
from segvol.daily._results import write_results
from segvol.daily._revisions import revise
from segvol.daily._settings import Recipe, choose_period, describe, period_to_keep, was_reselected
from segvol.exceptions import ChangedSettingsWarning, StalePriceWarning
from segvol.portfolio import Book
from segvol.report import check_destination, unit_of
from segvol.risk import StressVaR


class RiskLog:
    """A firm's daily VaR on a kept stress period, with its backtests, limits and alarms.

    Days may be missed, run late, run twice or corrected, in any order. docs/daily.md describes
    each figure, and the file.

    Parameters
    ----------
    path : path
        A file of JSON Lines, which the first run makes.

    Examples
    --------
    >>> import tempfile, numpy as np, pandas as pd
    >>> from segvol import Book, RiskLog, StressVaR
    >>> walk = np.random.default_rng(0).normal(0, 0.01, 400).cumsum()
    >>> prices = pd.DataFrame({"ACME": np.exp(walk)}, pd.bdate_range("2020", periods=400))
    >>> book, model = Book({"ACME": 1e6}, currency="USD"), StressVaR(period="worst_year")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     log = RiskLog(f"{folder}/risk.jsonl")
    ...     records = [log.run(prices[:day], book, model) for day in (398, 400)]
    ...     log.history()["profit"].notna().tolist()
    [False, True, True]
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)

    def __repr__(self) -> str:
        return f"RiskLog({str(self.path)!r})"

    def run(
        self,
        prices: Table,
        books: Book | Mapping[Hashable, Book],
        model: StressVaR | None = None,
        *,
        limits: Limits | None = None,
        actual: Actual | None = None,
        rates: pd.DataFrame | pd.Series | None = None,
        per: str | None = None,
        reselect: bool = False,
        nav: float | None = None,
        multiplier: float = 3.0,
        max_gap: int = 10,
        remove_spikes: bool = False,
        in_shares: Iterable[Hashable] = (),
        traded_prices: pd.DataFrame | None = None,
        notes: Iterable[str | Warning] = (),
    ) -> Line:
        """Log the last day of the prices, or replace it, and bring the later days into line.

        Parameters
        ----------
        prices : DataFrame
            By date, up to the day.
        books : Book, or dict of them by desk
            What is held after that day's close. A flat desk has a size of zero, or is left out.
        model : StressVaR, optional
            Holds the settings, and is left as it is; its ``portfolio`` is not used. Its ``period``
            chooses the stress period at the first run, and the log keeps that. Its ``floor``, if
            "auto", stays as it was.
        limits : float, dict or list of str, optional
            On the firm's stressed VaR; or by desk or ``(measure, desk)``; or as the command's
            ``[MEASURE:][DESK=]AMOUNT``. An amount such as ``"2%"`` is a share of ``nav``.
        actual : float or dict, optional
            The profit that was booked for the day: the firm's, or by desk.
        rates, per, max_gap, remove_spikes
            As for :meth:`Book.moves`.
        reselect : bool
            Choose the stress period anew.
        nav : float, optional
            The firm's net assets.
        multiplier : float
            Of the averages in the capital charge, before the traffic light's add-on.
        in_shares : list, optional
            The assets that are held as quantities. Their values follow their prices over days
            without a run, where the others' stay as logged.
        traded_prices : DataFrame, optional
            The closes at which those were valued, if ``prices`` has adjusted ones alone.
        notes : list of str or warnings, optional
            Logged with the run's own warnings, such as those caught while the files were read.

        Returns
        -------
        dict
            The day's line. On a holiday of the whole book, that of its last trading day.
        """
        path, firm, model = check_destination(self.path), Firm.of(books), _checked(model)
        nav = None if nav is None else check_positive(nav, "nav")
        with collecting() as notices, locked(path), LogFile.opened(path) as file:
            quotes = Quotes.of(prices, rates, per, max_gap, remove_spikes, traded_prices)
            shares = firm.checked_shares(in_shares, quotes)
            moves = quotes.moves(firm.gross)
            date, prices_end = format_day(moves.index[-1]), format_day(quotes.prices.index[-1])
            quotes = quotes.up_to(date)
            before, replaced, after = _neighbours(file, date)

            horizon = Spacing.of(moves.index).horizon(model.horizon)
            is_desk = _knows_desks(firm, file)
            whole = 1.0 if unit_of(firm.book, 0.0) == "%" else nav
            checked_limits = read_limits(limits, is_desk, whole, horizon)
            _check_has_desks(firm, checked_limits)
            booked = read_actual(actual, is_desk)
            multiplier = check_positive(multiplier, "multiplier")
            if prices_end != date:
                is_kept = replaced is not None and _was_run_before(replaced, prices_end)
                warn.warn_of_holiday(date, prices_end, is_kept)
                if replaced is not None and is_kept:
                    return replaced

            period = None if reselect else period_to_keep(model, date, before, replaced, after)
            recipe = Recipe(model, period or choose_period(model, firm.book, moves))
            line = measure(firm, moves, recipe, shares)
            line["limits"], line["actual"] = checked_limits, booked
            line["options"] = {
                "reselect": reselect or bool(replaced and was_reselected(replaced)),
                "horizon": horizon,
                "nav": nav,
                "multiplier": multiplier,
                "filling": describe([max_gap, remove_spikes, model.imputer]),
                "max_gap": int(max_gap),
                "remove_spikes": bool(remove_spikes),
                "has_imputer": model.imputer is not None,
                "prices_end": prices_end,
            }
            _record_prices(line, firm, quotes, before, replaced)
            warn.warn_of_missing_actual(line, before)
            changed = _link(file, line, quotes, recipe)
            facts, first = _facts_around(file, changed)
            history = derive(facts, first)
            _warn_of_mixed_periods(history, date)
            line["warnings"] = list(dict.fromkeys(map(str, [*notes, *notices])))
            facts = [Facts.of(line) if own.line["date"] == date else own for own in facts]
            _save(file, changed, facts, first, history)
        if after is not None:
            tell(f"The prices end on {date}, and the log on {file.dates[-1]}", StalePriceWarning)
        return line

    def history(self) -> pd.DataFrame:
        """Every day's figures, worked out from the facts in the log.

        Returns
        -------
        DataFrame
            A row for each ``date`` and ``desk``, the firm as ``"total"``. A day without a run has
            the last logged book's ``profit`` and ``breach``, and no figures of its own.
        """
        with LogFile.opened(self._existing()) as file:
            return derive([Facts.of(file[date]) for date in file.dates])

    def stress_period(self) -> tuple[pd.Timestamp, pd.Timestamp]:
        """The period in force, which is that of the latest day.

        Returns
        -------
        (first day, last day)
        """
        with LogFile.opened(self._existing()) as file:
            if not file.dates:
                raise ValueError(f"{self.path} holds no day yet.")
            period = file[file.dates[-1]]["period"]
        return pd.Timestamp(period["start"]), pd.Timestamp(period["end"])

    def _existing(self) -> Path:
        if not (path := self.path.expanduser()).is_file():
            raise FileNotFoundError(f"There is no log at {self.path}.")
        return path


def _checked(model: StressVaR | None) -> StressVaR:
    if model is None:
        return StressVaR()
    if not isinstance(model, StressVaR):
        raise TypeError(f"model must be a StressVaR, not {type(model).__name__}.")
    if model.period is None:
        raise ValueError("A daily run needs a stress period; it logs the plain VaR beside it.")
    return model


def _neighbours(file: LogFile, date: str) -> tuple[Line | None, Line | None, Line | None]:
    """The lines before a date, on it, and after it."""
    dates = file.dates
    start, stop = bisect_left(dates, date), bisect_right(dates, date)
    return (
        file[dates[start - 1]] if start else None,
        file[date] if stop > start else None,
        file[dates[stop]] if stop < len(dates) else None,
    )


def _knows_desks(firm: Firm, file: LogFile) -> IsDesk:
    """A desk that has gone flat is known from the log; any other name is a mistake."""

    @cache
    def desks_on(date: str) -> set[str]:
        line = file[date]
        return {*line["desks"], *(limit["desk"] for limit in line["limits"])} - {DIVERSIFICATION}

    def is_desk(name: str) -> bool:
        return name in (TOTAL, *firm.desks) or any(name in desks_on(d) for d in file.dates[::-1])

    return is_desk


def _check_has_desks(firm: Firm, limits: list[Limit]) -> None:
    """A desk that is absent counts as flat only if the positions say whose they are."""
    named = [limit["desk"] for limit in limits if limit["desk"] != TOTAL]
    if named and not firm.desks and not is_flat(firm.book):
        raise ValueError(
            f"The limit of {named[0]!r} cannot be checked: the positions name no desk."
        )


def _record_prices(
    line: Line, firm: Firm, quotes: Quotes, before: Line | None, replaced: Line | None
) -> None:
    """Keep what later runs need of the prices, and compare them with the last run's."""
    book = firm.book
    held = quotes.held([*book.values, *book.sensitivities, *book.priced_columns])
    line["prices"] = warn.price_sums(held)
    line["closes"] = quotes.closes_since(before["date"] if before else None)
    if last := replaced or before:
        warn.warn_of_revisions(quotes.prices, last)
    if replaced is not None:
        warn.warn_of_replacing(replaced, line)
    warn.warn_of_standing_prices(held)


def _was_run_before(line: Line, prices_end: str) -> bool:
    """Whether its prices are known to have ended earlier. 0.3.0 did not log that."""
    return "options" in line and line["options"].get("prices_end", line["date"]) < prices_end


def _link(file: LogFile, line: Line, quotes: Quotes, recipe: Recipe) -> list[Line]:
    """Join a line to those around it, and give all that have changed."""
    date = line["date"]
    before, replaced, after = _neighbours(file, date)
    continued = None
    if after is not None and "closes" in after:
        in_differences = [*line["book"]["sensitivities"], *after["book"]["sensitivities"]]
        continued = quotes.continued_by(latest_closes(after), in_differences)
    known = continued.up_to(date) if continued else quotes
    if before is not None:
        warn.warn_of_changed_settings(before, line)
        link(before, line, known, recipe)
        if known is not quotes and (closes := known.closes_since(before["date"])) != line["closes"]:
            line["revised_closes"] = closes
    if after is not None:
        _link_to_later(line, after, replaced, continued, recipe)
    return [*revise(file, date, known), line, *filter(None, [after])]


def _link_to_later(
    line: Line, after: Line, replaced: Line | None, continued: Quotes | None, recipe: Recipe
) -> None:
    warn.warn_of_later_period(line, after)
    if "closes" in after:
        link(line, after, continued, recipe)
        after["closes"] = trimmed(after["closes"], line["date"])
        if "revised_closes" in after:
            after["revised_closes"] = trimmed(after["revised_closes"], line["date"])
    # A line of 0.3.0 kept no closes. What it says of this day holds if the book is as it was.
    elif replaced is not None and replaced["book"] == line["book"]:
        if profits := profits_of(after, replaced):
            after["profits"] = profits
        if replaced["figures"] != line["figures"]:
            after["change"] = None
    else:
        link(line, after, None, recipe)


def _facts_around(file: LogFile, changed: list[Line]) -> tuple[list[Facts], int]:
    """Of the lines that bear on these, or on which they bear; and the place of the first."""
    in_hand = {line["date"]: line for line in changed}
    dates = sorted({*file.dates, *in_hand})
    first, last = dates.index(min(in_hand)), dates.index(max(in_hand))
    start = max(first - REACH, 0)
    near = dates[start : last + REACH + 1]
    return [Facts.of(in_hand.get(date) or file[date]) for date in near], first - start


def _warn_of_mixed_periods(history: pd.DataFrame, date: str) -> None:
    if (n_periods := history.loc[(pd.Timestamp(date), TOTAL), "n_periods_averaged"]) > 1:
        tell(f"The averages span {n_periods} stress periods", ChangedSettingsWarning)


def _save(
    file: LogFile, changed: list[Line], facts: list[Facts], first: int, history: pd.DataFrame
) -> None:
    """Write the ``changed`` lines, and the results of every line from ``first`` on."""
    in_hand = {line["date"]: line for line in changed}
    before = {
        own.line["date"]: facts[at - 1].line if at else None
        for at, own in enumerate(facts[first:], first)
    }

    def line_of(date: str) -> Line:
        line = in_hand.get(date) or file[date]
        write_results(line, before[date], history)
        return line

    file.replace(set(before), line_of)
