"""The format of the daily log: JSON Lines, oldest first, with a version on each line.

The classes below are the format, and every line that is read is checked against them. Keys may be
added within a version. The lines of 0.3.0 have those of ``ReleasedLine`` alone.
"""

import json
import re
from functools import cache
from types import NoneType, UnionType
from typing import NoReturn, TypedDict, cast, get_args, get_origin, get_type_hints, is_typeddict

import pandas as pd

from segvol._input.dates import format_day

VERSION = 1
MEASURES = ("stressed_var", "stressed_shortfall", "plain_var", "plain_shortfall")
CAUSES = ("market", "positions", "settings")
TOTAL, DIVERSIFICATION = "total", "diversification"
Amounts = dict[str, float]


class _BasicSettings(TypedDict):
    method: str
    confidence: float
    horizon: int
    window: int
    quantile: str


class ModelSettings(_BasicSettings, total=False):
    """Those of ``StressVaR``. These two are logged only where they are not the defaults."""

    root: str
    covariance: str


class KeptPeriod(TypedDict):
    """The stress period, and the ``rule`` that chose it."""

    start: str
    end: str
    origin: str
    floor: bool
    rule: str
    chosen_on: str


class PlainBook(TypedDict):
    """A ``Book``. ``in_shares`` are the assets that were stated as quantities."""

    values: Amounts
    sensitivities: Amounts
    currency: str | None
    quoted_in: dict[str, str]
    in_shares: list[str]


# The sum of each held asset's prices from one day on.
PriceSums = TypedDict("PriceSums", {"from": str, "sums": Amounts})


class Levels(TypedDict):
    """A table of prices or rates, with a row for each day."""

    days: list[str]
    columns: list[str]
    rows: list[list[float | None]]


class _AdjustedCloses(TypedDict):
    prices: Levels
    rates: Levels | None
    per: str | None


class Closes(_AdjustedCloses, total=False):
    """The prices and rates since the line before. ``traded`` are unadjusted prices that differ."""

    traded: Levels


class Profits(TypedDict):
    """What the book of the line ``since`` earned, by day and desk."""

    since: str
    days: dict[str, Amounts]


class Backcast(TypedDict):
    """The backtest of the line's own book on the year from ``start``."""

    start: str
    days: list[str]
    breaches: list[str]


class _BasicOptions(TypedDict):
    reselect: bool
    horizon: str
    nav: float | None
    multiplier: float
    filling: str


class RunOptions(_BasicOptions, total=False):
    """What a run was told, beside the model's settings.

    ``horizon`` has its unit, as in "10-day". ``filling`` names how gaps and spikes are treated.
    ``prices_end`` is after the line's date if the run was made on a holiday of the book.
    """

    max_gap: int
    remove_spikes: bool
    has_imputer: bool
    prices_end: str


class _ReleasedLimit(TypedDict):
    desk: str
    limit: float
    stressed_var: float
    use: float
    is_broken: bool


class Limit(_ReleasedLimit, total=False):
    """A limit on a ``measure``, by default the stressed VaR, which stood at ``figure``."""

    measure: str
    figure: float


class TestedDay(TypedDict):
    """One day's profit against the VaR that covered it."""

    date: str
    profit: float
    value_at_risk: float
    breach: bool


class Light(TypedDict):
    """The traffic light. ``n_logged`` of its days come from the log."""

    zone: str
    n_breaches: int
    n_days: int
    n_logged: int


class AlarmOn(TypedDict):
    """The monitor's alarm that is on."""

    date: str
    onset: str
    assets: list[str]


class ReviewDue(TypedDict):
    """Whether the stress period should be chosen again."""

    due: bool
    reason: str


class ReleasedLine(TypedDict):
    """The keys that every line has."""

    version: int
    segvol: str
    date: str
    settings: ModelSettings
    period: KeptPeriod
    figures: Amounts
    desks: dict[str, Amounts]
    book: PlainBook
    one_day_var: float
    change: dict[str, str | Amounts] | None
    backtest: TestedDay | None
    traffic_light: Light | None
    averages: Amounts
    evidence: float | None
    alarm: AlarmOn | None
    review: ReviewDue
    prices: dict[str, PriceSums]
    limits: list[Limit]
    warnings: list[str]


class Line(ReleasedLine, total=False):
    """One day's record. docs/daily.md says what each key holds."""

    options: RunOptions
    stressed_var_before_floor: float
    proxied_share: float
    desk_books: dict[str, dict[str, Amounts]]
    pricers: dict[str, list[str]]
    closes: Closes
    revised_closes: Closes
    backcast: Backcast
    actual: Amounts
    profits: Profits
    backtests: list[TestedDay]
    checks: dict[str, dict[str, float | bool | str]]
    capital: float
    new_warnings: list[str]


_AS_WRITTEN = re.compile(
    rb'\{"version": %d, "segvol": "[^"]*", "date": "(\d{4}-\d\d-\d\d(?: [\d:]{8})?)", ' % VERSION
)


def skim_date(text: bytes) -> str | None:
    """The date of a line that begins and ends as segvol writes it, without parsing the rest."""
    match = _AS_WRITTEN.match(text)
    return _as_day(match[1].decode()) if match and text[-8:].rstrip().endswith(b"}") else None


def parse_line(text: bytes) -> Line:
    """A checked line. The ``ValueError`` of a bad one completes "line 7 ..."."""
    try:
        line = json.loads(text, parse_constant=_refuse_constant)
    except (ValueError, RecursionError) as error:
        _refuse(f"it is not JSON ({error})")
    version = line.get("version") if isinstance(line, dict) else None
    if isinstance(version, int) and version > VERSION:
        raise ValueError(
            f"has version {version}, from a later segvol. This one reads up to version {VERSION}; "
            f"upgrade it."
        )
    if version != VERSION:
        _refuse("it has no version")
    # pandas writes null for the keys that only other lines have.
    line = {k: own for k, own in line.items() if own is not None or k not in Line.__optional_keys__}
    if "date" in line and (day := _as_day(line["date"])) is None:
        _refuse(f"its date, {line['date']!r}, is not written as 2020-03-31")
    elif "date" in line:
        line["date"] = day
    if fault := _fault(line, Line) or _fault_in_tables(cast(Line, line)):
        _refuse(fault.removeprefix("."))
    return cast(Line, line)


def format_line(line: Line) -> bytes:
    """The line as it stands in the file. It begins with the keys that ``skim_date`` reads."""
    head = {"version": line["version"], "segvol": line["segvol"], "date": line["date"]}
    return (json.dumps({**head, **line}, ensure_ascii=False, allow_nan=False) + "\n").encode()


def _refuse(cause: str) -> NoReturn:
    raise ValueError(
        f"is no day of a segvol log: {cause}. The file is left as it is: remove or restore that "
        f"line, or name another log."
    ) from None


def _refuse_constant(name: str) -> NoReturn:
    raise ValueError(f"{name} is not a number")


def _as_day(date: object) -> str | None:
    """In one spelling. pandas writes a date in ISO 8601 with a time, or as milliseconds."""
    try:
        if isinstance(date, str) and re.match(r"\d{4}-\d\d-\d\d", date):
            return format_day(pd.Timestamp(date).tz_localize(None))
        if isinstance(date, int) and date % 86_400_000 == 0:
            return format_day(pd.Timestamp(date, unit="ms"))
    except (ValueError, OverflowError):
        pass
    return None


@cache
def _plain_types(kind: object) -> frozenset[type]:
    """The types of JSON values that are a ``kind`` whatever they hold."""
    if isinstance(kind, UnionType):
        return frozenset().union(*map(_plain_types, get_args(kind)))
    if kind is float:
        return frozenset({int, float})
    return frozenset(own for own in (int, str, bool, NoneType) if own is kind)


_keys_of = cache(get_type_hints)


def _fault(value: object, kind: object) -> str | None:
    """Where a JSON value departs from a type, such as ".period.start is missing"."""
    if type(value) in _plain_types(kind):
        return None
    parts: list[tuple[object, object, object]]
    if is_typeddict(kind) and isinstance(value, dict):
        if missing := sorted(kind.__required_keys__ - value.keys()):  # type: ignore[attr-defined]
            return f".{missing[0]} is missing"
        parts = [(key, value[key], own) for key, own in _keys_of(kind).items() if key in value]
    elif get_origin(kind) is type(value) and isinstance(value, (dict, list)):
        members = value if isinstance(value, dict) else dict(enumerate(value))
        own = get_args(kind)[-1]
        if set(map(type, members.values())) <= _plain_types(own):
            return None
        parts = [(key, member, own) for key, member in members.items()]
    elif get_origin(kind) not in (dict, list, None):
        faults = [_fault(value, own) for own in get_args(kind)]
        return None if None in faults else faults[0]
    else:
        return f" cannot be {json.dumps(value)[:40]}"
    return next((f".{k}{fault}" for k, part, own in parts if (fault := _fault(part, own))), None)


def _fault_in_tables(line: Line) -> str | None:
    """What the types alone do not say."""
    tables = {"figures": line["figures"]} | {f"desks.{k}": own for k, own in line["desks"].items()}
    for name, table in tables.items():
        if missing := [measure for measure in MEASURES if measure not in table]:
            return f"{name}.{missing[0]} is missing"
    if any(limit["limit"] <= 0 for limit in line["limits"]):
        return "a limit is not above zero"
    if line["change"] and not isinstance(line["change"].get("since"), str):
        return "change.since is missing"
    kept = [own for own in (line.get("closes"), line.get("revised_closes")) if own]
    parts = [part for own in kept for part in (own["prices"], own["rates"], own.get("traded"))]
    for levels in filter(None, parts):
        if [len(row) for row in levels["rows"]] != [len(levels["columns"])] * len(levels["days"]):
            return "closes lacks a row or a column"
    return None
