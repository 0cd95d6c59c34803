"""Finds the price of a record's product, and what the record adds to the price of its period."""

import json
from collections.abc import Collection, Hashable
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from functools import cache, cached_property

from meterbook.application.billing.period_prices import PeriodPrices
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.definitions.lookup import all_of
from meterbook.application.definitions.prices import StoredPrices
from meterbook.domain.billing.agreement import Account, ServiceAgreement
from meterbook.domain.billing.charge import ChargeState
from meterbook.domain.billing.particulars import Basis, revision_of
from meterbook.domain.billing.shares import RunningQuantities, Share, combined
from meterbook.domain.billing.taxes import Tax, changes_between, changes_of
from meterbook.domain.errors import RefusedError
from meterbook.domain.pricing.charges import quantities_read
from meterbook.domain.pricing.period import Holding, PeriodPrice
from meterbook.domain.pricing.price import Price
from meterbook.domain.pricing.product import Product, canonical
from meterbook.domain.pricing.search import (
    PriceFinder,
    division_named,
    goes_by_batch,
    item,
    returns,
    schedule_named,
    timeline,
)
from meterbook.domain.records.pricing import RATED_TO, RecordRater
from meterbook.domain.records.record import Payer, PriceUse
from meterbook.domain.values.identity import attribute_name
from meterbook.domain.values.value import changed


class RecordPrices:
    """It remembers what it looks up, for the length of a chunk."""

    def __init__(self, work: UnitOfWork, day: date) -> None:
        self._work, self._day, self._catalog = work, day, StoredPrices(work)
        self._use = cache(self._find)

    @cached_property
    def tax_changes(self) -> list[date]:
        return changes_of(all_of(self._work, Tax))

    def still_holds(self, charge: ChargeState) -> bool:
        """Whether the records of a charge, had they come today, would have its price."""
        if not (basis := charge.basis) or not (days := charge.days_used):
            return True
        account = item(self._catalog, Account, basis.account)
        if goes_by_batch(division_named(self._catalog, account.division), self._day):
            return True
        payer = Payer(
            account=account.id,
            agreement=basis.agreement,
            product=basis.product,
            description=None,
            currency=account.currency,
            zone=charge.zone,
            day=days[0],
        )
        given = json.loads(basis.parameters)
        spells = timeline(self._catalog, account, Price, basis.product, given, *days)
        with suppress(RefusedError):
            return all(
                self._use(changed(payer, {"day": day}), tuple(given.items())).basis == basis
                for day in (*(each.since for each in spells), days[1] - timedelta(days=1))
            )
        return False

    def product(self, rater: RecordRater) -> Product | None:
        """None if the record is not one for its product's prices."""
        kind = rater.kind
        if kind.rates or rater.keeps_amounts:
            return None
        return self._catalog.find(Product, kind.product or kind.id)

    def use(self, rater: RecordRater, payer: Payer, product: Product) -> PriceUse | None:
        """None leaves it to its agreement's rates."""
        has_rates = bool(item(self._catalog, ServiceAgreement, payer.agreement).rates)
        given = {
            e.name: rater.characteristics.text(attribute_name(e.name)) for e in product.parameters
        }
        try:
            use = self._use(payer, tuple(given.items()))
        except RefusedError:
            if has_rates and not self._has_any_price(payer):
                return None
            raise
        return changed(use, {"share": rater.share(payer, use)}) if use.basis else use

    def _has_any_price(self, payer: Payer) -> bool:
        search = PriceFinder(self._catalog, item(self._catalog, Account, payer.account), payer.day)
        with suppress(RefusedError):
            held = (self._catalog.held_by(Price, each) for each in search.holders())
            return any(
                e.product == payer.product and e.holds_on(payer.day) for own in held for e in own
            )
        return False

    def _find(self, payer: Payer, given: tuple[tuple[str, str | None], ...]) -> PriceUse:
        catalog, key = self._catalog, payer.product
        account = item(catalog, Account, payer.account)
        by_batch = goes_by_batch(division_named(catalog, account.division), self._day)
        day = self._day if by_batch else payer.day
        parameters = item(catalog, Product, key).parameters_on(day, dict(given))
        if not (price := PriceFinder(catalog, account, day).price(Price, key, parameters)):
            named = f" {canonical(parameters)}" if parameters else ""
            raise RefusedError(f"{account.id} has no price for {key}{named} on {day}")
        if not price.is_aggregated or price.criteria == "RITA":
            return PriceUse(price=price.id, day=day, is_ignored=price.ignore)
        if not (period := schedule_named(catalog, price.schedule).period_of(payer.day)):
            raise RefusedError(
                f"the aggregation schedule {price.schedule} has no period for {payer.day}"
            )
        found = timeline(
            catalog, account, Price, key, parameters, period[0], day + timedelta(days=1)
        )
        *_, turn = 0, *returns(each.price.id if each.price else None for each in found)
        changes = changes_between(self.tax_changes, period[0], payer.day)
        turn = revision_of(turn, changes, catalog.version(price.id) or 1)
        known = account.id, payer.agreement, key, canonical(parameters), "{}", price.id
        return PriceUse(
            price=price.id, day=day, basis=Basis(*known, turn, True, "records", *period)
        )


class Quotes:
    """Gives records, one after another, what each adds to its period's price."""

    def __init__(self, work: UnitOfWork, bases: Collection[Basis]) -> None:
        self._prices = PeriodPrices(work, StoredPrices(work), bases)
        self._holdings = self._prices.holdings()
        self._periods: dict[Hashable, tuple[PeriodPrice, Decimal]] = {}
        self._fitting: set[Hashable] = set()

    def add(self, basis: Basis, share: Share) -> Decimal:
        price = self._prices.price(basis.price, share.price_version)
        key, new = (
            self._prices.period_of(basis, price),
            Holding(basis, price, share.price_version, [share]),
        )
        self._require_fit(key, new)
        if key not in self._periods:
            period = self._prices.priced(self._holdings.get(key, ()), RATED_TO)
            self._periods[key] = period, period.total
        period, before = self._periods[key]
        period.add(new)
        try:
            self._periods[key] = period, period.total
        except RefusedError:
            period.add(new._replace(shares=[share.negated()]))
            raise
        return self._periods[key][1] - before

    def _require_fit(self, period: Hashable, new: Holding) -> None:
        """Earlier records must have the quantities that the price reads."""
        if (key := (new.basis, *new.shares[0].quantities, *new.shares[0].members)) in self._fitting:
            return
        read = quantities_read(self._prices.catalog, new.price) & combined(new.shares).keys()
        for each in (e for e in self._holdings.get(period, ()) if e.basis == new.basis):
            held = RunningQuantities(each.shares)
            if held.count and (lacking := read - held.quantities.keys()):
                raise RefusedError(
                    f"earlier records of its period lack the quantity {min(lacking)}. "
                    "Rerate them, or give the price a new id."
                )
        self._fitting.add(key)
