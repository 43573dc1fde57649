"""From a file's sizes to amounts in one currency, by prices for shares and rates for values."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from segvol._input.dates import format_day
from segvol._input.panel import Panel
from segvol.io.positions import _words as words
from segvol.io.positions._columns import Columns
from segvol.io.positions._options import BookOptions
from segvol.io.positions._sizes import SHARES, VALUE, WEIGHT, agreeing, by_price, first_numbers
from segvol.portfolio._currencies import NoRate, Rates, major, share_of_major

# A last price this many rows behind the others' is stale; one this far from the file's is doubted.
_STALE_ROWS, _FAR = 5, 1.25
_OLDEST_RATE = 10
_OF_QUOTES = r"market|loca?l|price|trad|quot|listing|instrument|secur|native"
_OF_VALUES, _OF_BASE = r"valu|amount", r"\bbase\b|report|account|fund|portfolio"
_AMBIGUOUS_SIGNS = {"$": ("USD", "CAD", "AUD", "NZD", "HKD", "SGD", "MXN"), "¥": ("JPY", "CNY")}


@dataclass(frozen=True)
class LastPrices:
    """Each asset's last price up to a day, the ``days`` of those, and their ages in rows."""

    prices: pd.Series
    days: pd.Series
    ages: pd.Series
    dates: pd.DatetimeIndex | None

    @classmethod
    def of(cls, panel: Panel, day: pd.Timestamp | None) -> "LastPrices":
        """From the history's closes."""
        if day is not None and panel.dates is not None:
            panel = panel[: int(panel.dates.tz_localize(None).searchsorted(day, side="right"))]
            if not len(panel):
                raise ValueError(f"the prices start after as_of={format_day(day.floor('D'))}.")
        ages = np.isfinite(panel.values)[::-1].argmax(axis=0)
        rows = len(panel) - 1 - ages
        last = panel.values[rows, np.arange(len(rows))], [panel.day(row) for row in rows], ages
        prices, days, ages = (pd.Series(own, panel.assets) for own in last)
        return cls(prices, days, ages, panel.dates)


def value_shares(
    columns: Columns,
    held: pd.DataFrame,
    last: LastPrices | None,
    notes: list[str],
    doubts: list[str],
) -> None:
    """Turn numbers of shares into values, and set the file's prices beside the history's."""
    own, is_shares = first_numbers(columns, "price")[held.index], held["kind"] == SHARES
    theirs = pd.Series(np.nan, held.index) if last is None else held["asset"].map(last.prices)
    ratio = theirs.astype(float) / own
    in_hundredths = (ratio / 100).between(1 / _FAR, _FAR)
    is_far = (
        ~ratio.between(1 / _FAR, _FAR) & ~in_hundredths & ~(100 * ratio).between(1 / _FAR, _FAR)
    )
    if (is_far := is_far & ratio.notna() & (held["quoted_in"].isin([None, ""]) | is_shares)).any():
        pairs = [
            f"{held['name'][n]!r} {own[n]:g} against {theirs[n]:g}" for n in held.index[is_far]
        ]
        doubts.append(
            f"its prices are far from the history's last: {', '.join(pairs[:10])}. Look for "
            f"another currency, listing or day, or for a split; as_of= picks the history's day."
        )
    if not is_shares.any():
        return
    is_stale = pd.Series(False, held.index)
    if last is not None:
        is_stale = is_shares & (held["asset"].map(last.ages) > _STALE_ROWS) & theirs.notna()
    price = theirs.astype(float).mask(in_hundredths, theirs / 100).mask(is_stale & own.notna(), own)
    price = price.fillna(own)
    if (unpriced := is_shares & price.isna()).any():
        if last is None:
            raise ValueError("it has numbers of shares; give read_book the prices that value them.")
        raise ValueError(
            f"it has shares of {held['name'][unpriced].tolist()[:5]}, which have no price. Set "
            f"names= to their names among the prices, or leave_out=."
        )
    # Pence are told by the price's label or the row's currency.
    labelled = [words.currency_in(columns.labels[at]) for at in columns.having("price")]
    unit = held["quoted_in"].map(lambda code: share_of_major(code or ""))
    if labelled[:1] in (["GBp"], ["GBX"]):
        unit = pd.Series(0.01, held.index).mask((100 * ratio).between(1 / _FAR, _FAR), 1.0)
        held.loc[is_shares, "currency"] = "GBP"
    held.loc[is_shares, "size"] *= price * unit
    if (in_hundredths & is_shares).any():
        named = held["name"][in_hundredths & is_shares].tolist()[:20]
        notes.append(f"the history has {named} in hundredths, such as pence, of the file's prices.")
    if last is not None and is_stale.any():
        old = [f"{asset!r} on {last.days[asset]}" for asset in held["asset"][is_stale].unique()]
        doubts.append(f"the history's last price is old: {', '.join(old[:10])}.")
    if last is not None and theirs[is_shares].notna().any():
        notes.append(f"shares are valued at the last price, of {last.days[last.ages.idxmin()]}.")
    if (from_file := is_shares & own.notna() & (theirs.isna() | is_stale)).any():
        notes.append(f"{held['name'][from_file].tolist()[:20]} are valued at the file's own price.")


def row_currencies(columns: Columns, rows: pd.DataFrame) -> tuple[pd.Series, pd.Series, str | None]:
    """The currency of each row's size, that of its price, and the file's base; "" if unsaid."""

    def column(pattern: str, but: str) -> pd.Series:
        for at in columns.having("currency"):
            label = words.plain(columns.labels[at])
            if re.search(pattern, label) and not re.search(but, label):
                return columns.texts(at).map(lambda cell: words.as_currency(cell) or "")
        return pd.Series("", rows.index)

    quotes, values = column(_OF_QUOTES, f"{_OF_VALUES}|{_OF_BASE}"), column(_OF_VALUES, "book|cost")
    general = column("", f"{_OF_QUOTES}|{_OF_VALUES}|{_OF_BASE}|cost")
    bases = set(column(_OF_BASE, _OF_VALUES)) - {""}
    quoted_in, sizes = _first_said(quotes, general, values), pd.Series("", rows.index)
    for at, own in rows[rows["column"] >= 0].groupby("column"):
        label, cells = columns.labels[int(at)], columns.body[at][own.index]
        said = cells.map(lambda cell: words.currency_in(cell) or "")
        said = said.mask(said == "", words.currency_in(label) or "")
        listed = _first_said(values, general, quotes)[own.index]
        if re.search(r"\bbase\b|report", words.plain(label)) or _are_converted(
            columns, own, listed
        ):
            sizes[own.index] = said
        else:
            # A bare dollar sign is that of the row's own dollar.
            is_own = [
                code in _AMBIGUOUS_SIGNS.get(sign, ())
                for sign, code in zip(said, listed, strict=True)
            ]
            in_label = words.currency_in(label) is not None and listed.nunique() > 1
            sizes[own.index] = said.mask((said == "") | (np.array(is_own) & (not in_label)), listed)
    sizes = sizes.mask(rows["kind"] == SHARES, quoted_in).mask(rows["kind"] == WEIGHT, "")
    return sizes, quoted_in, next(iter(bases)) if len(bases) == 1 else None


def _first_said(*columns: pd.Series) -> pd.Series:
    said = columns[0]
    for other in columns[1:]:
        said = said.mask(said == "", other)
    return said


def _are_converted(columns: Columns, own: pd.DataFrame, listed: pd.Series) -> bool:
    """Whether values beside several currencies are in one already, as the other numbers show."""
    held = own[(own["left_out"] == "") & (own["kind"] == VALUE)]
    if listed[held.index].nunique() < 2:
        return False
    values, weights = held["written"], first_numbers(columns, "weight")[held.index]
    if weights.notna().all() and (weights != 0).any():
        per_weight = (values / weights).groupby(listed).median().dropna()
        return bool(len(per_weight) > 1 and np.allclose(per_weight, per_weight.iloc[0], 0.02))
    is_local = agreeing(columns, values.reindex(columns.body.index), with_rates=False)[held.index]
    is_checked = by_price(columns)[held.index].notna()
    return bool((~is_local[is_checked]).groupby(listed).mean().max() > 0.8)


def base_currency(columns: Columns, held: pd.DataFrame) -> str | None:
    """That of the rows that needed no converting, by their rate or by their two values."""
    unchanged = first_numbers(columns, "rate")[held.index] == 1
    if not unchanged.any() and (held["currency"] == "").all():
        unchanged = agreeing(columns, held["written"].reindex(columns.body.index), False)[
            held.index
        ]
        for at in set(columns.having("market value", "value")) - set(held["column"]):
            unchanged |= columns.numbers(at)[held.index] == held["written"]
    codes = {major(code) for code in held["quoted_in"][unchanged & (held["written"] != 0)] if code}
    return codes.pop() if len(codes) == 1 else None


def own_rates(columns: Columns, lines: pd.Index) -> pd.Series:
    """What a value is multiplied by to be in the file's base, if a label says which way."""
    for at in columns.having("rate"):
        if re.search(r"\bto (?:base|[a-z]{3}$)", words.plain(columns.labels[at])):
            return columns.numbers(at)[lines]
    return pd.Series(np.nan, lines)


def convert(
    held: pd.DataFrame, home: str, options: BookOptions, last: LastPrices | None, notes: list[str]
) -> None:
    """Put each size in the currency ``home``, by the user's rates or else the file's own."""
    rates = Rates.of(options.rates, options.per)
    for code, own in held[held["currency"] != ""].groupby("currency"):
        code = str(code)
        in_major = np.where(own["kind"] == SHARES, 1, share_of_major(code))
        if home in _AMBIGUOUS_SIGNS.get(code, (code,)) or major(code) == major(home):
            held.loc[own.index, "size"] *= in_major
            continue
        if not rates.pairs and own["rate"].notna().all():
            held.loc[own.index, "size"] *= own["rate"]
            notes.append(f"values in {code} are converted into {home} at the file's own rate.")
            continue
        foreign, day = _AMBIGUOUS_SIGNS.get(code, (code,))[0], _day_of_rates(rates, options, last)
        try:
            rate = rates.between(home, major(foreign), day, _OLDEST_RATE)[-1]
        except NoRate as error:
            raise ValueError(f"{own['name'].iloc[0]!r} is in {code}, but {error}.") from None
        if np.isnan(rate):
            raise ValueError(
                f"there is no rate from {foreign} to {home} near {day.day(len(day) - 1)}. Give "
                f"later rates, or set as_of=."
            )
        held.loc[own.index, "size"] *= in_major / rate
        notes.append(
            f"values in {code} are converted at {rate:.6g} {major(foreign)} for one {home}, as of "
            f"{day.day(len(day) - 1)}."
        )


def _day_of_rates(rates: Rates, options: BookOptions, last: LastPrices | None) -> Panel:
    """``as_of``; or the last day of the prices, or of the rates."""
    if options.day is not None:
        days: pd.Index = pd.DatetimeIndex([options.day.floor("D")])
    elif last is not None and last.dates is not None:
        days = last.dates[-1:]
    else:
        ends = [own.index[-1:] for own in rates.pairs.values()] or [pd.RangeIndex(1)]
        days = max(ends, key=lambda end: end[0])
    return Panel(np.empty((len(days), 0)), days)
