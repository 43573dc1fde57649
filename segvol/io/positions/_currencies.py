"""The currencies that a table gives its rows, its prices and its values."""

import re

import numpy as np
import pandas as pd

from segvol.io.cells._numbers import is_bare_number
from segvol.io.positions import _words as words
from segvol.io.positions._columns import Columns
from segvol.io.positions._rows import CASH, HELD
from segvol.io.positions._sizes import LOCAL, agreeing, by_price, first_numbers
from segvol.io.positions._titles import OF_BASE, OF_ROWS, OF_VALUES, UNCLEAR, Title, read_title
from segvol.portfolio import SHARED_SIGNS, currency_code, is_currency, major
from segvol.portfolio.claims import FUTURE, SHARES, VALUE, WEIGHT

_OF_QUOTES = r"market|loca?l|price|trad|quot|listing|instrument|secur|native"
_OF_VALUES, _OF_BASE = r"valu(?!ta)|amount", r"\bbase\b|report|account|fund|portfolio"
_OF_OTHER_SUMS = r"cost|book|settle|divid|income|\bpay|\bfees?\b|commis"
_CENTS = {"": "USX", "USD": "USX", "EUR": "EUX", "ZAR": "ZAc"}


def row_currencies(columns: Columns, rows: pd.DataFrame) -> pd.DataFrame:
    """By line, with "" for what is unsaid.

    The size's ``currency`` and whether it ``is_currency_stated`` of the size itself; the currency
    that the asset is ``quoted_in``; the ``price_currency``; and the file's ``base``.
    """
    is_held, titles = rows["left_out"] == "", _titles_above(columns)

    def column(pattern: str, but: str) -> pd.Series:
        return _of_columns(columns, pattern, but, is_held)

    quotes, values = column(_OF_QUOTES, f"{_OF_VALUES}|{_OF_BASE}"), column(_OF_VALUES, "book|cost")
    general = column("", f"{_OF_QUOTES}|{_OF_VALUES}|{_OF_BASE}|cost")
    quotes = _first_said(quotes, _in_local_amounts(columns, rows).where(general == "", ""))
    listings = _first_said(quotes, general, values)
    general = _first_said(general, _of_sections(columns, titles[OF_ROWS], listings, is_held))
    found = pd.DataFrame({"quoted_in": _first_said(quotes, general, values)})
    found["price_currency"] = _of_prices(columns, found["quoted_in"])
    of_price = found["price_currency"].map(lambda code: major(code) if is_currency(code) else "")
    found["quoted_in"] = _first_said(found["quoted_in"], of_price)
    found["currency"], found["is_currency_stated"] = "", False
    for at, own in rows[rows["column"] >= 0].groupby("column"):
        label = columns.labels[int(at)]
        said = columns.mapped(int(at), _currency_in)[own.index]
        said = said.mask(said == "", _currency_in(label))
        if not re.search(LOCAL, words.plain(label)):
            said = _first_said(said, _codes(titles[OF_VALUES])[own.index])
        listed = _first_said(values, general, quotes)[own.index]
        is_base = bool(re.search(r"\bbase\b|report", words.plain(label)))
        is_stated = said != ""
        if not (is_base or _are_converted(columns, own, listed)):
            # A bare dollar sign is that of the row's own dollar.
            is_own = [c in SHARED_SIGNS.get(sign, ()) for sign, c in zip(said, listed, strict=True)]
            in_label = bool(_currency_in(label)) and listed.nunique() > 1
            is_stated &= ~np.array(is_own) | in_label
            said = said.where(is_stated, listed)
            # Beside a column of the listings' currencies, another is that of the values.
            is_stated |= ((values != "") | ((general != "") & (quotes != "")))[own.index]
        found.loc[own.index, "currency"] = said
        found.loc[own.index, "is_currency_stated"] = is_stated | is_base
    found["currency"] = found["currency"].mask(rows["kind"] == SHARES, found["quoted_in"])
    found["currency"] = found["currency"].mask(rows["kind"] == WEIGHT, "")
    bases = set(_first_said(column(_OF_BASE, _OF_VALUES), _codes(titles[OF_BASE]))) - {""}
    held = rows.join(found)[is_held]
    if not bases:
        _check_desks(columns, held)
        _check_unclear_titles(columns, titles[UNCLEAR], held)
    return found.assign(base=bases.pop() if len(bases) == 1 else _implied_base(columns, held))


def _of_columns(columns: Columns, pattern: str, but: str, is_held: pd.Series) -> pd.Series:
    """From the columns of currencies whose labels fit. Several must agree."""
    labels = {at: words.plain(columns.labels[at]) for at in columns.having("currency")}
    fitting = [
        a for a, own in labels.items() if re.search(pattern, own) and not re.search(but, own)
    ]
    fitting = [at for at in fitting if not re.search(_OF_OTHER_SUMS, labels[at])] or fitting[:1]
    said = pd.Series("", is_held.index, object)
    for at in fitting:
        own = columns.mapped(at, words.named_currency)
        # A column without a label belongs to the amount beside it, which may be a converted one.
        if at != fitting[0] and not (labels[at] and labels[fitting[0]]):
            continue
        if (clash := is_held & _differ(said, own)).any():
            line = clash.idxmax()
            raise ValueError(
                f"line {line} is in {said[line]} by {columns.label(fitting[0])!r}, and in "
                f"{own[line]} by {columns.label(at)!r}. Head them Value Currency and Price "
                f"Currency, or set ignore= to one."
            )
        said = _first_said(said, own)
    return said


def _differ(one: pd.Series, other: pd.Series) -> pd.Series:
    return (one != "") & (other != "") & (one.map(major) != other.map(major))


def _in_local_amounts(columns: Columns, rows: pd.DataFrame) -> pd.Series:
    """The currencies in the cells of prices or local values, such as "JPY 8,000"."""
    local = [
        at
        for at in columns.having("market value", "value")
        if re.search(LOCAL, words.plain(columns.labels[at])) and at not in set(rows["column"])
    ]
    said = [columns.mapped(at, _currency_in) for at in columns.having("price")[:1] + local]
    # A dollar sign on every row tells no row from another.
    telling = [own for own in said if set(own) - {"", "$"}]
    return _first_said(pd.Series("", rows.index, object), *telling)


def _titles_above(columns: Columns) -> dict[str, pd.Series]:
    """By what it is said of: each row's latest :class:`Title`, which is empty if none holds."""
    titles, lines = columns.section.file_titles, columns.body.index
    latest = dict.fromkeys((OF_ROWS, OF_VALUES, OF_BASE, UNCLEAR), Title())
    read = {line: read_title(text) for line, text in titles.items()}
    # A footnote may give the currency of all the values above it.
    for kind in (OF_VALUES, OF_BASE):
        said = {title.currency: title for title in read.values() if title.said_of == kind}
        if len(said) == 1:
            [latest[kind]] = said.values()
    above: dict[int, dict[str, Title]] = {}
    for line in sorted({*titles, *lines}):
        if line in titles:
            title, latest = read[line], dict(latest)
            if not latest[OF_ROWS].lasts and line - 1 not in titles:
                latest[OF_ROWS] = Title()
            if title.currency:
                latest[title.said_of] = title
        above[line] = latest
    return {kind: pd.Series([above[line][kind] for line in lines], lines) for kind in latest}


def _codes(titles: pd.Series) -> pd.Series:
    return pd.Series([title.currency for title in titles], titles.index, object)


def _of_sections(
    columns: Columns, titles: pd.Series, listed: pd.Series, is_held: pd.Series
) -> pd.Series:
    """The currencies in the sections' titles, for the rows that have none ``listed``."""
    codes = _codes(titles)
    named = set(codes[is_held]) - {""}
    if len(named) > 1 and (clash := is_held & _differ(codes, listed)).any():
        line = clash.idxmax()
        raise ValueError(
            f"line {line} is in {listed[line]}, and stands under {titles[line].text!r}. Correct "
            f"one; or head that column Value Currency, and add a column Price Currency."
        )
    unsaid = is_held & (codes == "") & (listed == "")
    if named - {columns.options.currency} and unsaid.any():
        raise ValueError(
            f"its titles name {sorted(named)}, and none gives the currency of line "
            f"{unsaid.idxmax()}. Add a column Currency."
        )
    return codes.where(listed == "", "")


def _check_desks(columns: Columns, held: pd.DataFrame) -> None:
    """An account that is named after a currency may be kept in it, or only trade it."""
    unsaid = held[(held["currency"] == "") & (held["kind"] != WEIGHT)]
    named = {desk for desk in set(unsaid["desk"]) if re.fullmatch(words.USUAL, desk)}
    if (asked := currency_code(columns.options.currency)) and named - {asked}:
        raise ValueError(
            f"its desks {sorted(named)} are named after currencies, and their rows name none. Add "
            f"a column Currency, or put the currency in the label of the values."
        )


def _check_unclear_titles(columns: Columns, titles: pd.Series, held: pd.DataFrame) -> None:
    """A fund's name may have a currency, which need not be that of its sizes."""
    unsaid = held.index[(held["currency"] == "") & (held["kind"] != WEIGHT)]
    asked = currency_code(columns.options.currency)
    for title in set(titles[unsaid]) if asked else ():
        if title.currency and title.currency != asked:
            raise ValueError(
                f"its title {title.text!r} names {title.currency}, and its rows name no currency, "
                f"so they may not be in {asked}. Add a column Currency, or put the currency in the "
                f"label of the values."
            )


def _currency_in(text: object) -> str:
    return "" if is_bare_number(str(text)) else words.currency_in(text) or ""


def _first_said(*columns: pd.Series) -> pd.Series:
    said = columns[0]
    for other in columns[1:]:
        said = said.mask(said == "", other)
    return said


def _of_prices(columns: Columns, listed: pd.Series) -> pd.Series:
    """That in the label of the prices; or else the row's."""
    label = next((columns.labels[at] for at in columns.having("price")), "")
    if re.search(r"\bcents?\b|¢", label, re.IGNORECASE):
        return listed.map(lambda code: _CENTS.get(major(code), f"cents of {code}"))
    labelled = _currency_in(label)
    if not is_currency(labelled):
        return listed
    # "Price (pence)" is not said of the dollar shares in the same column.
    is_minor = major(labelled) != labelled
    return listed.map(lambda c: c if is_minor and c and major(c) != major(labelled) else labelled)


def _are_converted(columns: Columns, own: pd.DataFrame, listed: pd.Series) -> bool:
    """Whether values beside several currencies are in one already, as the other numbers show."""
    held = own[(own["left_out"] == "") & (own["kind"] == VALUE) & (own["instrument"] != FUTURE)]
    if listed[held.index].nunique() < 2:
        return False
    values, weights = held["written"], first_numbers(columns, "weight")[held.index]
    if weights.notna().all() and (weights != 0).any():
        per_weight = (values / weights).groupby(listed).median().dropna()
        return bool(len(per_weight) > 1 and np.allclose(per_weight, per_weight.iloc[0], 0.02))
    amounts = (values * held["factor"]).reindex(columns.body.index)
    is_local = agreeing(columns, amounts, with_rates=False)[held.index]
    is_checked = by_price(columns)[held.index].notna()
    return bool((~is_local[is_checked]).groupby(listed).mean().max() > 0.8)


def _implied_base(columns: Columns, held: pd.DataFrame) -> str:
    """That in a rate's label; or that of the rows which needed no converting."""
    if code := currency_code(_rates_to(columns)[1]):
        return code
    unchanged = first_numbers(columns, "rate")[held.index] == 1
    if not unchanged.any() and (held["currency"] == "").all():
        amounts = held["written"].reindex(columns.body.index)
        unchanged = agreeing(columns, amounts, with_rates=False)[held.index]
        for at in set(columns.having("market value", "value")) - set(held["column"]):
            unchanged |= columns.numbers(at)[held.index] == held["written"]
    codes = {major(code) for code in held["quoted_in"][unchanged & (held["written"] != 0)] if code}
    return codes.pop() if len(codes) == 1 else ""


def _rates_to(columns: Columns) -> tuple[int | None, str]:
    """The column of rates whose label says which way they run, and the word after its "to"."""
    for at in columns.having("rate"):
        if match := re.search(r"\bto (base|[a-z]{3}$)", words.plain(columns.labels[at])):
            return at, match[1]
    return None, ""


def rates_to_base(columns: Columns) -> pd.Series:
    """Units of the file's base for one of each row's currency; NaN unless a label says so."""
    at, _ = _rates_to(columns)
    return pd.Series(np.nan, columns.body.index) if at is None else columns.numbers(at)


def book_currency(held: pd.DataFrame, asked: str | None, doubts: list[str]) -> str:
    """The one that is asked for; or else the only one of the sizes, or the file's base."""
    codes = sorted({major(code) for code in set(held["quoted_in"]) if code})
    if (held["kind"] == WEIGHT).all():
        if asked is not None:
            raise ValueError("currency= needs amounts of money, and these are weights.")
        if len(codes) > 1:
            doubts.append(
                f"its assets are in {codes}, and weights leave out the risk of the rates."
            )
        return ""
    said = sorted({major(code) for code in set(held["currency"]) if code})
    if len(said) > 1 and (held["currency"] == "").any():
        line = (held["currency"] == "").idxmax()
        raise ValueError(f"it is in {said}, and line {line} has no currency. Fill it in.")
    home = asked or (said[0] if len(said) == 1 else held["base"].max())
    if len(said) > 1 and not home:
        raise ValueError(
            f"its positions are in several currencies, {said}, which cannot be added up. Set "
            f"currency= to the book's, and give rates=."
        )
    if not asked and home and home not in SHARED_SIGNS and not currency_code(home):
        raise ValueError(
            f"it is in {home!r}, which is not a known currency. Write its ISO code, such as USD; "
            f"or set currency={home!r} to keep that as the unit of the figures."
        )
    if len(codes) > 1 and not currency_code(home):
        doubts.append(
            f"its assets are in {codes}, and it does not say in which the values are. Set "
            f"currency=, or the risk of the exchange rates is left out."
        )
    return str(home)


def check_convertible(rows: pd.DataFrame, home: str) -> None:
    """A label that is no currency may be a book's unit, but no rate leads to it."""
    codes = sorted(set(rows["quoted_in"][rows["left_out"].isin([HELD, CASH])]) - {"", home})
    if codes and home and home not in SHARED_SIGNS and not currency_code(home):
        raise ValueError(
            f"currency={home!r} is not a known currency, so {codes} cannot be converted into it. "
            f"Write its ISO code, such as USD."
        )
