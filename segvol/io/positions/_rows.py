"""What each row of a table is: a position, or why it is none."""

import re
import unicodedata

import pandas as pd

from segvol._input.dates import format_day
from segvol.io.cells._dates import is_compact_date, is_spelled_date, parse_dates
from segvol.io.cells._numbers import is_missing, is_number
from segvol.io.positions import _words as words
from segvol.io.positions._columns import Columns
from segvol.io.positions._instruments import instrument_columns, read_instruments
from segvol.io.positions._tables import SIZES
from segvol.portfolio import claims, is_currency

HELD, TOTAL, CASH, NOTE = "", "a total", "cash", "a title or a note"
LOT, OTHER_DAY, ASKED = "a lot of a summary row", "another day", "as asked"
_OF_ACCOUNTS = re.compile(r"^type$|acc(?:oun)?t", re.IGNORECASE)
_OF_BOOKS = re.compile(r"effective|updated", re.IGNORECASE)
_DESKS = ("desk", "book", "portfolio", "fund", "name", "")


def describe_rows(columns: Columns, notes: list[str]) -> pd.DataFrame:
    """By line: the file's ``name``, the ``asset``, its ``instrument``, the ``desk``, and why the
    row is ``left_out``.
    """
    rows = pd.DataFrame({"name": _names(columns)})
    assets = {name: columns.asset(name) for name in set(rows["name"])}
    rows["asset"] = pd.Series([assets[name] for name in rows["name"].tolist()], rows.index, object)
    rows["is_priced"] = rows["name"].isin([n for n in assets if assets[n] in columns.assets])
    _refuse_prices(columns, rows)
    rows["desk"] = _in_one_spelling(_desks(columns))
    rows = rows.join(read_instruments(columns, rows))
    rows["left_out"] = _reasons(columns, rows)
    _keep_one_day(columns, rows, notes)
    _mark_lots(columns, rows)
    _refuse_options(columns, rows[rows["left_out"] == HELD])
    return rows


def _says(columns: Columns, among: list[int], pattern: re.Pattern[str] | str) -> pd.Series:
    """Each row's first cell in these columns whose plain words match; "" if none does."""
    found = pd.Series("", columns.body.index, object)
    for at in reversed(among):
        cells = columns.plain(at)
        matching = [cell for cell in cells.unique() if cell and re.search(pattern, cell)]
        found = found.mask(cells.isin(matching), cells)
    return found


def _refuse_prices(columns: Columns, rows: pd.DataFrame) -> None:
    """A table with a row for each date, and no column of names, is a history."""
    has_names = columns.names_at not in columns.having("date") and (
        rows["is_priced"].any() or not columns.is_numeric(columns.names_at)
    )
    dated = [at for at in columns.having("date") if not has_names] + [columns.names_at]
    for at in dated:
        days = columns.body[at][columns.mapped(at, is_spelled_date)]
        if days.nunique() > max(0.9 * (~columns.is_note).sum(), 1):
            raise ValueError(
                "it has a row for each date, as a file of prices has. A file of positions has a "
                "row for each asset, with its name and its size."
            )


def _names(columns: Columns) -> pd.Series:
    """A row without a ticker goes by its description or its code. "NA" may be a ticker."""
    names = columns.body[columns.names_at].map(str).str.strip()
    names = names.mask(names.str.fullmatch(r"[-–—.]+|#?[Nn]/[Aa]"), "")
    for at in columns.having("title") + columns.having("identifier"):
        names = names.mask(names == "", columns.texts(at))
    return names


def _desks(columns: Columns) -> pd.Series:
    """From a column; or from the titles of a repeated table, or those that speak of a desk."""

    def rank(at: int) -> tuple[bool, int]:
        first = next(n for n, word in enumerate(_DESKS) if word in words.plain(columns.label(at)))
        return columns.texts(at)[~columns.is_note].nunique() < most, first

    if found := columns.having("desk"):
        most = max(columns.texts(at)[~columns.is_note].nunique() for at in found)
        # A spreadsheet names a desk on its first row alone.
        desks = columns.texts(min(found, key=rank))
        return _filled_down(desks, desks != "")
    parts, titles = pd.Series(columns.section.parts), pd.Series(columns.section.titles)
    if parts.nunique() > 1:
        return parts
    of_desks = [title for title in titles.unique() if words.text_role(title) == "desk"]
    return _filled_down(titles, titles.isin(of_desks))


def _filled_down(texts: pd.Series, is_said: pd.Series) -> pd.Series:
    """Each row's latest text that ``is_said``, and "" before the first."""
    return pd.Series(["", *texts[is_said]]).iloc[is_said.cumsum()].set_axis(texts.index)


def _in_one_spelling(desks: pd.Series) -> pd.Series:
    """Names that differ in case, width or a full stop are one desk, spelled as it first is."""
    folded = {d: unicodedata.normalize("NFKC", d).casefold().rstrip(".") for d in desks.unique()}
    return desks.groupby(desks.map(folded)).transform("first")


def _reasons(columns: Columns, rows: pd.DataFrame) -> pd.Series:
    """Why each row is left out, as far as its own cells say."""
    asked, listed = columns.options._listed("leave_out"), columns.having("kind")
    # "Cash" is also a type of account, in which shares are held.
    classes = [at for at in listed if not _OF_ACCOUNTS.search(columns.label(at))]
    in_cash_class = _says(columns, classes + instrument_columns(columns), words.CASH) != ""
    is_cash = _is_a_currency(columns, rows, in_cash_class) | (rows["instrument"] == claims.CASH)
    has_size = pd.Series(False, rows.index)
    for at in columns.having(*SIZES, ""):
        has_size |= columns.mapped(at, is_number)
    # A row is looked at more closely unless its name is plainly an asset's.
    plain = {name: words.plain(name) for name in set(rows["name"])}
    says_cash = rows["name"].isin([name for name in plain if words.CASH.search(plain[name])])
    is_asset = rows["is_priced"] & ~(in_cash_class & says_cash)
    is_asset |= has_size & ~in_cash_class & _is_plain_name(columns, rows, plain)
    reasons = pd.Series(HELD, rows.index, object)
    for line in rows.index[~is_asset]:
        name = rows["name"][line]
        reasons[line] = _reason(columns, line, name, has_size[line], in_cash_class[line])
    reasons[is_cash & has_size] = CASH
    # A currency alone on a row may be cash that lacks its size, unless the table starts that way.
    is_code = columns.is_note & rows["name"].map(is_currency)
    if is_code.iloc[0] and not rows["is_priced"].iloc[0]:
        reasons[is_code] = NOTE
    reasons[_says(columns, listed, r"^(?:sub ?)?total$") != ""] = TOTAL
    reasons[rows["name"].isin(asked) | rows.index.astype(str).isin(asked)] = ASKED
    return reasons


def _is_plain_name(columns: Columns, rows: pd.DataFrame, plain: dict[str, str]) -> pd.Series:
    """Which rows have a name in the column of names, and nothing that suggests cash or a total."""
    telling = [
        name
        for name, said in plain.items()
        if not said or words.TOTAL.search(said) or _names_cash(name)
    ]
    is_plain = ~rows["name"].isin(telling) & ~columns.mapped(columns.names_at, is_missing)
    return is_plain & (_says(columns, columns.having("title"), "money market") == "")


def _is_a_currency(columns: Columns, rows: pd.DataFrame, in_cash_class: pd.Series) -> pd.Series:
    """Which rows are named after a currency and are cash, though a ticker may have that name."""
    is_code = rows["name"].isin([name for name in set(rows["name"]) if is_currency(name)])
    if not is_code.any():
        return is_code
    is_at_par = pd.Series(True, rows.index)
    for at in columns.having("price")[:1]:
        is_at_par = columns.numbers(at).fillna(1) == 1
    is_own_currency = pd.Series(False, rows.index)
    for at in columns.having("currency"):
        is_own_currency |= columns.texts(at) == rows["name"]
    says_cash = _says(columns, columns.having("kind", "title"), words.CASH) != ""
    is_forex = _says(columns, columns.having("kind"), r"\b(?:forex|fx|currency)\b") != ""
    is_forex &= ~(rows["is_priced"] & rows["instrument"].isin([claims.SHARE, claims.FUTURE]))
    is_unsaid = (rows["instrument"] == "") | rows["on_units"]
    is_likely = (says_cash & is_at_par) | (is_own_currency & ~rows["is_priced"])
    return is_code & (in_cash_class | is_forex | (is_unsaid & is_likely))


def _reason(columns: Columns, line: int, name: str, has_size: bool, in_cash_class: bool) -> str:
    cells, said = columns.body.loc[line], words.plain(name)
    texts = [words.plain(cell) for cell in cells if not (is_missing(cell) or is_number(cell))]
    if words.TOTAL.search(said) and not _is_a_company(columns, cells, said):
        return TOTAL
    if not said and any(map(words.TOTAL.search, texts)):
        return TOTAL
    if not has_size:
        # A ticker without a size is a gap to be asked about; "EQUITIES" alone is a title.
        is_gap = is_ticker(name) and not words.CASH.search(said)
        return HELD if is_gap and (len(said) < 6 or not columns.is_note[line]) else NOTE
    return CASH if in_cash_class or _is_cash(columns, line, name, texts) else HELD


def _names_cash(name: str) -> bool:
    """American money funds' tickers end in XX."""
    is_money_fund = re.fullmatch(r"[A-Z]{3}XX|[A-Z]{4,5}\*\*", name)
    is_major = name in ("USD", "EUR", "GBP", "CHF", "JPY")
    return bool(words.CASH.search(words.plain(name)) or is_money_fund or is_major)


def _is_cash(columns: Columns, line: int, name: str, texts: list[str]) -> bool:
    """Of a row that is not among the prices."""
    cells = columns.body.loc[line]
    if _names_cash(name):
        return True
    if not is_missing(cells[columns.names_at]):
        return any("money market" in words.plain(cells[at]) for at in columns.having("title"))
    # Without a ticker: its words say so, or each of its units is worth one.
    counted = [columns.numbers(at)[line] for at in columns.having("quantity")]
    valued = [columns.numbers(at)[line] for at in columns.having("market value", "value")]
    is_at_par = any(abs(count - value) <= 1 < value for count in counted for value in valued)
    return is_at_par or any(map(words.CASH.search, texts))


def _is_a_company(columns: Columns, cells: pd.Series, name: str) -> bool:
    """ "Total SE" and "Vanguard Total" have a price for one share, which no total has."""
    priced = any(is_number(cells[at]) for at in columns.having("price"))
    counted = any(is_number(cells[at]) for at in columns.having("quantity"))
    return (priced and counted) or bool(re.search(r"\b(?:s ?[ae]|plc|inc|etf|return)\b", name))


def _keep_one_day(columns: Columns, rows: pd.DataFrame, notes: list[str]) -> None:
    """Of a file that lists the book on several days, only one day counts."""
    held, day = rows["left_out"].isin([HELD, CASH]), columns.options.day
    # An "effective" or "updated" date may be the book's, or else each bond's or price's own.
    unsure = [at for at in columns.having("description") if _OF_BOOKS.search(columns.label(at))]
    for at in columns.having("date") + unsure:
        label = columns.label(at)
        is_date = columns.mapped(at, is_spelled_date) | columns.mapped(at, is_compact_date)
        cells = columns.body[at][is_date]
        if cells.empty or (cells.nunique() == 1 and (day is None or at in unsure)):
            continue
        days = pd.Series(parse_dates(cells, columns.options).normalize(), cells.index)
        keys = (rows["desk"] + "\n" + rows["name"])[held]
        books = [set(own) for _, own in keys.groupby(days.reindex(keys.index))]
        if day is None and sum(map(len, books)) == len(set().union(*books)):
            continue
        is_clear = len(books) > 1 and len(books[-1] & books[-2]) > len(books[-1] | books[-2]) / 2
        if at in unsure and not is_clear:
            continue
        if day is None and not is_clear and columns.options.date_column is None:
            raise ValueError(
                f"names repeat on several dates of {label!r}, which may be the days on which the "
                f"book was held, or those on which lots were bought. Set as_of= to read one day, "
                f"or ignore={label!r} to add them up."
            )
        if day is not None and days.min() > day:
            raise ValueError(
                f"its first day, {format_day(days.min())}, is after as_of={day:%Y-%m-%d}."
            )
        chosen = days.max() if day is None else days[days <= day].max()
        rows.loc[days.index[days != chosen], "left_out"] = OTHER_DAY
        if days.nunique() > 1 or (day is not None and chosen != day.floor("D")):
            notes.append(f"of its {days.nunique()} days, {format_day(chosen)} is read.")
        return


def _mark_lots(columns: Columns, rows: pd.DataFrame) -> None:
    """Lots that are listed under a summary of them."""
    is_summary = _says(columns, columns.having("kind"), words.SUMMARY) != ""
    is_lot = _says(columns, columns.having("kind"), words.LOT) != ""
    summarised = rows["name"].isin(rows["name"][is_summary]) | (rows["name"] == "")
    # Some brokers put the day of purchase where the name would be.
    is_dated = rows["name"].isin(filter(is_spelled_date, set(rows["name"]))) & ~rows["is_priced"]
    rows.loc[(rows["left_out"] == HELD) & ((is_lot & summarised) | is_dated), "left_out"] = LOT


def _refuse_options(columns: Columns, held: pd.DataFrame) -> None:
    """An option that is listed under its share's name would be taken for the share."""
    for among, pattern in (
        (columns.having("option"), words.OPTION),
        (columns.having("kind"), rf"^(?=..).*?(?:{words.OPTION.pattern})"),
        (columns.having("title"), r"\d.*\b(?:put|call)$|^(?:put|call) .*\d"),
    ):
        said = _says(columns, among, pattern)[held.index]
        for line, name in held["name"][said != ""].items():
            if not words.OPTION_SYMBOL.search(name):
                raise ValueError(
                    f"line {line} is an option on {name!r} ({said[line]}), and an option is not "
                    f"its share. Set leave_out=[{line}], and hold it through a Book's pricers or "
                    f"its delta."
                )


def is_ticker(name: str) -> bool:
    """Whether a name looks like a code, and not like words."""
    return bool(re.fullmatch(r"[^a-z\s]{1,12}(?: [A-Z]{2}(?: Equity)?)?", name))
