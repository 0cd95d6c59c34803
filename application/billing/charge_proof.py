"""Prices the charges at products' prices again, for an audit."""

from collections.abc import Iterator, Sequence

from meterbook.application.audit.findings import Difference, kind_for
from meterbook.application.billing.period_prices import PeriodPrices, latest_version
from meterbook.application.billing.rating_ahead import RatingAhead
from meterbook.application.billing.series import Series
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.definitions.prices import StoredPrices
from meterbook.domain.billing.agreement import Account
from meterbook.domain.billing.charge import IN_FORCE, BillableCharge
from meterbook.domain.billing.particulars import Basis, Terms, Workings, gathered
from meterbook.domain.definition import Configured
from meterbook.domain.engine import VERSION
from meterbook.domain.errors import RefusedError
from meterbook.domain.pricing.charges import carried_on, terms_of
from meterbook.domain.pricing.period import Holding
from meterbook.domain.pricing.price import Price
from meterbook.domain.values.number import ZERO
from meterbook.domain.values.value import changed

_NO_WORKINGS = Workings(inputs={}, answers={}, engine=VERSION)


def check_charge(work: UnitOfWork, charge: BillableCharge) -> Iterator[Difference]:
    state = charge.state
    if not (state.basis and state.terms and state.status in IN_FORCE):
        return
    if state.terms.price_version:
        message = _in_its_period(work, state.basis)
    else:
        message = _by_itself(work, charge, state.basis, state.terms)
    if message:
        kind = kind_for((state.workings or _NO_WORKINGS).engine)
        yield Difference(kind=kind, subject=charge.id, message=message)


def _by_itself(
    work: UnitOfWork, charge: BillableCharge, basis: Basis, recorded: Terms
) -> str | None:
    state, (stem, _, number) = charge.state, charge.id.rpartition("-")
    earlier = work.get_all(BillableCharge, (f"{stem}-{n}" for n in range(1, int(number))))
    before = [s for each in earlier if each.state.status in IN_FORCE for s in each.state.shares]
    version = latest_version(state.shares, ())
    price = work.past.get(Configured, Price.stream(basis.price), version).read_as(Price)
    currency = work.config.get(Account, basis.account).currency
    terms = terms_of(price, recorded.description, recorded.zone, currency)
    terms = changed(carried_on(terms, basis, before), {"more": recorded.more})
    if basis.rating == "AGTR" and recorded.lines is not None:
        rate = RatingAhead(work, state.workings or _NO_WORKINGS)
        terms = changed(
            terms, {"lines": tuple(rate(gathered(basis, state.shares, terms), currency))}
        )
    if terms == recorded:
        return None
    again = gathered(basis, state.shares, terms).amount
    return f"it records {state.amount}; its legs and its price give {again}"


def _in_its_period(work: UnitOfWork, basis: Basis) -> str | None:
    """A pool is priced once for all of its charges."""
    known: dict[Basis, str | None] = work.cache.get("period proofs", work, dict, 1)
    if basis not in known:
        known |= _period(work, basis)
    return known[basis]


def _period(work: UnitOfWork, basis: Basis) -> dict[Basis, str | None]:
    catalog = StoredPrices(work)
    prices = PeriodPrices(work, catalog, [basis])
    holdings = next(e for e in prices.holdings().values() if basis in (one.basis for one in e))
    held = {
        each.basis: [c for c in prices.series[each.basis] if c.state.status in IN_FORCE]
        for each in holdings
    }
    states = [each.state for own in held.values() for each in own]
    found: dict[Basis, str | None] = dict.fromkeys(held)
    if any(each.terms and each.terms.price_version and each.amount is None for each in states):
        return found  # Billing rates it, and its segment is the proof.
    # The charge that changed last read the rate forms by which all were balanced.
    tries = {e.workings.model_dump_json(): e.workings for e in states if e.workings}
    for workings in tries.values() or [_NO_WORKINGS]:
        prices.rater = RatingAhead(work, workings)
        try:
            found = dict(_differences(prices, holdings, held))
        except RefusedError as error:
            found = dict.fromkeys(held, f"its period cannot be priced again: {error}")
        if not any(found.values()):
            break
    return found


def _differences(
    prices: PeriodPrices, holdings: Sequence[Holding], held: Series
) -> Iterator[tuple[Basis, str | None]]:
    for basis, lines in prices.owed(holdings).items():
        states = (each.state for each in held[basis])
        own = (line for e in states if e.terms for line in prices.lines(basis, e.shares, e.terms))
        charged, owed = (sum((each.amount for each in some), ZERO) for some in (own, lines))
        message = f"the charges of its period come to {charged}; its price gives {owed}"
        yield basis, None if charged == owed else message
