"""Which columns hold the positions, and what each row's size is."""

import re

import numpy as np
import pandas as pd

from segvol.io.cells._numbers import is_missing, is_number
from segvol.io.positions import _words as words
from segvol.io.positions._columns import Columns, has_percent
from segvol.io.positions._rows import CASH
from segvol.portfolio.claims import CONTRACTS, FUTURE, SENSITIVITY, SHARES, UNSTATED, VALUE, WEIGHT

# Where a row has several, the first of these is used.
_ORDER = (
    "sensitivity",
    "basis point value",
    "contracts",
    "value",
    "weight",
    "quantity",
    "face",
    "position",
)
_MONEY = ("market value", "value", "notional")
_BASE, LOCAL = (
    r"\bbase\b|reporting|\bhome\b|converted|\bfund c",
    r"loca?l|lokal|native|\btrad|orig",
)
# A value may be this multiple of quantity times price: pence, or a bond's percent of par.
_PRICE_UNITS, _AGREES = (1.0, 0.01), 0.02


def read_sizes(columns: Columns, rows: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """By line: the ``written`` number, its label's ``factor``, its ``kind`` and ``column``."""
    found = pd.DataFrame({"written": np.nan, "factor": 1.0, "kind": "", "column": -1}, rows.index)
    held = rows.index[rows["left_out"] == ""]
    # A statement may have a table of cash alone.
    sized = held if len(held) else rows.index[rows["left_out"] == CASH]
    for role, choices in _candidates(columns):
        lacking = found["written"].isna()
        has_money = (found["kind"][sized] == VALUE).any()
        # Cash may be given as a quantity alone.
        wanted = rows["left_out"].isin(["", CASH]) if role == "quantity" and has_money else sized
        if not lacking[wanted].any() or (role == "weight" and has_money):
            continue
        if role == "contracts" and not columns.having("multiplier") and len(choices) == 1:
            if columns.having(*_MONEY) and columns.options.field is None:
                continue
            raise ValueError("it has numbers of contracts, which need a column Multiplier.")
        at, written = _one_column(columns, choices, sized)
        _check_numbers(columns, at, held[lacking[held]])
        kind, factor = _unit(columns, role, at, written[sized], notes)
        own = pd.DataFrame({"written": written, "factor": factor, "kind": kind, "column": at})
        found.loc[lacking & written.notna()] = own[lacking & written.notna()]
    if columns.options.field is None:
        _use_notionals(columns, rows, found, notes)
    if (missing := found["written"][held].isna()).any():
        line = missing.idxmax()
        raise ValueError(
            f"line {line} has no position for {rows.loc[line, 'name']!r}. Fill it in, or set "
            f"leave_out=[{line}]."
        )
    return found


def _candidates(columns: Columns) -> list[tuple[str, list[int]]]:
    """For each kind of size that the table has, the columns that could give it."""
    if columns.options.field is not None:
        at = columns.named("field", columns.options.field)
        role = "value" if columns.roles[at] in _MONEY else columns.roles[at]
        return [(role if role in _ORDER else "position", [at])]
    found, second_hand = [], []
    for role in _ORDER:
        choices = columns.having(*_MONEY) if role == "value" else columns.having(role)
        own = [at for at in choices if not words.is_not_held(columns.labels[at])]
        found += [(role, own)] if own else []
        second_hand += [(role, choices)] if choices and not own else []
    unknown = [at for at in columns.having("") if columns.is_numeric(at)]
    unknown = [at for at in unknown if not _counts_rows(columns.numbers(at))] or unknown
    if not found and len(second_hand) + len(unknown) == 1:
        return second_hand or [("position", unknown)]
    if not found:
        numeric = [columns.label(at) for at in columns.body if columns.is_numeric(at)]
        raise ValueError(
            f"it is unclear which column holds the positions, if any does. Head it Weight, Value, "
            f"Shares or Sensitivity; or set field= to one of {numeric}."
        )
    return found


def _counts_rows(numbers: pd.Series) -> bool:
    return len(numbers.dropna()) > 1 and bool((numbers.dropna().diff()[1:] == 1).all())


def _one_column(columns: Columns, choices: list[int], held: pd.Index) -> tuple[int, pd.Series]:
    """The column among several that the labels and the other numbers point to, with its numbers."""

    def saying(pattern: str, among: list[int]) -> list[int]:
        return [at for at in among if re.search(pattern, words.plain(columns.labels[at]))]

    longs, shorts = saying(r"\blong\b|^lmv", choices), saying(r"\bshort\b|^smv", choices)
    whole = [at for at in choices if at not in longs + shorts]
    if len(longs) == len(shorts) == 1 and not saying(r"\bnet\b", whole):
        long, short = columns.numbers(longs[0]), columns.numbers(shorts[0])
        return longs[0], long.sub(short.abs(), fill_value=0)
    choices = whole or choices
    if len(choices) == 1 and choices == shorts and columns.options.field is None:
        return choices[0], -columns.numbers(choices[0]).abs()
    choices = [at for at in choices if columns.roles[at] != "notional"] or choices
    wanted, labels = columns.options.currency, columns.labels
    # A label that names a currency, beside one that names none, is that of the converted value.
    stated = [at for at in choices if words.currency_in(labels[at])]
    for narrower in (
        [at for at in stated if words.currency_in(labels[at]) == wanted],
        saying(_BASE, choices),
        [at for at in choices if at not in saying(LOCAL, choices)],
        stated if columns.having("currency") else [],
        saying(r"\bnet\b|portfolio|\bfund\b|current|actual", choices),
        [at for at in choices if agreeing(columns, columns.numbers(at))[held].mean() > 0.8],
        [at for at in choices if columns.roles[at] == "market value"],
    ):
        choices = [at for at in choices if at in narrower] or choices
    numbers = [columns.numbers(at) for at in choices]
    if any(not np.allclose(own[held], numbers[0][held], 1e-6, 0, True) for own in numbers):
        raise ValueError(
            f"more than one column could hold the positions, and they differ. Set field= to one "
            f"of {[columns.label(at) for at in choices]}."
        )
    return choices[0], numbers[0]


def first_numbers(columns: Columns, role: str, scaled: bool = False) -> pd.Series:
    """Of the first column that has a role, perhaps by its label's thousands; NaN without one."""
    found = [at for at in columns.having(role) if not words.is_not_held(columns.labels[at])]
    if not found:
        return pd.Series(np.nan, columns.body.index)
    return columns.numbers(found[0]) * ((scaled and words.scale_in(columns.labels[found[0]])) or 1)


def quantities(columns: Columns, scaled: bool = False) -> pd.Series:
    """Each row's number of shares or contracts, or its face amount."""
    shares, contracts, face = (
        first_numbers(columns, role, scaled) for role in ("quantity", "contracts", "face")
    )
    return shares.fillna(contracts).fillna(face)


def by_price(columns: Columns) -> pd.Series:
    """Quantity times price and multiplier, as the file has them."""
    worth = quantities(columns, scaled=True) * first_numbers(columns, "price")
    return worth * first_numbers(columns, "multiplier").fillna(1)


def agreeing(columns: Columns, values: pd.Series, with_rates: bool = True) -> pd.Series:
    """Which values are the size of :func:`by_price`, perhaps at the file's rate of exchange."""
    worth, rate = by_price(columns).abs(), first_numbers(columns, "rate")
    # A price in cents is rounded, and so is a value.
    room = _AGREES + 0.005 / first_numbers(columns, "price").abs()
    agrees = pd.Series(False, values.index)
    for converted in (worth, worth * rate, worth / rate)[: 3 if with_rates else 1]:
        for unit in _PRICE_UNITS:
            agrees |= (values.abs() - unit * converted).abs() <= room * unit * converted + 0.5
    return agrees


def _check_numbers(columns: Columns, at: int, lines: pd.Index) -> None:
    cells = columns.body[at][lines]
    if (odd := ~(columns.mapped(at, is_number) | columns.mapped(at, is_missing))[lines]).any():
        raise ValueError(
            f"line {odd.idxmax()} has {cells[odd].iloc[0]!r} for {columns.label(at)!r}, which is "
            f"not a number. Correct it, or set leave_out=[{odd.idxmax()}]."
        )
    in_percent = columns.mapped(at, has_percent)[lines][columns.numbers(at)[lines].fillna(0) != 0]
    if in_percent.any() and not in_percent.all():
        raise ValueError(
            f"{columns.label(at)!r} mixes numbers with and without a percent sign; write all alike."
        )


def _unit(
    columns: Columns, role: str, at: int, written: pd.Series, notes: list[str]
) -> tuple[str, float]:
    """The kind of a column's sizes, and what its numbers are multiplied by."""
    label = columns.labels[at]
    if columns.mapped(at, has_percent)[written.index].any():
        return (SENSITIVITY if role == "sensitivity" else WEIGHT), 0.01
    if role == "weight":
        return WEIGHT, _scale_of_weights(label, written, notes)
    scale = words.scale_in(label) or 1.0
    if role == "basis point value":
        notes.append(f"{label!r} is read as the loss for a basis point of a yield in percent.")
        return SENSITIVITY, -100 * scale
    if role == "sensitivity":
        per_point = re.search(r"(?:/|per )\s?(?:bp|basis point)", label, re.IGNORECASE)
        return SENSITIVITY, scale * (100 if per_point else 1)
    if role == "contracts":
        return CONTRACTS, scale
    # A "Position" beside a price is a number of shares.
    if role in ("quantity", "face") or (
        role == "position" and _is_quantity(columns, label, written)
    ):
        return SHARES, scale
    if match := re.search(
        r"\bin (?:\S+ )?(?:thousands|millions)|000s", columns.section.preamble, re.I
    ):
        scale = words.scale_in(label) or words.scale_in(match[0]) or 1.0
        notes.append(f"its title says {match[0]!r}, so the values are multiplied by {scale:,.0f}.")
    return (VALUE if role == "value" else UNSTATED), scale


def _is_quantity(columns: Columns, label: str, written: pd.Series) -> bool:
    is_money = words.currency_in(label) or np.isclose(written.sum(), 1, atol=1e-3)
    return bool(
        columns.having("price") and words.numeric_role(label) == "position" and not is_money
    )


def _scale_of_weights(label: str, written: pd.Series, notes: list[str]) -> float:
    """The label says percent or fractions, unless the numbers add up to the other's whole."""
    net, gross = written.sum(), written.abs().sum()
    if re.search(r"\bbps?\b|basis points", words.plain(label)):
        return 1e-4
    if re.search(r"%|\bpct\b|per ?cent", words.plain(label)):
        # A spreadsheet shows 60% and stores 0.6.
        if min(abs(net - 1), abs(gross - 1)) <= 0.1:
            notes.append(f"{label!r} adds up to {net:g}, so its numbers are read as fractions.")
            return 1.0
        return 0.01
    if min(abs(net - 100), abs(gross - 100)) <= 10:
        notes.append(f"{label!r} adds up to {net:g}, or {gross:g} gross, so it is read as percent.")
        return 0.01
    return 1.0


def _use_notionals(
    columns: Columns, rows: pd.DataFrame, found: pd.DataFrame, notes: list[str]
) -> None:
    """A future's market value is its margin or its profit, and its risk is that of its notional."""
    notional = first_numbers(columns, "notional")
    is_worthless = (found["written"].fillna(0) == 0) & (notional.fillna(0) != 0)
    rows.loc[is_worthless & (found["written"] == 0) & (rows["instrument"] == ""), "instrument"] = (
        FUTURE
    )
    is_used = (rows["left_out"] == "") & found["kind"].isin([VALUE, SHARES, ""])
    is_used &= (is_worthless | (rows["instrument"] == FUTURE)) & notional.notna()
    is_used &= (notional != found["written"]) | (found["kind"] == SHARES)
    if is_used.any():
        at = columns.having("notional")[0]
        found.loc[is_used, "written"] = notional
        found.loc[is_used, ["factor", "kind", "column"]] = (
            words.scale_in(columns.labels[at]) or 1.0,
            VALUE,
            at,
        )
        notes.append(f"{rows['name'][is_used].tolist()} are held at their {columns.label(at)!r}.")


def signed(columns: Columns, held: pd.DataFrame, sides: pd.Series, notes: list[str]) -> pd.Series:
    """Each size with its sign. Anything that says short makes it so, unless something says long."""
    written, lines = held["written"], held.index
    is_linear = held["kind"].isin([SENSITIVITY, CONTRACTS])
    quantity = quantities(columns)[lines].mask(is_linear)
    is_short = (sides < 0) | (quantity < 0)
    # Where the sides are spelled out, a quantity above zero says nothing.
    says_long = (sides > 0) | ((quantity > 0) & (sides == 0) & (held["instrument"] != FUTURE))
    says_long &= ~(first_numbers(columns, "price")[lines] < 0) & ~is_linear
    if (clash := says_long & ((written < 0) | (quantity < 0))).any():
        line = clash.idxmax()
        other = columns.label(
            (columns.having("side") or columns.having("quantity", "contracts", "face"))[0]
        )
        raise ValueError(
            f"the signs clash on line {line}: {held.loc[line, 'name']!r} is long by {other!r}, and "
            f"has a size below zero. Correct it, or set ignore={other!r}."
        )
    if (turned := is_short & (written > 0)).any():
        notes.append(f"{held['name'][turned].tolist()[:20]} are short, though written above zero.")
    return written.mask(turned, -written) * held["factor"]
