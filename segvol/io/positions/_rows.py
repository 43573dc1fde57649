"""What each row of a table is: a position, or why it is none."""

import re
import unicodedata

import numpy as np
import pandas as pd

from segvol._input.dates import format_day
from segvol.io.cells._dates import is_compact_date, is_spelled_date, parse_dates
from segvol.io.cells._numbers import is_missing, is_number
from segvol.io.positions import _words as words
from segvol.io.positions._columns import Columns
from segvol.io.positions._tables import SIZES

HELD, TOTAL, CASH, NOTE = "", "a total", "cash", "a title or a note"
LOT, OTHER_DAY, ASKED = "a lot of a summary row", "another day", "as asked"
_OF_ACCOUNTS = re.compile(r"^type$|acc(?:oun)?t", re.IGNORECASE)
_DESKS = ("desk", "book", "portfolio", "fund", "name", "")


def describe_rows(columns: Columns, notes: list[str]) -> pd.DataFrame:
    """By line: the file's ``name``, the ``asset``, the ``desk``, and why it is ``left_out``."""
    rows = pd.DataFrame({"name": _names(columns)})
    rows["asset"] = rows["name"].map(columns.asset).astype(object)
    rows["is_priced"] = [asset in columns.assets for asset in rows["asset"]]
    rows["desk"] = _in_one_spelling(_desks(columns))
    asked = columns.options._listed("leave_out")
    kinds, sizes = _joined(columns, "kind"), columns.having(*SIZES, "")
    rows["left_out"] = [
        ASKED
        if str(line) in asked or row["name"] in asked
        else _kind_of_row(columns, line, row, kinds[line], sizes)
        for line, row in rows.iterrows()
    ]
    rows["is_derivative"] = kinds.map(lambda own: any(map(words.DERIVATIVE.search, own)))
    _keep_one_day(columns, rows, notes)
    _mark_lots(rows, kinds)
    _refuse_options(columns, rows[rows["left_out"] == HELD], kinds)
    return rows


def _joined(columns: Columns, *roles: str) -> pd.Series:
    """Each row's plain words in the columns with these roles."""
    cells = columns.body[columns.having(*roles)].to_numpy().tolist()
    said = [[words.plain(cell) for cell in row if not is_missing(cell)] for row in cells]
    return pd.Series(said, columns.body.index, object)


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
        return columns.texts(min(found, key=rank)).replace("", None).ffill().fillna("")
    parts, titles = pd.Series(columns.block.parts), pd.Series(columns.block.titles)
    if parts.nunique() > 1:
        return parts
    return titles.where(titles.map(words.text_role) == "desk").ffill().fillna("")


def _in_one_spelling(desks: pd.Series) -> pd.Series:
    """Names that differ in case, width or a full stop are one desk, spelled as it first is."""
    folded = desks.map(lambda desk: unicodedata.normalize("NFKC", desk).casefold().rstrip("."))
    return desks.groupby(folded).transform("first")


def _kind_of_row(
    columns: Columns, line: int, row: pd.Series, kinds: list[str], sizes: list[int]
) -> str:
    cells, name = columns.body.loc[line], words.plain(row["name"])
    texts = [words.plain(cell) for cell in cells if not (is_missing(cell) or is_number(cell))]
    if any(kind in ("total", "subtotal", "sub total") for kind in kinds):
        return TOTAL
    # "Cash" is also a type of account, in which shares are held.
    classes = [at for at in columns.having("kind") if not _OF_ACCOUNTS.search(columns.label(at))]
    is_cash_class = any(words.CASH.search(words.plain(cells[at])) for at in classes)
    is_code = words.as_currency(row["name"]) == row["name"]
    if row["is_priced"] and not (is_cash_class and (is_code or words.CASH.search(name))):
        return HELD
    if words.TOTAL.search(name) and not _is_a_company(columns, cells, name):
        return TOTAL
    if not name and any(map(words.TOTAL.search, texts)):
        return TOTAL
    if not any(is_number(cells[at]) for at in sizes):
        # A ticker without a size is a gap to be asked about; "EQUITIES" alone is a title.
        is_ticker = _is_ticker(row["name"]) and not words.CASH.search(name)
        return HELD if is_ticker and (len(name) < 6 or not columns.is_note[line]) else NOTE
    return CASH if is_cash_class or _is_cash(columns, line, row["name"], texts) else HELD


def _is_cash(columns: Columns, line: int, name: str, texts: list[str]) -> bool:
    """Of a row that is not among the prices. American money funds' tickers end in XX."""
    cells = columns.body.loc[line]
    if words.CASH.search(words.plain(name)) or re.fullmatch(r"[A-Z]{3}XX|[A-Z]{4,5}\*\*", name):
        return True
    if name in ("USD", "EUR", "GBP", "CHF", "JPY"):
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
    for at in columns.having("date"):
        cells, label = columns.body[at], columns.label(at)
        cells = cells[cells.map(lambda cell: is_spelled_date(cell) or is_compact_date(cell))]
        if cells.empty or (cells.nunique() == 1 and day is None):
            continue
        days = pd.Series(parse_dates(cells, columns.options).normalize(), cells.index)
        keys = (rows["desk"] + "\n" + rows["name"])[held]
        books = [set(own) for _, own in keys.groupby(days.reindex(keys.index))]
        if day is None and sum(map(len, books)) == len(set().union(*books)):
            continue
        is_clear = len(books) > 1 and len(books[-1] & books[-2]) > len(books[-1] | books[-2]) / 2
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


def _mark_lots(rows: pd.DataFrame, kinds: pd.Series) -> None:
    """Lots that are listed under a summary of them."""
    is_summary = kinds.map(lambda own: any(map(words.SUMMARY.search, own)))
    is_lot = kinds.map(lambda own: any(map(words.LOT.search, own)))
    summarised = rows["name"].isin(rows["name"][is_summary]) | (rows["name"] == "")
    # Some brokers put the day of purchase where the name would be.
    is_dated = rows["name"].map(is_spelled_date).astype(bool) & ~rows["is_priced"]
    rows.loc[(rows["left_out"] == HELD) & ((is_lot & summarised) | is_dated), "left_out"] = LOT


def _refuse_options(columns: Columns, held: pd.DataFrame, kinds: pd.Series) -> None:
    """An option that is listed under its share's name would be taken for the share."""
    flags, titles = _joined(columns, "option"), _joined(columns, "title")
    for line, name in held["name"].items():
        said = [word for word in flags[line] if words.OPTION.search(word)]
        said += [word for word in kinds[line] if len(word) > 1 and words.OPTION.search(word)]
        said += [t for t in titles[line] if re.search(r"\d.*\b(?:put|call)$|^(?:put|call) .*\d", t)]
        if said and not words.OPTION_SYMBOL.search(name):
            raise ValueError(
                f"line {line} is an option on {name!r} ({said[0]}), and an option is not its "
                f"share. Set leave_out=[{line}], and hold it through a Book's pricers or its delta."
            )


def mark_unlabelled_totals(rows: pd.DataFrame, amounts: pd.Series) -> None:
    """A row without a ticker that is the sum of the rows above it, or below it."""
    counted = rows.index[rows["left_out"].isin([HELD, CASH, ASKED]) & amounts.notna()]
    doubtful = {
        line
        for line, row in rows.loc[counted].iterrows()
        if row["left_out"] == HELD and not row["is_priced"] and not _is_ticker(row["name"])
    }
    # Where the assets go by their full names, a sum among them is chance.
    if len(doubtful) > len(counted) / 2:
        doubtful = {line for line in doubtful if not rows.loc[line, "name"]}
    plain = amounts[counted.difference(list(doubtful))]
    for line in sorted(doubtful):
        others = amounts[counted[rows["left_out"][counted] != TOTAL]].drop(line)
        runs = [own[own.index < line][::-1] for own in (plain, others)] + [
            plain[plain.index > line]
        ]
        fewest = 2 if rows.loc[line, "name"] else 1
        if any(is_sum_of(amounts[line], run, fewest) for run in runs):
            rows.loc[line, "left_out"] = TOTAL


def _is_ticker(name: str) -> bool:
    return bool(re.fullmatch(r"[^a-z\s]{1,12}(?: [A-Z]{2}(?: Equity)?)?", name))


def is_sum_of(total: float, run: pd.Series, fewest: int = 1) -> bool:
    """Whether the first few of ``run`` add up to it, but for their rounding."""
    sums, counts = run.cumsum().to_numpy(), np.arange(1, len(run) + 1)
    decimals = next((n for n in range(7) if np.allclose(run, run.round(n), 0, 1e-9)), 9)
    room = np.minimum(np.sqrt(counts) * 10.0**-decimals, 0.002 * run.abs().cumsum().to_numpy())
    return bool((np.abs(sums - total) <= room + 1e-9 * abs(total))[fewest - 1 :].any())


def check_repeats(columns: Columns, held: pd.DataFrame, notes: list[str]) -> None:
    """A repeated name is added up only if its rows differ in nothing but what lots differ in."""
    repeated = held[held.duplicated("asset", keep=False)]
    if repeated.empty:
        return
    telling = columns.having("title", "identifier", "listing", "description", "currency", "")
    telling = [at for at in telling if not columns.is_numeric(at) or columns.roles[at]]
    classes = [
        at
        for at in columns.having("kind")
        if re.search("class|categ|secur", columns.label(at), re.I)
    ]
    for asset, own in (
        repeated.groupby("asset", sort=False) if not columns.options.add_repeated else ()
    ):
        way_out = f"Set leave_out= to some of the lines {own.index.tolist()}, or add_repeated=True"
        for at in telling + classes:
            different = {words.plain(cell) for cell in columns.texts(at)[own.index]} - {""}
            if len(different) > 1:
                raise ValueError(
                    f"the rows of {asset!r} differ in {columns.label(at)!r}, so they may not be "
                    f"one asset. {way_out}; or set asset_column= to a column that tells them apart."
                )
        sizes = own["size"]
        is_summed = np.isclose(2 * sizes, sizes.sum(), 1e-4, 0) & (sizes != 0).to_numpy()
        if len(own) > 2 and own["desk"].nunique() == 1 and (is_summed[0] or is_summed[-1]):
            raise ValueError(f"one row of {asset!r} is the sum of its others. {way_out}.")
    notes.append(f"the rows of {repeated['asset'].unique().tolist()[:20]} are added up.")
