"""What the labels and cells of a file of positions can say.

Words only propose a column's role. The numbers confirm it, and what is left unexplained is refused.
"""

import re
import unicodedata
from functools import cache, lru_cache

from segvol._input.headers import read_header
from segvol.io.cells._numbers import is_missing
from segvol.portfolio import currency_code

# A label gets the first role that fits, so those that rule a column out come first.
_NUMERIC_ROLES = {
    "other": r"limit|\bcap\b|maxim|minim|\bm(?:ax|in)\b|threshold|cost|\bpaid|invested|gain|"
    r"\bp ?(?:&|n|and)? ?l\b|\bg l\b|profit|\bloss|return|chang|\bchg|\bdiff|yield|\bytm|coupon|"
    r"duration|dividend|income|accru|interest|\bfees?\b|commission|\btax|\bbeta\b|volatil|volume|"
    r"outstanding|creation|^net assets$|strike|\bbook val|\bprev|\bprior|yesterday|\bavg|average|"
    r"purchase|acqui|\b(?:buy|entry|open|opening|trade) (?:price|val)|\b52\b|\bhigh\b|\blow\b|"
    r"\bbid\b|\bask\b|\bdate|\bdays?\b|\byears?\b|\brank|rating|\bactive|einstand|kaufkurs|kaufwert|"
    r"gewinn|verlust|plus value|revient|\bmargin|\bdelta|\bgamma|\bvega|\btheta|available|pledged|"
    r"\bid\b|\bno\b$|^#$|account n|cusip|sedol|\bisin|\bconid|\bcode\b|\bvoting|\bp e\b|\bratio",
    "sensitivity": r"sensitiv",
    "basis point value": r"[dp]v ?01|\bbpv\b|\bpvbp\b",
    "rate": r"\bfx\b|exchange rate|conversion rate|devisenkurs|wechselkurs",
    "multiplier": r"\bmult|contract size|point value|lot size",
    "contracts": r"contracts",
    "price": r"price|^last\b|\bltp\b|^clos|\bkurs\b|schlusskurs|koers|\bcours\b|\bprix|precio|"
    r"prezzo|\bpreis|^px\b|^mark$|^nav$|per (?:share|unit)|unit val",
    "weight": r"weight|\bwgt|\bwt\b|alloc|gewicht|anteil\b|poids|\bpeso|\bpct|percent|%|"
    r"^w$|^share$",
    "quantity": r"shares|quantit|\bqty|^(?:no of |number of )?units|stuck|stueck|anzahl|aantal|"
    r"\bantal|volym|cantidad|bestand$|\banteile|数量|持股",
    "face": r"\bpar\b|\bface\b|nominal|principal",
    "notional": r"notional|exposure",
    "market value": r"(?:market|mkt|cur|current|total|position|fair|net) ?val|\b[nls]?mv\b|"
    r"marktwert|kurswert|市值",
    "value": r"\bval\b|valu|amount|\bamt\b|wert|valeur|montant|valor|waarde|varde|verdi|importo|"
    r"balance|^(?:usd|eur|gbp|chf)$|^(?:long|short|net)$",
    "position": r"position|holding|\bsize\b|^pos$",
}
_TEXT_ROLES = {
    "currency": r"currenc|cu?rncy|\bccy|\bcurr?\b|wahrung|waehrung|devise|valuta|moneda|divisa",
    "side": r"\bside\b|\bl s\b|long ?(?:or )?short|^short$|\bis short|direction|\bb s\b|buy ?sell|"
    r"\bsign\b|richtung|^sens$|payoff|\bd c\b",
    "option": r"put ?call|call ?put|option type|^right$",
    "lot": r"\blots?\b|acqui|purchas|bought|\b(?:trade|open|buy|entry|settle\w*) ?(?:date|time)|"
    r"^term$|holding period|\btrade id|kaufdatum",
    "description": r"matur|expir|accru|\bex (?:div|date)|pay date|updated|reinvest|issue date|"
    r"effective",
    "date": r"\bdate|\bas ?(?:of|at)\b|datum|fecha|^day$|\bcob\b",
    "name": r"ticker|symbo|\btic\b|\bric\b|^(?:stock |security )?code$|\bepic\b|代码",
    "identifier": r"isin|cusip|sedol|\bwkn\b|figi|identifier|\bid\b|conid|permno",
    "desk": r"\bdesk|^book|account(?! type)|\bacct|portfolio|^fund$|\bdepot|konto|compte",
    "kind": r"\btype?\b|\btipo\b|class|categor|\bkind\b|discriminator|\blevel\b|^art$|gattung",
    "title": r"name|descr|security|instrument|\basset\b|\bstock\b|compan|product|issuer|holding|"
    r"investment|na[mv]n|^nom\b|nombre|bezeichnung|wertpapier|titel|libelle|underlying",
    "listing": r"exchange|\bmic\b|^market$|venue|borse|countr|location|domicile|"
    r"^mar(?:knad|ked|kt)$|^(?:land|pays|pais|paese)$",
    "unit": r"^units?$|scale|^in$|denomination",
    "note": r"sector|industr|region|strateg|style|theme|group|bucket|sleeve|rating|comment|note|"
    r"remark|status|manager|trader|analyst|broker|custod|source|\btag|tier|segment|branche|size|"
    r"\bcap\b|^time$|basket",
}
# These say that a column is someone else's position, or a wished-for one.
_NOT_HELD = r"benchmark|\bbm\b|\bbmk|index|target|model|proposed|strategic|policy|\bold\b|\bgross"
_LONG = "long l buy b bought buys owned own receive kauf achat compra lang + 1 +1 1.0"
_SHORT = "short s sh ss sell sold sells sellshort shortsell shortsale soldshort borrowed verkauf "
_SHORT += "leerverkauf vente venta corto kurz - -1 -1.0"
_SIDES = dict.fromkeys(_LONG.split(), 1) | dict.fromkeys(_SHORT.split(), -1)
TOTAL = re.compile(
    r"^(?:(?:grand|sub|account|portfolio|net) ?)?(?:total[es]?|totaal|summe|sum|gesamt\w*)\b|"
    r"\b(?:sub ?)?(?:totals?|totaal|summe|gesamt)$|^net assets|^net asset value|^nav$|^合计"
)
CASH = re.compile(
    r"\bcash|money market|\bmmf\b|\bsweep|\bkasse|liquidit|pending activity|"
    r"other (?:assets|payable|receivable)|"
    r"net current assets|\bbargeld|\bdeposits?\b|^currenc(?:y|ies)$|^(?:us |u s )?dollars?$|现金|"
    r"barverm|tagesgeld|guthaben|(?:giro|verrechnungs|referenz|geld)konto|likvid|efectivo|"
    r"government obligations|govt oblig|gov t oblig"
)
OPTION = re.compile(r"^(?:[pc]|opt|fop)$|\b(?:puts?|calls?|options?|warrants?)\b")
# A contract's own symbol: OCC's, or one with an expiry or a strike beside the word.
OPTION_SYMBOL = re.compile(r"\d{6} ?[CP]\d|\d.*\b(?:call|put|[CP])\b|\b(?:call|put)\b.*\d", re.I)
SUMMARY, LOT = re.compile(r"^summary$"), re.compile(r"^(?:tax ?)?lots?$|^detail$")
TRADES = re.compile(r"transaction|^action$|trade (?:date|price)|^date ?time|proceeds|\bt price")
_SIGNS = {"€": "EUR", "£": "GBP", "US$": "USD", "HK$": "HKD", "C$": "CAD", "CA$": "CAD"}
_SIGNS |= {"A$": "AUD", "AU$": "AUD", "NZ$": "NZD", "S$": "SGD", "R$": "BRL", "₹": "INR"}
_SIGNS |= {"₩": "KRW", "$": "$", "¥": "¥"}
_SIGN = re.compile(r"(?<![A-Za-z])(?:US|HK|CA?|AU?|NZ|S|R)\$|[$€£¥₹₩]")
# Only these are taken from a label, where "ALL" or "TOP" is more likely a word.
USUAL = "USD|EUR|GBP|GBX|GBp|CHF|JPY|CAD|AUD|NZD|CNY|HKD|SGD|INR|KRW|SEK|NOK|DKK|PLN|BRL|ZAR|MXN"
_CODE = re.compile(rf"(?<![A-Z])(?:{USUAL})|(?<=\b[KMT])(?:{USUAL})\b")
# Any other code counts in brackets, or as the last word.
_CODE_APART = re.compile(r"(?:[(\[]|(?<=[a-z])[ _])([A-Z]{2}[A-Za-z])(?:[)\]]|$)")


@lru_cache(65_536)
def plain(text: object) -> str:
    """Lower-case words without accents: "MarketValue($)" is "market value"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", str(text))
    letters = unicodedata.normalize("NFKD", spaced.casefold())
    letters = "".join(c for c in letters if not unicodedata.combining(c))
    return " ".join(re.sub(r"[^\w%&#]|_", " ", letters).split())


def _first_role(label: str, roles: dict[str, str]) -> str:
    return next((role for role, words in roles.items() if re.search(words, plain(label))), "")


def numeric_role(label: str) -> str:
    """What a column of numbers is, by its label; "" if that does not say."""
    role = _first_role(label, _NUMERIC_ROLES)
    # "DV01 per contract" or "Exposure at last price" is still what its first words say.
    head = re.split(r" (?:at|by|ex|incl|including|excl) ", plain(label))[0]
    return _first_role(head, _NUMERIC_ROLES) if role in ("other", "price") and head else role


def text_role(label: str) -> str:
    """What a column of words is, by its label; "" if that does not say."""
    if re.search(r"^(?:fund|etf|composite|account) (?:ticker|symbol)", plain(label)):
        return "desk"
    # "Currency hedged" lists no currencies.
    return "note" if "hedged" in plain(label) else _first_role(label, _TEXT_ROLES)


def is_not_held(label: str) -> bool:
    """Whether a label speaks of a benchmark, a target or a gross figure."""
    return bool(re.search(_NOT_HELD, plain(label)))


def side_of(cell: object) -> int:
    """1 for long, -1 for short, and 0 if the cell says neither."""
    text = str(cell).strip()
    word = text if re.fullmatch(r"[-+\d.]+", text) else plain(text).replace(" ", "")
    return _SIDES.get(re.sub(r"(?<=long)positions?$|(?<=short)positions?$", "", word), 0)


def currency_in(text: object) -> str | None:
    """The currency that a label or an amount names."""
    if match := _CODE.search(str(text)):
        return match[0]
    if (match := _CODE_APART.search(str(text))) and (code := currency_code(match[1])):
        return code
    if re.search(r"\bpence\b|\(p\)", str(text), re.IGNORECASE):
        return "GBp"
    return _SIGNS[match[0]] if (match := _SIGN.search(str(text))) else None


def as_currency(cell: object) -> str | None:
    """The currency that a cell is."""
    text = str(cell).strip()
    if text in _SIGNS:
        return _SIGNS[text]
    return currency_code(text)


def named_currency(cell: object) -> str:
    """A cell of a column of currencies: its code or, if that is not known, its own text."""
    if is_missing(cell):
        return ""
    text = unicodedata.normalize("NFKC", str(cell)).rstrip(".")
    return as_currency(text) or _codes_by_name().get(plain(cell)) or str(cell)


@cache
def _codes_by_name() -> dict[str, str]:
    """By their English names, such as "us dollar"."""
    from babel import Locale

    names = {plain(name): code for code, name in Locale("en").currencies.items()}
    return names | {"pence": "GBp", "pound sterling": "GBP"}


def scale_in(label: str) -> float | None:
    """The thousands or millions in which a label says that its numbers are."""
    if match := re.search(r"(?:x|×|in|\() ?[$€£]? ?1((?:[,.' ]?000)+)\b", label, re.IGNORECASE):
        return 1000.0 ** match[1].count("000")
    unit = read_header(re.sub(r"(?i)/ ?bps?\b|per (?:bp|basis point)|\bbps?\b", "", label)).unit
    return unit if unit and unit > 1 else None
