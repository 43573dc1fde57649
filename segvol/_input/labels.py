"""What the words in a header mean. Letter case, accents and punctuation do not count."""

import re
import unicodedata
from functools import lru_cache


def _words(text: str) -> list[str]:
    return text.split()


# Each list runs from the most wanted to the least.
CLOSES = _words(
    "adjclose adjustedclose adjustedclosingprice closeadj closeadjusted adjusted adjprice "
    "adjustedprice adjprc adjprcwd totreturnindexgrossdvds totalreturnindex close closelast pxlast "
    "closeprice closingprice lastprice schlusskurs schluss zuletzt cloture dernier cierre "
    "ultimo chiusura fechamento slotkoers zamkniecie 收盘 終値 종가 收盘价 收盤 "
    "收盤價 clsprc dlyclose закрытие ценазакрытия kapanıs slutkurs "
    "sistabetalt sluttkurs lukkekurs paatoskurssi"
)
PRICES = CLOSES + _words(
    "price prices prc dlyprc prccd last settle nav kurs cours precio rate obsvalue value"
)
RETURNS = _words(
    "logreturn logreturns logret return returns ret dailyreturn rendite dlyret dretwd changepct "
    "value"
)
_OTHER_FIELDS = _words(
    "open high low volume vol change chg pctchange changepercent dividends dividend stocksplits "
    "capitalgains splitcoefficient splitfactor divcash dividendamount openint openinterest vwap "
    "turnover bid ask marketcap currency exchange pxopen pxhigh pxlow pxvolume adjopen adjhigh "
    "adjlow adjvolume prevclose eroffnung eroffn erster hoch tief volumen umsatz ouverture "
    "apertura 开盘 开盘价 最高 最高价 最低 最低价 成交量 成交额 涨跌幅 "
    "始値 高値 安値 出来高 시가 고가 저가 거래량 "
    "opnprc hiprc loprc dlycap dlyvol dlyretx retx shrout"
)
FIELDS = {*PRICES, *RETURNS, *_OTHER_FIELDS}
ASSET_COLUMNS = _words(
    "ticker tickers symbol tic ric asset security instrument stock code name isin sedol cusip "
    "permno stkcd tscode 代码 股票代码 证券代码 id series variable"
)
_DATE_WORDS = re.compile(
    r"date|datum|time|fecha|^(?:day|dt|data|dia|tag|month|period|index|t)$|日|dt$|дата"
)
_DATE_HEADS = _words(
    "date dates datum time datetime timestamp fecha day data period timeperiod observationdate 日期"
)


@lru_cache(65_536, typed=True)
def key(label: object) -> str:
    """A label as it is looked up: "Adj. Close (USD)" is "adjclose"."""
    text = re.sub(r"(?<=\w)\s*[(\[].*[)\]]\s*$|^\d+\. ", "", str(label)).replace("%", "pct")
    letters = (c for c in unicodedata.normalize("NFKD", text.casefold()) if c.isalnum())
    return unicodedata.normalize("NFC", "".join(letters))


def names_dates(label: object) -> bool:
    """Whether a label announces a column of dates."""
    return bool(_DATE_WORDS.search(key(label)))


def heads_dates(label: object) -> bool:
    """Whether a label is just the word for dates, unlike "Start date" or "Last update"."""
    return key(label) in _DATE_HEADS


def are_fields(labels: list[str], wanted: str | None) -> bool:
    """Whether labels name fields, such as Open and Close, and not assets, such as LOW."""
    keys = [key(label) for label in labels if label]
    known = [k for k in keys if k in FIELDS]
    if any(k in CLOSES or (wanted is not None and k == key(wanted)) for k in keys):
        return True
    has_value = any(k in PRICES or k in RETURNS for k in known)
    return 2 * len(known) >= len(keys) and (has_value or len(set(known)) >= 3)


def split_label(label: str) -> tuple[str, str] | None:
    """The asset and the field in "AAA_Close", "AAA.Adj Close" or "Close AAA"."""
    cuts = [(label[: m.start()], label[m.end() :]) for m in re.finditer(r"[\s._:|,-]+", label)]
    splits = cuts + [(after, before) for before, after in reversed(cuts)]
    found = next(((name, field) for name, field in splits if key(field) in FIELDS and name), None)
    return found and (found[0].strip("()'\" "), found[1])


def best(labels: list[str], ranking: list[str]) -> str | None:
    """The label that stands highest in a ranking."""
    ranked = [label for label in labels if key(label) in ranking]
    return min(ranked, key=lambda label: ranking.index(key(label)), default=None)
