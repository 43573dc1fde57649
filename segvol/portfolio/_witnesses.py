"""A claim's size, set beside what else is known: prices, quantities, notionals and rates.

A disagreement by a hundred or by an exchange rate settles a unit, or is refused. Any other is a
doubt, since the source and the history may be of different days.
"""

from collections import Counter
from dataclasses import dataclass, replace
from functools import partial
from math import inf, isnan, log, nan
from statistics import median

from segvol.portfolio._currencies import OF_LIKE_WORTH, major, share_of_major
from segvol.portfolio._market import Market
from segvol.portfolio.claims import BOND, CASH, DEBT, FUTURE, SHARE, VALUE, Claim, Remarks

# How far apart, in logs, two numbers may be and still agree: those of one row; those that also
# differ by a rate's hour or by accrued interest; and prices of different days.
_SAME_ROW, SAME_DAY, _OTHER_DAY = 0.02, 0.08, log(1.25)
# One currency fits a group of amounts better than another if it misses by this many times less.
_CLEARLY, _ROWS_TO_JUDGE = 3, 200
# A notional of more than this many times the value is that of a derivative.
_GEARED = 5
# Shares are usually quoted in hundredths of these.
_QUOTED_IN_MINOR_UNITS = ("GBP", "ZAR", "ILS", "KWD")
# In dollars. The largest listed futures are worth a million or two.
_LARGEST_CONTRACT = 5e6
# Of a bond future. Where no currency is given, a smaller multiplier may well be in yen.
_USUAL_FACE = 100_000
_WAY_OUT = "Correct it; or set field= to the column that is right, and ignore= to the other"
# A group of rows has one currency for its amounts, and one for its prices.
_Currencies = tuple[str, str]


def misfit(ratio: float) -> float:
    """How far a ratio is from one, in logs. It is infinite where it is not known."""
    return abs(log(ratio)) if 0 < ratio < inf else inf


@dataclass(frozen=True, slots=True)
class Prices:
    """The row's ``own`` price and the history's ``last``, for one unit of the quantity.

    Both are in the major unit of the asset's currency, in which one ``point`` is the worth of a
    rise of one in the quoted price.
    """

    own: float
    last: float
    point: float

    @property
    def witness(self) -> float:
        """The one to check a row's amount by."""
        return self.last if isnan(self.own) else self.own


def prices_of(claim: Claim, market: Market, home: str, remarks: Remarks) -> Prices:
    """Each in its unit. Of two that differ by a hundred, the larger is in hundredths."""
    quote, written_in = claim.quoted_in, claim.price_currency or claim.quoted_in
    own, last = claim.price or nan, market.last(claim.asset).price
    if _is_priced_as_valued(claim, market):
        written_in = claim.currency
    if quote and major(written_in) != major(quote):
        own, written_in = own * market.rate(written_in, quote), quote
    unit = min(share_of_major(written_in), share_of_major(quote))
    is_bond = claim.instrument == BOND and (isnan(claim.multiplier) or claim.multiplier == 1)
    if is_bond or claim.is_sized_by_face:
        unit = 0.01
    ratio = last / own
    if isnan(ratio) or misfit(ratio) < _OTHER_DAY:
        return Prices(own * unit, last * unit, unit)

    minor, currency = unit if unit < 1 else 0.01, major(quote or home)
    by_minor = min(misfit(ratio * minor), misfit(ratio / minor))
    is_usual = by_minor < _OTHER_DAY and (unit < 1 or currency in _QUOTED_IN_MINOR_UNITS)
    to_home = market.rate(quote, home) if quote else 1.0
    if not is_usual and misfit(ratio * to_home) < min(by_minor, _OTHER_DAY):
        # The row gives its price in the book's currency.
        return Prices(own / to_home * unit, last * unit, unit)
    other = _currency_at(claim, ratio, market, home) if ratio > 0 and not is_usual else None
    if other and misfit(market.rate(currency, other) / ratio) < by_minor:
        raise ValueError(
            f"{claim.name!r} has the price {claim.price:g}, and {last:g} in the history, as if "
            f"that were in {other} and not in {currency}. If so, set "
            f"quoted_in={{{claim.name!r}: {other!r}}}; if not, ignore= to the column of prices."
        )
    if by_minor < _OTHER_DAY and ratio > 1:
        remarks.note(
            "the history has {} in hundredths, such as pence, of the file's prices.",
            repr(claim.name),
        )
        return Prices(own, last * minor, minor)
    if by_minor < _OTHER_DAY:
        return Prices(own * minor, last, 1.0)
    # Without rates, a foreign amount's price may be in either currency.
    if claim.measure != VALUE or not isnan(to_home):
        remarks.doubt(
            "its prices are far from the history's last: {}. Look for another currency, listing "
            "or day, or for a split; as_of= picks the history's day.",
            f"{claim.name!r} {claim.price:g} against {last:g}",
        )
    return Prices(own * unit, last * unit, unit)


def _is_priced_as_valued(claim: Claim, market: Market) -> bool:
    """Whether a foreign asset's price is converted, as its value is, and the history agrees."""
    quote = claim.quoted_in
    if claim.measure != VALUE or not claim.is_currency_stated or not quote:
        return False
    is_product = misfit(abs(claim.size / (worth(claim, claim.price) or nan))) < _SAME_ROW
    if not is_product or major(claim.currency) == major(quote):
        return False
    ratio = market.last(claim.asset).price / claim.price
    units = (1, 0.01) if major(quote) in _QUOTED_IN_MINOR_UNITS else (1,)
    as_written, converted = (
        min(misfit(unit * ratio * rate) for unit in units)
        for rate in (1, market.rate(major(quote), claim.currency))
    )
    return converted < as_written


def _currency_at(claim: Claim, rate: float, market: Market, home: str) -> str | None:
    """The currency of which one unit of the row's buys about ``rate`` units, if there is one.

    Among many currencies, some rate is near any ratio. So all but the book's must fit closely and,
    if the row names its own, by a ratio that a price would hardly move.
    """
    quote = major(claim.quoted_in or home)
    room = _SAME_ROW if not claim.quoted_in or misfit(rate) > log(2) else 0
    misfits = {code: misfit(market.rate(quote, code) / rate) for code in market.rates.currencies}
    near = [c for c in misfits if c != quote and misfits[c] < (SAME_DAY if c == home else room)]
    return min(near, key=misfits.__getitem__, default=None)


def worth(claim: Claim, price: float) -> float:
    """The row's quantity times its multiplier and a price."""
    return claim.quantity * (1.0 if isnan(claim.multiplier) else claim.multiplier) * price


def _over_worth(claim: Claim, amount: float, code: str, prices: Prices, market: Market) -> float:
    """An amount in the currency ``code``, over the row's quantity times its price."""
    quote = major(claim.quoted_in or claim.currency)
    rate = market.rate(code, quote) if quote else 1.0
    return abs(amount * rate / (worth(claim, prices.witness) or nan))


def settle_currencies(
    claims: list[Claim], prices: list[Prices], market: Market, home: str, remarks: Remarks
) -> list[Claim]:
    """With each amount in the currency that quantity times price shows, where none is stated.

    A column of currencies may be that of the listings, beside values that are converted already.
    """
    groups: dict[_Currencies, list[tuple[Claim, Prices]]] = {}
    for claim, own in zip(claims, prices, strict=True):
        if _is_open(claim):
            group = groups.setdefault((claim.currency, claim.quoted_in), [])
            if len(group) < _ROWS_TO_JUDGE and _can_be_checked(claim, own):
                group.append((claim, own))
    shown = _currencies_shown(groups, market, home, remarks)
    return [
        replace(claim, currency=shown[claim.currency, claim.quoted_in])
        if (claim.currency, claim.quoted_in) in shown and _is_open(claim)
        else claim
        for claim in claims
    ]


def _is_open(claim: Claim) -> bool:
    return claim.measure == VALUE and not claim.is_currency_stated


def _can_be_checked(claim: Claim, prices: Prices) -> bool:
    lacks_multiplier = claim.instrument == FUTURE and isnan(claim.multiplier)
    has_numbers = abs(claim.size * worth(claim, prices.witness)) > 0
    return has_numbers and claim.instrument != CASH and not lacks_multiplier


def _currencies_shown(
    groups: dict[_Currencies, list[tuple[Claim, Prices]]],
    market: Market,
    home: str,
    remarks: Remarks,
) -> dict[_Currencies, str]:
    """For each group whose amounts fit another currency clearly better, that currency."""

    def missed(group: _Currencies, code: str) -> float:
        misfits = []
        for claim, own in groups[group]:
            ratio = _over_worth(claim, claim.size, code, own, market)
            in_hundredths = code == claim.currency and _may_be_in_hundredths(claim, own)
            misfits.append(min(misfit(ratio), misfit(100 * ratio) if in_hundredths else inf))
        return median(misfits) if misfits else inf

    # The rows in the book's own currency show how far the history's day is from the source's.
    noise = min((missed(group, home) for group in groups if group[1] in (home, "")), default=inf)
    noise = max(noise if noise < _OTHER_DAY else 0, _SAME_ROW / 2)
    listed, shown = sorted({major(code) for code, _ in groups if code}), {}
    for group in groups:
        claimed, quote = group
        if not quote or not _CLEARLY * noise < (as_claimed := missed(group, claimed)) < inf:
            continue
        misfits = {code: missed(group, code) for code in (major(quote), quote, home, *listed)}
        best = min(misfits, key=misfits.__getitem__)
        if misfits[best] < _OTHER_DAY and as_claimed > _CLEARLY * misfits[best]:
            shown[group] = best
            is_sure = as_claimed > _OTHER_DAY or not isnan(groups[group][0][1].own)
            (remarks.note if is_sure else remarks.doubt)(
                f"by quantity times price, the values of assets in {quote} are in {best}. A "
                f"currency in the column's label overrides that."
            )
    converted = Counter(code for (_, quote), code in shown.items() if major(code) != major(quote))
    for base, _ in converted.most_common(1):
        # One column is in one currency, also on the rows that cannot be checked.
        others = [group for group in groups if group not in shown]
        shown |= {own: base for own in others if not groups[own] or missed(own, base) < _OTHER_DAY}
    return shown


def amount_agrees(claim: Claim, prices: Prices, market: Market) -> bool:
    """Whether a row's amount is its quantity times its price, perhaps in hundredths."""
    ratio = _over_worth(claim, claim.size, claim.currency, prices, market)
    if misfit(ratio) < _SAME_ROW:
        return True
    is_converted = bool(claim.quoted_in) and major(claim.currency) != major(claim.quoted_in)
    if isnan(prices.own):
        room = _OTHER_DAY
    else:
        room = SAME_DAY if is_converted or claim.instrument in (BOND, DEBT) else _SAME_ROW
        # A price in cents is rounded, and so is an amount.
        room += min(0.005 / abs(claim.price) + 0.5 / (abs(claim.size) or inf), 1)
    ratios, unconverted = [ratio], abs(claim.size / (worth(claim, prices.witness) or nan))
    if not claim.quoted_in or (is_converted and not market.rates.pairs):
        rate = claim.written_rate or nan
        ratios += [unconverted, unconverted * rate, unconverted / rate]
    elif is_converted and isnan(prices.last):
        # Only the history could show that the row's price is not converted too.
        ratios.append(unconverted)
    units = (1, 100) if _may_be_in_hundredths(claim, prices) else (1,)
    return any(misfit(unit * own) <= room for own in ratios for unit in units)


def _may_be_in_hundredths(claim: Claim, prices: Prices) -> bool:
    """Whether the price may be in pence or in percent of par, though nothing says so."""
    currency = major(claim.quoted_in or claim.currency)
    is_plain_share = claim.instrument == SHARE and currency not in ("", *_QUOTED_IN_MINOR_UNITS)
    return prices.point == 1 and not is_plain_share


def check_hundredths(
    claim: Claim, prices: Prices, market: Market, home: str, remarks: Remarks
) -> None:
    """Tell if an amount shows a price in hundredths. Refuse it if a rate near 100 fits as well."""
    ratio = _over_worth(claim, claim.size, claim.currency, prices, market)
    if (by_hundred := misfit(100 * ratio)) > _OTHER_DAY:
        return
    quote, is_open = major(claim.quoted_in or home), claim.instrument in ("", SHARE)
    by_rate = misfit(ratio / market.rate(quote, home))
    if is_open and by_rate < min(SAME_DAY, by_hundred + _SAME_ROW):
        raise ValueError(
            f"{claim.name!r} is worth a hundredth of its quantity times its price, so that price "
            f"may be in hundredths, or the value in {home}. Put the values' currency in their "
            f"column's label, or set instruments= for a bond."
        )
    other = _currency_at(claim, 1 / ratio, market, home) if is_open else None
    if other and misfit(ratio * market.rate(quote, other)) < by_hundred:
        raise _contradiction(claim, prices, f"that price were in {other}", _if_quoted(claim, other))
    remarks.note("by their values, {} are priced in hundredths or in percent.", repr(claim.name))


def _contradiction(claim: Claim, prices: Prices, cause: str, way_out: str = _WAY_OUT) -> ValueError:
    return ValueError(
        f"{claim.name!r} is worth {abs(claim.size):,.10g}, and "
        f"{abs(worth(claim, prices.witness)):,.10g} by its quantity and price, as if {cause}. "
        f"{way_out}."
    )


def _if_quoted(claim: Claim, code: str) -> str:
    return (
        f"If so, set quoted_in={{{claim.name!r}: {code!r}}}; if not, ignore= to the column of "
        f"quantities"
    )


def check_amount(claim: Claim, prices: Prices, market: Market, home: str, remarks: Remarks) -> None:
    """Of an amount that does not agree: refuse it if a unit explains that, and else doubt it."""
    ratio = _over_worth(claim, claim.size, claim.currency, prices, market)
    expected, quote = abs(worth(claim, prices.witness)), major(claim.quoted_in or claim.currency)
    refuse = partial(_contradiction, claim, prices)
    is_geared = abs(claim.notional) > _GEARED * abs(claim.size) and quote == major(claim.currency)
    if is_geared and not claim.instrument:
        raise ValueError(
            f"{claim.name!r} has the value {claim.size:,.10g} and the notional "
            f"{claim.notional:,.10g}, as a future has. Set "
            f"instruments={{{claim.name!r}: 'future'}}, or ignore= to the notional's column."
        )
    if isnan(ratio):
        return
    if claim.multiplier != 1 and misfit(ratio * claim.multiplier) < SAME_DAY:
        raise refuse("it lacked its multiplier")
    to_home = market.rate(quote, home)
    if misfit(ratio / to_home) < min(SAME_DAY, misfit(ratio) / _CLEARLY):
        raise refuse(
            f"the value were in {home} already, and not in {claim.currency}",
            f"If so, put {home} in the label of the values' column",
        )
    if major(claim.currency) != quote and misfit(abs(claim.size) / expected) < SAME_DAY:
        raise ValueError(
            f"{claim.name!r} is worth {abs(claim.size):,.10g} {claim.currency}, and "
            f"{expected:,.10g} {quote} by its quantity and price, as if those were one currency. "
            f"If its history is in {claim.currency}, set "
            f"quoted_in={{{claim.name!r}: {claim.currency!r}}}; if its value is in {quote}, "
            f"correct the label; if the history is of another day, set as_of=."
        )
    if _OTHER_DAY < misfit(ratio) < inf and (other := _currency_at(claim, 1 / ratio, market, home)):
        raise refuse(f"that price were in {other}", _if_quoted(claim, other))
    # The last is a value in thousands, beside a price in hundredths.
    for factor in (100, 1000, 0.01, 0.001, 0.00001):
        if misfit(ratio / factor) < (_OTHER_DAY if isnan(prices.own) else SAME_DAY):
            raise refuse(f"one of them were in another unit, by a factor of {factor:g}")
    item = f"{claim.name!r} {claim.size:,.6g} against {expected:,.6g}"
    if not isnan(prices.own):
        remarks.doubt("values are not quantity times price: {}.", item)
    else:
        # Without rates, nothing shows in which currency the history of a foreign asset is.
        say = remarks.note if isnan(to_home) else remarks.doubt
        say("values are not quantity times the history's last price: {}.", item)


def check_contract(claim: Claim, prices: Prices, market: Market, home: str) -> None:
    """Refuse a future that is too large for its multiplier to be the worth of a point."""
    quote, one = major(claim.quoted_in or claim.currency or home), claim.multiplier * prices.witness
    is_like_dollars = quote in OF_LIKE_WORTH or (not quote and claim.multiplier >= _USUAL_FACE)
    in_dollars = one * (1.0 if is_like_dollars else market.rate(quote, "USD"))
    if claim.instrument == FUTURE and in_dollars > _LARGEST_CONTRACT:
        raise ValueError(
            f"one contract of {claim.name!r} would be worth {one:,.0f}, so its multiplier "
            f"of {claim.multiplier:,.10g} may be a face amount, or its price in cents. Give the "
            f"worth of a rise of one in its price as Multiplier, or add a column Notional."
        )


def point_of(claim: Claim, prices: Prices, market: Market, home: str, remarks: Remarks) -> float:
    """What a contract's multiplier is worth for a rise of one, as its notional bears out."""
    quote = claim.quoted_in or home
    codes = (major(quote), quote, home)
    ratios = [_over_worth(claim, claim.notional, code, prices, market) for code in codes]
    if not ratios[0] > 0:
        check_contract(claim, prices, market, home)
        return prices.point
    if min(map(misfit, ratios)) < _OTHER_DAY:
        return prices.point
    if prices.point == 1 and min(misfit(100 * ratio) for ratio in ratios) < _OTHER_DAY:
        remarks.note("by their notionals, {} are quoted in hundredths.", repr(claim.name))
        return 0.01
    raise ValueError(
        f"{claim.name!r} has the notional {abs(claim.notional):,.10g}, and "
        f"{abs(worth(claim, prices.witness)):,.10g} by its contracts, multiplier and price. "
        f"{_WAY_OUT}."
    )
