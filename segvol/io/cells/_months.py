"""The names of the months in the main European languages."""

import unicodedata
from functools import cache, lru_cache

# English, German, French, Spanish, Italian, Portuguese and Dutch, as people cut them short.
_STEMS = (
    "jan ene gen|feb fev|mar maer mrz mrt maa|apr avr abr|may mai mag mei|jun juin giu|"
    "jul juil lug|aug aou ago|sep set|oct okt ott out|nov|dec dez dic"
)
_BY_STEM = {stem: n for n, stems in enumerate(_STEMS.split("|"), 1) for stem in stems.split()}
# Where two spell different months alike, the earlier one wins.
_LANGUAGES = "en de de_AT fr es it pt nl pl ru uk sv da nb fi cs sk hu ro el tr ca bg"


@lru_cache(4096)
def month_number(word: str) -> int | None:
    """From 1 for January, or ``None``."""
    plain = _plain(word)
    if plain in _BY_STEM:
        return _BY_STEM[plain]
    return _names().get(plain) or _BY_STEM.get(plain[:4]) or _BY_STEM.get(plain[:3])


def _plain(word: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", word.casefold()) if c.isalpha())


@cache
def _names() -> dict[str, int]:
    from babel.dates import get_month_names

    return {
        _plain(name.split()[-1]): number
        for language in reversed(_LANGUAGES.split())
        for width in ("abbreviated", "wide")
        for context in ("format", "stand-alone")
        for number, name in get_month_names(width, context, language).items()
    }
