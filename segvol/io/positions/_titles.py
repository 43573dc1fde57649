"""The currencies that a file's titles name, such as "Equities - JPY" or "Values in EUR"."""

import re
from typing import NamedTuple

from segvol.io.positions import _words as words
from segvol.portfolio import is_currency

# What a title's currency is said of.
OF_ROWS, OF_VALUES, OF_BASE, UNCLEAR = "rows", "values", "base", "unclear"
_OF_A_FILE = r"portfolio|account|report|statement|desk|book|fund\b|\betf\b|ucits|index|class"
_MOST_WORDS_OF_A_SECTION = 3


class Title(NamedTuple):
    """A title's currency. One that ``lasts`` holds under later titles that name none."""

    text: str = ""
    currency: str = ""
    said_of: str = ""
    lasts: bool = False


def read_title(text: str) -> Title:
    """An empty ``Title`` unless the text names just one currency."""
    if re.fullmatch(words.USUAL, named := words.named_currency(text)):
        return Title(text, named, OF_ROWS, True)
    codes, (label, colon, rest) = _codes_in(text), text.partition(":")
    if colon and not codes and words.text_role(label) == "currency":
        codes = {words.named_currency(rest.strip())} - {""}
        codes = {code for code in codes if is_currency(code) or re.fullmatch("[A-Z]{3}", code)}
    said = words.plain(without_currency(text))
    if len(codes) != 1 or re.search(r"hedged|\brates?\b", said) or words.TOTAL.search(said):
        return Title()
    [code], speaks_of_currency = codes, words.text_role(said) == "currency"
    if speaks_of_currency and re.search(rf"\bbase\b|{_OF_A_FILE}", said):
        return Title(text, code, OF_BASE, True)
    if re.search(r"valu(?!ta)|amounts|figures", said) and (speaks_of_currency or " in " in text):
        return Title(text, code, OF_VALUES, True)
    if speaks_of_currency or not said:
        return Title(text, code, OF_ROWS, True)
    is_section = len(said.split()) <= _MOST_WORDS_OF_A_SECTION and not re.search(_OF_A_FILE, said)
    return Title(text, code, OF_ROWS if is_section else UNCLEAR)


def without_currency(text: str) -> str:
    """What else a title says."""
    for code in _codes_in(text):
        text = re.sub(rf"\b{code}\b", "", text)
    return text


def _codes_in(text: str) -> set[str]:
    """A rare code may be a word, such as ALL, so it counts only where it is set apart."""
    apart = re.findall(r"(?:[-–:(]|\bin) ?([A-Z]{2}[A-Za-z])\)?$", text.strip())
    return {*filter(is_currency, apart), *re.findall(rf"\b(?:{words.USUAL})\b", text)}
