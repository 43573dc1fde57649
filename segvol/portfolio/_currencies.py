"""The currencies that are known, and their minor units."""

from functools import cache

# Each minor unit's currency, and its share of that. Bloomberg writes the last letter small.
_MINOR_UNITS = {
    **dict.fromkeys(("GBp", "GBX"), ("GBP", 0.01)),
    **dict.fromkeys(("USd", "USc", "USX"), ("USD", 0.01)),
    **dict.fromkeys(("ZAr", "ZAc", "ZAC", "ZAX"), ("ZAR", 0.01)),
    **dict.fromkeys(("ILs", "ILa", "ILA", "ILX"), ("ILS", 0.01)),
    **dict.fromkeys(("EUr", "EUX"), ("EUR", 0.01)),
    **dict.fromkeys(("KWd", "KWf", "KWF"), ("KWD", 0.001)),
}
# None of these has been worth ten of another.
OF_LIKE_WORTH = ("USD", "EUR", "GBP", "CHF", "CAD", "AUD", "NZD", "SGD")
_OTHER_NAMES = {"RMB": "CNY", "NIS": "ILS", "NTD": "TWD"}
# A sign that several currencies share. It is the first, unless the book is in one of the others.
SHARED_SIGNS = {"$": ("USD", "CAD", "AUD", "NZD", "HKD", "SGD", "MXN"), "¥": ("JPY", "CNY")}


@cache
def _codes() -> frozenset[str]:
    from babel.numbers import list_currencies

    return frozenset({*list_currencies(), "CNH"})


def is_currency(name: object) -> bool:
    """Whether ``name`` is a currency's code as it is written: "USD" or "GBp", but not "usd"."""
    return isinstance(name, str) and len(name) == 3 and (name in _MINOR_UNITS or name in _codes())


def currency_code(text: str | None) -> str | None:
    """The code that ``text`` spells, such as "USD" for "usd"; ``None`` if it is not known."""
    text = (text or "").strip()
    if is_currency(text):
        return text
    if text[:2].isupper() and text[2:].islower():
        # An unknown minor unit, such as cents, must not be read as the currency itself.
        return "GBX" if text == "GBx" else None
    code = _OTHER_NAMES.get(text.upper(), text.upper())
    return code if is_currency(code) else None


@cache
def _unit(text: str) -> tuple[str, float]:
    code = currency_code(text) or text.strip()
    return _MINOR_UNITS.get(code, (code, 1.0))


def major(code: str) -> str:
    """The currency in which rates are quoted: "GBP" for pence."""
    return _unit(code)[0]


def share_of_major(code: str) -> float:
    """A hundredth for pence, and one for pounds."""
    return _unit(code)[1]
