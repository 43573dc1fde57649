"""The one place where a size and its unit become money in the book's currency."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from math import isnan, log
from typing import NamedTuple

from segvol.portfolio._books import Book
from segvol.portfolio._cash import cash_amount
from segvol.portfolio._currencies import (
    OF_LIKE_WORTH,
    SHARED_SIGNS,
    currency_code,
    major,
    share_of_major,
)
from segvol.portfolio._market import Market
from segvol.portfolio._witnesses import (
    Prices,
    amount_agrees,
    check_amount,
    check_contract,
    check_hundredths,
    misfit,
    point_of,
    prices_of,
    settle_currencies,
    worth,
)
from segvol.portfolio.claims import (
    BOND,
    CASH,
    CONTRACTS,
    DEBT,
    FUTURE,
    INSTRUMENTS,
    SENSITIVITY,
    SHARES,
    VALUE,
    WEIGHT,
    Claim,
    Remarks,
)

# As a share of par. A price in percent that is lower may well be a fraction.
_LOWEST_BOND_PRICE = 0.025


class Valued(NamedTuple):
    """A position: a value or a sensitivity in the book's currency, or a weight."""

    asset: Hashable
    size: float
    is_sensitivity: bool
    instrument: str
    quoted_in: str
    # The currency in which its size was taken to be, and whether its row bears that out.
    converted_from: str
    is_confirmed: bool


def value_claims(claims: list[Claim], market: Market, home: str, remarks: Remarks) -> list[Valued]:
    """Each claim as a position in the currency ``home``, which is "" if the book has none."""
    claims = [c if c.measure == WEIGHT else _with_known_currencies(c, home) for c in claims]
    prices = [
        Prices(1.0, 1.0, 1.0)
        if claim.instrument == CASH
        else prices_of(claim, market, home, remarks)
        for claim in claims
    ]
    claims = settle_currencies(claims, prices, market, home, remarks)
    valuer = _Valuer(market, home, remarks)
    return [valuer.value(claim, own) for claim, own in zip(claims, prices, strict=True)]


def book_of(
    positions: Iterable[Valued], currency: str | None, quoted_in: dict[Hashable, str]
) -> Book:
    """Their sum. ``quoted_in`` is what :func:`quote_currencies` gives for the whole firm."""
    values: dict[Hashable, float] = {}
    sensitivities: dict[Hashable, float] = {}
    for own in positions:
        sizes = sensitivities if own.is_sensitivity else values
        sizes[own.asset] = sizes.get(own.asset, 0.0) + own.size
        code = major(quoted_in.get(own.asset, currency or ""))
        if own.instrument == FUTURE and sizes is values and code != major(currency or ""):
            # The asset is held outright too, so its moves have the rate's. Borrowing undoes that.
            values[code] = values.get(code, 0.0) - own.size
    return Book(
        values, sensitivities, currency, {a: quoted_in[a] for a in values if a in quoted_in}
    )


def quote_currencies(
    positions: list[Valued], currency: str | None, tickers: Iterable[Hashable]
) -> dict[Hashable, str]:
    """A book's ``quoted_in``. A future is not in it, since its notional has no currency risk."""
    if not currency_code(currency):
        return {}
    quoted_in: dict[Hashable, str] = {}
    for own in positions:
        if own.is_sensitivity or own.instrument in (FUTURE, CASH) or not own.quoted_in:
            continue
        if major(earlier := quoted_in.setdefault(own.asset, own.quoted_in)) != major(own.quoted_in):
            raise ValueError(
                f"{own.asset!r} is in {earlier} on one row, and in {own.quoted_in} on another. Set "
                f"quoted_in= to the currency of its history."
            )
    cash = {own.asset for own in positions if own.instrument == CASH}.intersection(tickers)
    if both := cash & {own.asset for own in positions if own.instrument != CASH}:
        raise ValueError(
            f"{both.pop()!r} is both cash and an asset. Rename that column of the prices, and the "
            f"asset's row."
        )
    foreign = {asset: code for asset, code in quoted_in.items() if code != currency}
    return foreign | dict.fromkeys(cash, CASH)


def _with_known_currencies(claim: Claim, home: str) -> Claim:
    def known(text: str) -> str:
        if not text or text == home:
            return text
        if text in SHARED_SIGNS:
            return home if major(home) in SHARED_SIGNS[text] else SHARED_SIGNS[text][0]
        if (code := currency_code(text)) is None:
            raise ValueError(
                f"{claim.name!r} is in {text!r}, which is not a known currency. Write its ISO "
                f"code, such as USD, or a minor unit such as GBp; or set ignore= to that column."
            )
        return code

    said = claim.currency, claim.quoted_in, claim.price_currency
    currency, quoted_in, price_currency = known(said[0]) or home, known(said[1]), known(said[2])
    if (currency, quoted_in, price_currency) == said:
        return claim
    return replace(claim, currency=currency, quoted_in=quoted_in, price_currency=price_currency)


@dataclass
class _Valuer:
    market: Market
    home: str
    remarks: Remarks
    _rates: dict[str, float] = field(default_factory=dict)

    def value(self, claim: Claim, prices: Prices) -> Valued:
        is_priced = claim.measure == VALUE and claim.instrument != CASH
        is_confirmed = is_priced and amount_agrees(claim, prices, self.market)
        if claim.measure != WEIGHT and not is_confirmed:
            _check_instrument(claim)
        size, currency = self._local(claim, prices, is_confirmed)
        if claim.measure != WEIGHT:
            size *= self._rate(claim, currency)
        is_sensitivity = claim.measure in (SENSITIVITY, CONTRACTS)
        # A value in a foreign currency is that of an asset which is quoted in it.
        quoted_in = claim.quoted_in or (currency if currency != self.home else "")
        return Valued(
            claim.asset, size, is_sensitivity, claim.instrument, quoted_in, currency, is_confirmed
        )

    def _local(self, claim: Claim, prices: Prices, is_confirmed: bool) -> tuple[float, str]:
        """The position's size, and the currency that it is in."""
        quote = major(claim.quoted_in) or claim.currency
        if claim.instrument == CASH:
            return cash_amount(claim, self.market, self.home, self.remarks)
        if claim.measure == CONTRACTS:
            point = point_of(claim, prices, self.market, self.home, self.remarks)
            return claim.size * _multiplier(claim) * point, quote
        if claim.measure == SHARES:
            check_contract(claim, prices, self.market, self.home)
            return claim.size * _multiplier(claim) * self._price(claim, prices), quote
        if claim.measure != VALUE:
            return claim.size, claim.currency
        if is_confirmed:
            check_hundredths(claim, prices, self.market, self.home, self.remarks)
        elif claim.instrument == FUTURE and isnan(claim.notional):
            return self._future_without_notional(claim, prices, quote)
        elif claim.instrument != FUTURE or not isnan(claim.multiplier):
            check_amount(claim, prices, self.market, self.home, self.remarks)
        return claim.size, claim.currency

    def _future_without_notional(
        self, claim: Claim, prices: Prices, quote: str
    ) -> tuple[float, str]:
        """Its market value may be its margin or its profit, which say nothing of its risk."""
        if not isnan(claim.multiplier) and not isnan(worth(claim, prices.witness)):
            check_contract(claim, prices, self.market, self.home)
            self.remarks.note(
                "{} are held at quantity times multiplier and price.", repr(claim.name)
            )
            return worth(claim, self._price(claim, prices)), quote
        if claim.quantity and (
            not claim.size or abs(claim.size / worth(claim, prices.witness)) < 1
        ):
            raise ValueError(
                f"{claim.name!r} is a future, and its value of {claim.size:,.10g} is not its "
                f"notional. Add a column Notional or Multiplier, or set leave_out=."
            )
        self.remarks.doubt(
            "the futures {} are held at their values. If those are margins or profits, add a "
            "column Notional or Multiplier.",
            repr(claim.name),
        )
        return claim.size, claim.currency

    def _price(self, claim: Claim, prices: Prices) -> float:
        """The history's last; or the row's own, if that is missing or old."""
        last = self.market.last(claim.asset)
        if isnan(prices.witness) and not self.market.has_prices:
            raise ValueError("it has numbers of shares; give read_book the prices that value them.")
        if isnan(prices.witness):
            raise ValueError(
                f"it has shares of {claim.name!r}, which have no price. Set names= to their name "
                f"among the prices, or leave_out=."
            )
        if last.is_stale:
            old = f"{claim.asset!r} on {last.day}"
            self.remarks.doubt("the history's last price is old: {}.", old)
        if (claim.instrument == BOND or claim.is_sized_by_face) and prices.point < 1:
            if prices.witness < _LOWEST_BOND_PRICE:
                raise ValueError(
                    f"the bond {claim.name!r} has the price {100 * prices.witness:g}, which may be "
                    f"a fraction of par and not percent. If so, set "
                    f"instruments={{{claim.name!r}: 'share'}}; if not, give its value."
                )
            self.remarks.note("the bonds {} are priced in percent of par.", repr(claim.name))
        if not isnan(prices.own) and (last.is_stale or isnan(prices.last)):
            self.remarks.note("{} are valued at the file's own price.", repr(claim.name))
            return prices.own
        self.remarks.note("shares are valued at the last price, of {}.", last.day)
        return prices.last

    def _rate(self, claim: Claim, currency: str) -> float:
        """Units of the book's currency for one of ``currency``: by the rates, or else the row's."""
        if major(currency) == major(self.home):
            return share_of_major(currency) / share_of_major(self.home)
        if not self.market.rates.pairs and claim.rate > 0:
            self.remarks.note(
                f"values in {currency} are converted into {self.home} at the file's own rate."
            )
            return self._own_rate(claim) * share_of_major(currency)
        if currency not in self._rates:
            rate = self.market.checked_rate(currency, self.home, claim.name, self.remarks)
            self._rates[currency] = rate
        ours = self._rates[currency] / share_of_major(currency)
        units = (1, share_of_major(claim.quoted_in))
        if claim.rate > 0 and min(misfit(unit * ours / claim.rate) for unit in units) > log(1.25):
            self.remarks.doubt(
                "its own exchange rates are far from those given, which are used: {}.",
                f"{claim.rate:.6g} against {ours:.6g} for {major(currency)}",
            )
        return self._rates[currency]

    def _own_rate(self, claim: Claim) -> float:
        """The row's rate for one pound, though its currency may be pence."""
        minor = share_of_major(claim.quoted_in or claim.currency)
        if minor == 1:
            return claim.rate
        # Between currencies of similar value, the size of a rate shows whether it is quoted for the
        # minor unit.
        if {major(claim.quoted_in or claim.currency), self.home} <= set(OF_LIKE_WORTH):
            return claim.rate if claim.rate > 0.1 else claim.rate / minor
        if claim.measure == SHARES:
            return claim.rate
        raise ValueError(
            f"{claim.name!r} is in {claim.currency}, and its rate of {claim.rate:g} may be for "
            f"that unit or for one {major(claim.currency)}. Give rates=."
        )


def _multiplier(claim: Claim) -> float:
    if not isnan(claim.multiplier):
        return claim.multiplier
    if claim.instrument == FUTURE or claim.measure == CONTRACTS:
        raise ValueError(
            f"{claim.name!r} is a number of contracts, whose size is not given. Fill in a column "
            f"Multiplier or Notional, or set leave_out=."
        )
    return 1.0


def _check_instrument(claim: Claim) -> None:
    way_out = f"Set instruments={{{claim.name!r}: KIND}}, with one of {list(INSTRUMENTS)}"
    if claim.instrument == DEBT and claim.measure == SHARES:
        raise ValueError(
            f"{claim.name!r} may be a bond, with a face amount and a price in percent of par, or "
            f"units of a fund, which count as shares. {way_out}."
        )
    if claim.instrument not in ("", DEBT, *INSTRUMENTS) and claim.measure != SENSITIVITY:
        raise ValueError(
            f"{claim.name!r} is of the kind {claim.instrument!r}, which is not known. {way_out}; "
            f"or set leave_out=, or ignore= to a column that lists no kinds of instrument."
        )
