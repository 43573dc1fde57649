"""What a column's label says of a VaR, a shortfall, or a profit and loss."""

import re
import unicodedata
from dataclasses import dataclass

_ROLES = {
    "shortfall": r"expected (?:shortfall|tail loss)|shortfall|conditional va ?r|"
    r"\b(?:s?es|[cta]va ?r|etl)\b",
    "var": r"value at risk|\b(?:s|h|hs|mc|hist\w*|param\w*|stress\w*|daily|model|total)? ?va ?r\b",
    "pnl": r"\bp ?(?:&|and|/|n|\+)? ?l\b|\b(?:[ah]pl|ret|gu ?v|g/l)\b|profits?|gains?|returns?|"
    r"results?|resultat|ergebnis|rendite|gewinn",
    "loss": r"\b(?:loss(?:es)?|verluste?|pertes?|perdidas?|perdit[ae])\b",
}
# Columns that are about the VaR, and are not it.
_ABOUT = r"limit|breach|exce[pes]|violation|utili[sz]|usage|ratio|flag|comment|cumul|\b[ym]td\b"
_UNITS = {
    r"%|\b(?:pct|per ?cent)\b": 0.01,
    r"\b(?:bps?|basis points?)\b": 1e-4,
    r"\b(?:k|thousands?|tsd|000s?|[kt](?:usd|eur|gbp|chf)|(?:usd|eur|gbp|chf)k)\b": 1e3,
    r"\b(?:m|mm|mn|mio|mln|millions?|m(?:usd|eur|gbp|chf)|(?:usd|eur|gbp|chf)mm?)\b": 1e6,
    r"\b(?:bn|billions?)\b": 1e9,
}
_NUMBERS = {"one": 1, "two": 2, "five": 5, "ten": 10, "twenty": 20}
_STEPS = "d|days?|tage?|j|jours?|w|weeks?|months?|quarters?|years?|hours?|minutes?|rows?"
_HORIZON = rf"\b(\d+|{'|'.join(_NUMBERS)}) ?({_STEPS})\b|\bh ?=? ?(\d+)\b"
_PERIODS = {"weekly": 5, "monthly": 21, "annual": 250}
_DAYS_IN = {"w": 5, "we": 5, "mo": 21, "qu": 63, "ye": 250}
_NEXT_DAY = r"next (?:business |trading )?day|tomorrow|\b[td] ?\+ ?1\b|folgetag"
_LEVEL = r"(?<![\d.])(\d*\.?\d+) ?(%|pct\b|percent\b)?"
_TAILS = (0.1, 0.5, 1, 2.5, 5, 10)


@dataclass(frozen=True)
class Header:
    """``words`` are those that say nothing else, and may name a desk."""

    role: str
    confidence: float | None
    horizon: int | None
    unit: float | None
    is_stressed: bool
    is_for_next_day: bool
    words: frozenset[str]


def read_header(label: object) -> Header:
    """Read a label such as "Rates HistVaR 97.5% 1d (kUSD)"."""
    text = unicodedata.normalize("NFKD", str(label)).encode("ascii", "ignore").decode()
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=\d)(?=[A-Za-z])(?!s\b)|(?<=[A-Za-z])(?=\d)", " ", text)
    text = re.sub(r"(?<=[A-Z])(?=Va R)(?<!\b[CTA])", " ", text)
    text = re.sub(r"(?<=\b9\d)[,_](?=\d\b(?! ?[dD]))|(?<=\b\d),(?=\d)", ".", text)
    text = " ".join(re.sub(r"[-_']", " ", text).lower().split())
    found = [role for role, pattern in _ROLES.items() if re.search(pattern, text)]
    role = "" if not found or re.search(_ABOUT, text) else found[0]
    if role == "pnl" and re.search(r"loss\w*\W*(?:(?:as|are|is) )?(?:positive|\+)", text):
        role = "loss"
    stressed = bool(re.search(r"stress|\bs ?(?:va ?r|es)\b", text))
    next_day = bool(re.search(_NEXT_DAY, text))
    text = re.sub(rf"{_NEXT_DAY}|\b[td] 1\b(?! ?%)", " ", text)
    horizon = next((days for word, days in _PERIODS.items() if word in text), None)
    if match := re.search(_HORIZON, text):
        count = _NUMBERS.get(match[1]) or int(match[1] or match[3])
        horizon, text = count * _DAYS_IN.get(str(match[2])[:2], 1), text.replace(match[0], " ")
    confidence = None
    for match in re.finditer(_LEVEL, text) if role in ("var", "shortfall") else ():
        if confidence := _level(match[1], bool(match[2])):
            text = text[: match.start()] + " " + text[match.end() :]
            break
    unit = next((unit for pattern, unit in _UNITS.items() if re.search(pattern, text)), None)
    text = re.sub("|".join([*_ROLES.values(), *_UNITS]), " ", text)
    words = frozenset(re.findall(r"\w+", text))
    return Header(role, confidence, horizon, unit, stressed, next_day, words)


def _level(text: str, in_percent: bool) -> float | None:
    number = float(text)
    if 90 <= number < 100 or (in_percent and 50 < number < 100):
        return round(number / 100, 8)
    if in_percent or text in ("01", "05", "1", "5", "2.5"):
        return round(1 - number / 100, 8) if number in _TAILS else None
    if number in (975, 995, 999):
        return number / 1000
    if 0.9 <= number < 1:
        return number
    return round(1 - number, 8) if round(100 * number, 8) in _TAILS else None
