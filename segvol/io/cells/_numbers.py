"""Numbers with decimal commas, thousands marks, currency signs and words for "missing"."""

import re
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from segvol._typing import FloatArray, IntArray

if TYPE_CHECKING:
    import pyarrow

_MISSING = re.compile(
    r"|[-–—.?]{1,3}|#?n[./]?a\.?(?: .*)?|<na>|nan|nat|null|none|nil|nd|n/[dv]|#nv|\\n|missing"
    r"|#(?:value!|ref!|div/0!|num!|name\?|null!)|k\.a\.",
    re.IGNORECASE,
)
_CODES = "USD|EUR|GBP|GBX|GBp|CHF|JPY|CAD|AUD|CNY|HKD|INR|SEK|NOK|DKK|PLN|BRL|ZAR|kr\\.?|zł|Fr\\."
_DECORATION = re.compile(rf"[A-Z]{{0,2}}\$|[€£¥₹₩₽%]|{_CODES}|(?<=\d)[\s'’](?=\d{{3}}(?!\d))")
_NUMBER = re.compile(r"[-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?")
_USUALLY_MISSING = ["", "NA", "N/A", "#N/A", "#N/A N/A", "null", "NULL", "None", "-", ".", "ND"]
# 1.234 could have a thousands mark, where 0.123, 1.23 and 1234.567 could not.
_SURELY_DECIMAL = r"\.(\d{0,2}|\d{4,})$|(^[-+]?0?|\d{4})\.|\..*[eE]"
_CELLS_AT_ONCE = 250_000
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_GROUPED = r"[1-9]\d{{0,2}}(?:{0}\d{{2}})*(?:{0}\d{{3}})+"
_WRITTEN_WITH = {
    point: re.compile(rf"[-+]?(?:{_GROUPED.format(mark)}|\d*)(?:[{point}]\d*)?(?:[eE][-+]?\d+)?")
    for point, mark in ((".", ","), (",", r"\."))
}


def is_missing(cell: object) -> bool:
    """Whether a cell is empty or says that there is no value."""
    return bool(_MISSING.fullmatch(cell) if isinstance(cell, str) else pd.isna(cell))


def is_bare_number(text: str) -> bool:
    """Whether a text is digits with at most one point, as most cells are."""
    return text.replace(".", "", 1).isdecimal()


def is_number(cell: object) -> bool:
    """Whether a cell is a number in any spelling."""
    if isinstance(cell, str):
        return is_bare_number(cell) or bool(_NUMBER.fullmatch(_plain(cell)))
    return pd.api.types.is_number(cell) and not isinstance(cell, bool) and cell == cell


def has_number(cells: pd.Series) -> bool:
    """Whether any cell of a column is one."""
    if cells.dtype.kind in "fiu":
        return bool(cells.notna().any())
    ends = (cells.iloc[at] for at in (-1, 0, len(cells) // 2) if len(cells))
    return any(map(is_number, ends)) or any(map(is_number, cells.unique()))


def distinct(cells: pd.Series) -> tuple[IntArray, pd.Series]:
    """Each cell's place among the different ones, and those by their first line."""
    codes, unique = pd.factorize(cells, use_na_sentinel=False)
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
    return codes, pd.Series(unique.to_numpy(object), cells.index[firsts], object)


def parse_numbers(
    cells: pd.Series, name: str, decimal: str | None, file_decimal: Callable[[], str | None]
) -> FloatArray:
    """A column as floats. ``file_decimal`` is asked only if the column could be read both ways."""
    if cells.dtype.kind in "fiu":
        return cells.to_numpy(float, na_value=np.nan)
    if (quick := _parse_plain(cells, decimal, file_decimal)) is not None:
        return quick
    # Each spelling is read once, and an error names its first line.
    codes, cells = distinct(cells)
    return _parse_each(cells, name, decimal, file_decimal)[codes]


def _parse_each(
    cells: pd.Series, name: str, decimal: str | None, file_decimal: Callable[[], str | None]
) -> FloatArray:
    items = cells.tolist()
    values, texts = np.full(len(items), np.nan), {}
    for at, cell in enumerate(items):
        if is_number(cell):
            if isinstance(cell, str):
                texts[at] = _plain(cell)
            else:
                values[at] = cell
        elif not is_missing(cell):
            raise ValueError(
                f"line {cells.index[at]} has {cell!r} for {name}, which is not a number."
            )

    marks = [decimal] if decimal else decimal_marks(texts.values())
    marked = next((at for at, text in texts.items() if "." in text or "," in text), None)
    if len(marks) == 2 and marked is not None:
        settled = file_decimal()
        if settled is None:
            raise ValueError(
                f"the numbers are ambiguous: {items[marked]!r} on line {cells.index[marked]} may "
                f"have a decimal mark or a thousands mark. Set decimal='.' or decimal=','."
            )
        marks = [settled]
    point = marks[0] if marks else max(".,", key=lambda mark: _count_fitting(texts.values(), mark))
    for at, text in texts.items():
        if not _WRITTEN_WITH[point].fullmatch(text):
            raise ValueError(
                f"line {cells.index[at]} has {items[at]!r} for {name}, which is not a number with "
                f"the decimal mark {point!r}. Correct it, or set decimal=."
            )
        values[at] = float(text.replace("," if point == "." else ".", "").replace(",", "."))
    in_percent = ["%" in items[at] for at in texts if values[at] != 0]
    if any(in_percent) and (not all(in_percent) or len(texts) < np.isfinite(values).sum()):
        raise ValueError(f"{name} mixes numbers with and without a percent sign; write all alike.")
    return values


def decimal_marks(texts: Iterable[str]) -> list[str]:
    """The decimal marks with which all these numbers make sense."""
    plain = [_plain(text) for text in texts]
    return [mark for mark in ".," if _count_fitting(plain, mark) == len(plain)]


def _count_fitting(texts: Iterable[str], point: str) -> int:
    return sum(_WRITTEN_WITH[point].fullmatch(text) is not None for text in texts)


def _parse_plain(
    cells: pd.Series, decimal: str | None, file_decimal: Callable[[], str | None]
) -> FloatArray | None:
    """The quick way, for a column of text that holds ordinary numbers with one decimal mark."""
    import pyarrow as pa
    from pyarrow import compute

    try:
        texts = pa.array(cells, pa.string())
    except (pa.ArrowException, TypeError):
        return None
    mark = decimal or ("," if "," in "".join(filter(None, texts[:200].to_pylist())) else ".")
    if mark == "," and compute.any(compute.match_substring(texts, ".")).as_py():
        return None
    plain = texts if mark == "." else compute.replace_substring(texts, ",", ".")
    if (cast := _cast(plain)) is None:
        return None
    plain, values = cast
    settled = decimal or any(
        compute.any(compute.match_substring_regex(part, _SURELY_DECIMAL)).as_py()
        for part in (plain[-50:], plain)
    )
    marked = settled or compute.any(compute.match_substring(plain, ".")).as_py()
    return values if settled or not marked or file_decimal() == mark else None


def parse_together(body: pd.DataFrame, columns: list[int]) -> dict[int, FloatArray]:
    """Those of many columns that pyarrow split, and that plainly have decimal points."""
    import pyarrow as pa
    from pyarrow import compute

    parsed: dict[int, FloatArray] = {}
    if body.empty or set(body.dtypes) != {pd.ArrowDtype(pa.string())}:
        return parsed
    cells, n_rows = {at: column.array.__arrow_array__() for at, column in body.items()}, len(body)
    size = _CELLS_AT_ONCE // n_rows + 1
    for group in (columns[at : at + size] for at in range(0, len(columns), size)):
        texts = pa.concat_arrays([chunk for column in group for chunk in cells[column].chunks])
        if (cast := _cast(texts)) is not None:
            rows = np.arange(0, n_rows, n_rows // 25 + 1)
            some = np.add.outer(np.arange(0, len(texts), n_rows), rows)
            sure = compute.match_substring_regex(texts.take(some.ravel()), _SURELY_DECIMAL)
            settled = np.array(sure.fill_null(False)).reshape(some.shape).any(axis=1)
            values = cast[1].reshape(-1, n_rows)
            parsed |= {group[at]: values[at] for at in np.flatnonzero(settled)}
    return parsed


def _cast(texts: "pyarrow.Array") -> tuple["pyarrow.Array", FloatArray] | None:
    """pyarrow's texts with nulls for missing ones, and their values, if all are plain numbers."""
    import pyarrow as pa
    from pyarrow import compute

    try:
        numbers = texts.cast(pa.float64())
    except pa.ArrowException:
        # Not if_else: given a null and a slice of texts, pyarrow 15 reads the wrong bytes.
        missing = np.asarray(compute.is_in(texts, pa.array(_USUALLY_MISSING)), bool)
        texts = texts.take(pa.array(np.arange(len(texts)), mask=missing))
        try:
            numbers = texts.cast(pa.float64())
        except pa.ArrowException:
            return None
    values = np.array(numbers.to_numpy(zero_copy_only=False))
    return None if np.isinf(values).any() else (texts, values)


def _plain(text: str) -> str:
    """Without currency, percent sign or spaces between thousands, and with a leading minus."""
    if not text.isascii():
        # Full-width characters only: a superscript must not turn into one more digit.
        text = text.translate(_FULL_WIDTH).replace("−", "-").replace("–", "-")
    text = _DECORATION.sub("", text).strip()
    if text[:1] + text[-1:] == "()" or (text.endswith("-") and len(text) > 1):
        text = "-" + text.strip("()").removesuffix("-").strip()
    return re.sub(r"^([-+])\s+", r"\1", text)
