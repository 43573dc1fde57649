"""How much of a foreign currency a row of cash, or one leg of a forward, holds."""

from math import copysign, isnan, nan

from segvol.portfolio._currencies import major
from segvol.portfolio._market import Market
from segvol.portfolio._witnesses import SAME_DAY, misfit, worth
from segvol.portfolio.claims import VALUE, Claim, Remarks

# A smaller quantity may be one of contracts.
_SMALLEST_LEG = 1000


def cash_amount(claim: Claim, market: Market, home: str, remarks: Remarks) -> tuple[float, str]:
    """The amount and its currency, as far as the row's quantity and notional bear them out."""
    if claim.is_forward:
        return _leg(claim, market, home, remarks)
    # Some files count a balance as one unit, and some holdings of cash have a price.
    is_counted = abs(claim.quantity) > 1
    by_price = misfit(claim.size / (claim.quantity * claim.price or nan)) < SAME_DAY
    counted = claim.quantity if is_counted else claim.notional
    if claim.measure != VALUE or isnan(counted) or not counted:
        return claim.size, claim.currency
    codes = [claim.currency] if claim.is_currency_stated else [claim.currency, home]
    misfits = {code: _misfit(claim, claim.size, code, counted, market) for code in codes}
    if misfits[best := min(codes, key=misfits.__getitem__)] < SAME_DAY:
        return claim.size, best
    is_foreign = major(claim.currency) != major(claim.quoted_in)
    if is_foreign and isnan(market.rate(claim.currency, claim.quoted_in)):
        return claim.size, claim.currency
    if by_price and claim.name != major(claim.quoted_in):
        return claim.size, claim.currency
    what = "quantity" if is_counted else "notional"
    raise ValueError(
        f"the cash {claim.name!r} is worth {claim.size:,.10g} {claim.currency}, and its {what} is "
        f"{counted:,.10g} {claim.quoted_in}. Correct it, or set leave_out=. If it is a forward, "
        f"say so in a column Type."
    )


def _misfit(claim: Claim, amount: float, code: str, counted: float, market: Market) -> float:
    """Between an amount in ``code``, and what is ``counted`` of the cash, by any known rate."""
    rates = [market.rate(code, claim.quoted_in)]
    if major(code) == major(claim.quoted_in):
        # Pence may be counted under the name GBP.
        rates.append(1.0)
    elif claim.written_rate > 0:
        rates += [claim.written_rate, 1 / claim.written_rate]
    return min(misfit(amount * rate / counted) for rate in rates)


def _leg(claim: Claim, market: Market, home: str, remarks: Remarks) -> tuple[float, str]:
    """A forward is exposed as cash of its notional is, whatever its market value."""
    code, quantity, notional = major(claim.quoted_in), worth(claim, 1.0), claim.notional
    if isnan(notional):
        is_clear = abs(quantity) >= _SMALLEST_LEG
    elif isnan(quantity):
        quantity, is_clear = notional, claim.currency == code
    else:
        fits = (_misfit(claim, abs(notional), own, abs(quantity), market) for own in (code, home))
        is_clear = min(fits) < SAME_DAY
        quantity = copysign(quantity, min(quantity, notional))
    if not is_clear:
        raise ValueError(
            f"{claim.name!r} is a forward, whose value is only its profit, and it is unclear how "
            f"many {code} it is for. Give each leg a row, with that amount as its Quantity; or set "
            f"leave_out=."
        )
    remarks.note(
        f"the forwards {{}} are held as cash of their notionals. A leg that has no row is taken to "
        f"be in {home}.",
        repr(claim.name),
    )
    return quantity, code
