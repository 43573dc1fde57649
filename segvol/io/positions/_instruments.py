"""The kind of instrument that a table says each row is."""

import re

import pandas as pd

from segvol.io.positions import _words as words
from segvol.io.positions._columns import Columns
from segvol.portfolio.claims import BOND, DEBT, FUTURE, SHARE, SHARES

_FUND = r"\bet[fnpc]s?\b|\bfunds?\b|fonds?\b|\bucits|\bsicav"
# A contract whose quantity is that of its underlying, so that it needs no multiplier.
_ON_UNITS = r"swap|forward|\bfwd|\bcfd|\btrs\b"
# Their worth does not move in proportion to a price or to a notional.
_NOT_LINEAR = r"swaption|\b(?:cds|irs|ois|fra)\b|default swap|(?:rate|variance|inflation) swap"
# The first that fits counts, so a bond future is a future, and a bond fund is a share.
_KINDS = [
    (SHARE, _FUND),
    (FUTURE, rf"\bfut|termink|{_ON_UNITS}"),
    (SHARE, r"stock|equit|share|common|ordinary|\bpref|\bpfd|\b[ag]dr|deposit[ao]ry|\breits?\b"),
    (SHARE, r"a[kc][ts][ij]e|\bactions?$|aande|azion|accion|^(?:stk|cs|eq|opt|fop|war)$"),
    (SHARE, r"option|\bputs?\b|\bcalls?\b|warrant|\brights?\b|crypto|\bcoins?\b"),
    (BOND, r"bond|\bnotes?\b|\bbills?\b|treasur|\bgilts?\b|anleihe|obliga|debenture|\b[am]bs\b"),
    (BOND, r"^(?:govt|government|sovereign|corporates?|corp|municipals?|muni|convertibles?)$"),
    (DEBT, r"fixed (?:income|interest)|\bdebt\b|^credit$|\brenten?\b"),
    (SHARE, r"trust|\bunits?\b|\bindex|commodit|metal|\bgold|real (?:estate|asset)|property"),
    (SHARE, r"alternative|partnership|\bmlp\b|\bspot\b|digital"),
]
_OF_TYPES, _OF_ASSETS = r"\btype?\b|\btipo\b|\bkind\b|^art$|gattung", r"asset|secur|instrument"
_OF_ACCOUNTS = re.compile(r"acc(?:oun)?t|konto|depot")
_HOW_HELD = re.compile(r"^(?:margin|long|short|financing|summary|data|lot|detail)\b|total")
# A section's title has one or two words, and is not that of the whole file.
_SECTION = re.compile(r"(?!.*(?:portfolio|account|report|statement|desk|book))\S+(?: \S+)?")
_NOT_QUANTITIES = ("market value", "value", "weight", "sensitivity", "basis point value")
_BONDS = r"bond|\bnotes?\b|treasur(?!y bill)|\bgilts?\b|\bbund\b|\b(?:bobl|schatz|buxl)\b|anleihe"
_FORWARD = r"forward|\bfwd|\bndf\b|swap|devisentermin|\b(?:fx|forex|currency) fut"
# No bond future has a smaller face amount, so a smaller size is the worth of a point.
_SMALLEST_FACE = 10_000
_OCC_SYMBOL = r"\d{6} ?[CP]\d"


def kind_of(text: str) -> str:
    """The kind that some plain words name; "" if they name none that is known."""
    if re.search(_NOT_LINEAR, text):
        return ""
    return next((kind for kind, pattern in _KINDS if re.search(pattern, text)), "")


def instrument_columns(columns: Columns) -> list[int]:
    """Those that list kinds of instrument. A "Type" may be that of the account, such as Cash."""

    def lists_instruments(at: int) -> bool:
        label, cells = words.plain(columns.labels[at]), set(columns.plain(at))
        if _OF_ACCOUNTS.search(label):
            return False
        if re.search(_OF_TYPES, label) and re.search(_OF_ASSETS, label):
            return True
        # With only a quantity to go by, a type that is not known could change the size.
        if re.fullmatch(_OF_TYPES, label) and not columns.having(*_NOT_QUANTITIES):
            return any(len(cell) > 2 and not _is_how_held(cell) for cell in cells)
        return any(kind_of(cell) or re.search(_NOT_LINEAR, cell) for cell in cells)

    unexplained = [at for at in columns.having("") if _are_all_kinds(set(columns.plain(at)))]
    return [at for at in columns.having("kind") if lists_instruments(at)] + unexplained


def _is_how_held(cell: str) -> bool:
    return bool(words.CASH.search(cell) or _HOW_HELD.search(cell))


def are_options(columns: Columns, rows: pd.DataFrame) -> pd.Series:
    """Which rows are options under their own symbols, whose quantity is one of contracts."""
    found = rows["name"].isin([name for name in set(rows["name"]) if re.search(_OCC_SYMBOL, name)])
    for at in columns.having("kind", "option"):
        cells = columns.plain(at)
        found |= cells.isin([c for c in cells.unique() if len(c) > 1 and words.OPTION.search(c)])
    return found


def _are_all_kinds(cells: set[str]) -> bool:
    said = [cell for cell in cells if cell]
    return bool(said) and all(len(c.split()) < 3 and (kind_of(c) or c == "cash") for c in said)


def read_instruments(columns: Columns, rows: pd.DataFrame) -> pd.DataFrame:
    """By line: the ``instrument``, or the file's word for an unknown one, and ``on_units``.

    A section's short title counts where no column says.
    """
    listed = instrument_columns(columns)
    is_typed = [bool(re.search(_OF_TYPES, words.plain(columns.labels[at]))) for at in listed]

    def read(cells: tuple[str, ...]) -> tuple[str, bool]:
        *said, title = cells
        text = next((cell for cell in said if kind_of(cell) == FUTURE), "")
        on_units = bool(re.search(_ON_UNITS, text))
        if word := next((cell for cell in said if re.search(_NOT_LINEAR, cell)), ""):
            return word, False
        kinds = {SHARE if re.search(_FUND, cell) else "" for cell in said} - {""}
        kinds = kinds or set(map(kind_of, said))
        if kind := next((own for own in (FUTURE, BOND, SHARE, DEBT) if own in kinds), ""):
            return kind, on_units
        for cell, is_type in zip(said, is_typed, strict=True):
            if cell and is_type and not _is_how_held(cell):
                return cell, False
        return kind_of(title) if _SECTION.fullmatch(title) else "", bool(
            re.search(_ON_UNITS, title)
        )

    titles = columns.titles[rows.index]
    cells = list(zip(*(columns.plain(at) for at in listed), titles, strict=True))
    known = {own: read(own) for own in set(cells)}
    found = pd.DataFrame([known[own] for own in cells], rows.index, ["instrument", "on_units"])
    sized = [at for at in columns.having("multiplier") if "lot" not in columns.labels[at].lower()]
    is_contract = pd.Series(False, rows.index)
    for at in sized + columns.having("contracts"):
        is_contract |= columns.numbers(at).abs() > (1 if at in sized else 0)
    is_contract &= found["instrument"] == ""
    is_option = rows["name"][is_contract].map(lambda name: bool(words.OPTION_SYMBOL.search(name)))
    found.loc[is_option.index, "instrument"] = is_option.map({True: SHARE, False: FUTURE})
    chosen = _chosen(columns, rows)
    found["instrument"] = found["instrument"].mask(chosen.notna(), chosen)
    return found


def settle_bonds(columns: Columns, rows: pd.DataFrame) -> pd.Series:
    """Each row's instrument, with BOND only where its quantity is plainly a face amount."""
    kinds = rows["instrument"].copy()
    # A value stands whatever the unit of the price, which only has to agree with it.
    kinds[(kinds == BOND) & (rows["kind"] != SHARES)] = DEBT
    is_fund = pd.Series(False, rows.index)
    if kinds.isin([BOND, DEBT]).any():
        for at in [columns.names_at, *columns.having("title")]:
            is_fund |= columns.plain(at).str.contains(_FUND)
    in_percent = pd.Series(False, rows.index)
    for at in columns.having("price")[:1]:
        in_percent = columns.mapped(at, lambda cell: "%" in str(cell)) | ("%" in columns.labels[at])
    for at, own in rows[rows["kind"] == SHARES].groupby("column"):
        label, said = words.plain(columns.labels[int(at)]), kinds[own.index]
        is_debt = said.isin([BOND, DEBT])
        if columns.roles[int(at)] == "face":
            # Some banks call a number of shares "nominal" too.
            said = said.mask(is_debt, BOND).mask(said == "", DEBT if "nominal" in label else BOND)
        elif re.search(r"shares|units", label) and not re.search(r"\bpar\b|face|nominal", label):
            said = said.mask(said == DEBT, SHARE).mask(said == BOND, DEBT)
        else:
            quantities = (own["written"] * own["factor"]).abs()
            is_like_a_face = (quantities >= 1000) & (quantities % 100 == 0)
            said = said.mask((said == BOND) & ~is_like_a_face, DEBT)
        said = said.mask(is_debt & is_fund[own.index], SHARE)
        kinds[own.index] = said.mask(in_percent[own.index] & said.isin(["", DEBT]), BOND)
    is_chosen = _chosen(columns, rows).notna() & (rows["kind"] == SHARES)
    return kinds.mask(is_chosen, rows["instrument"])


def are_sized_by_face(columns: Columns, rows: pd.DataFrame) -> pd.Series:
    """Which rows are derivatives on bonds, whose contract size or quantity is a face amount."""
    is_derivative = rows["instrument"] == FUTURE
    if not is_derivative.any():
        return is_derivative
    said = [columns.titles, *map(columns.plain, columns.having("kind", "title"))]
    is_face = rows["on_units"] & (rows["multiplier"] == 1)
    is_face &= rows["quantity"].abs() >= _SMALLEST_FACE
    for at in columns.having("multiplier")[:1]:
        if "size" in words.plain(columns.labels[at]):
            is_face |= rows["multiplier"] >= _SMALLEST_FACE
    return is_derivative & _any_says(said, _BONDS) & ~_any_says(said, _FUND) & is_face


def are_forwards(columns: Columns, rows: pd.DataFrame, is_cash: pd.Series) -> pd.Series:
    """Which rows of cash are forwards, swaps or currency futures, and not collateral for them."""
    if not is_cash.any():
        return is_cash
    said = [*map(columns.plain, [columns.names_at, *columns.having("kind", "title")])]
    is_forward = _any_says(said, _FORWARD) | (
        rows["on_units"] & ~_any_says(said, words.CASH.pattern)
    )
    return is_cash & is_forward & ~_any_says(said, "collateral|margin")


def are_funds(columns: Columns) -> pd.Series:
    """Which rows say that they are funds, whose units need not be worth one."""
    said = [*map(columns.plain, [columns.names_at, *columns.having("kind", "title")])]
    return _any_says(said, rf"money market|\bmmf\b|{_FUND}")


def _any_says(columns: list[pd.Series], pattern: str) -> pd.Series:
    return pd.concat([own.str.contains(pattern) for own in columns], axis=1).any(axis=1)


def _chosen(columns: Columns, rows: pd.DataFrame) -> pd.Series:
    """Those that ``instruments=`` gives, by a row's name or by its word for its kind; else NaN."""
    chosen = columns.options.instruments or {}
    found = rows["name"].map(chosen).astype(object)
    by_word = {words.plain(word): kind for word, kind in chosen.items()}
    for at in columns.having("kind", "") if chosen else ():
        found = found.where(found.notna(), columns.plain(at).map(by_word))
    return found
