"""Gives the domain's period price the prices, at their versions, and the rating engine."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from decimal import Decimal

from meterbook.application.billing.rating_ahead import RatingAhead
from meterbook.application.billing.series import series_around
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.domain.billing.charge import IN_FORCE
from meterbook.domain.billing.particulars import Basis, Terms, Workings, gathered
from meterbook.domain.billing.shares import Share
from meterbook.domain.definition import Configured
from meterbook.domain.pricing.charges import terms_of, unrated
from meterbook.domain.pricing.period import Holding, PeriodPrice
from meterbook.domain.pricing.price import Price
from meterbook.domain.pricing.product import Product
from meterbook.domain.pricing.search import PriceCatalog, item
from meterbook.domain.rating.contract import Line
from meterbook.domain.values.period import Period


class PeriodPrices:
    """For some series, with all that share a period with them."""

    def __init__(
        self,
        work: UnitOfWork,
        catalog: PriceCatalog,
        bases: Collection[Basis],
        recorded: Workings | None = None,
    ) -> None:
        self._work, self.catalog, self.rater = work, catalog, RatingAhead(work, recorded)
        self._terms: dict[object, Terms] = {}
        self._prices: dict[tuple[str, int], Price] = {}
        prices = (catalog.find(Price, key) for key in {each.price for each in bases})
        pools = {each.customer for each in prices if each and each.pooled and each.customer}
        self.series = series_around(work, bases, pools)

    def price(self, key: str, version: int) -> Price:
        if (key, version) not in self._prices:
            if self.catalog.version(key) == version:
                found = item(self.catalog, Price, key)
            else:
                found = self._work.past.get(Configured, Price.stream(key), version).read_as(Price)
            self._prices[key, version] = found
        return self._prices[key, version]

    def terms(self, basis: Basis, version: int) -> Terms:
        holder = self.catalog.holder(basis.account)
        key = basis.price, version, holder.zone, holder.currency
        if key not in self._terms:
            price, product = (
                self.price(basis.price, version),
                item(self.catalog, Product, basis.product),
            )
            self._terms[key] = terms_of(price, product.description, holder.zone, holder.currency)
        return self._terms[key]

    def held(
        self, basis: Basis, charges: Iterable[tuple[int, Sequence[Share]]], terms: Terms
    ) -> list[Holding]:
        """Of a series' charges, each given as the version of its price and its shares."""
        found: dict[int, list[Share]] = defaultdict(list)
        for version, shares in charges:
            found[version] += shares
        return [
            Holding(basis, self.price(basis.price, version), version, shares, terms.more)
            for version, shares in sorted(found.items())
        ]

    def _standing(self, basis: Basis) -> list[Holding]:
        states = [each.state for each in self.series[basis] if each.state.status in IN_FORCE]
        own = [(e.shares, e.terms) for e in states if e.terms]
        charges = ((latest_version(shares, [terms]), shares) for shares, terms in own)
        return self.held(basis, charges, own[-1][1]) if own else []

    def period_of(self, basis: Basis, price: Price) -> Hashable:
        """Equal for the series that are priced together."""
        if not basis.is_cumulative:
            return basis
        if price.pooled:
            return price.customer, self.catalog.holder(basis.account).currency, basis.usage
        return basis.agreement, basis.usage

    def holdings(self) -> dict[Hashable, list[Holding]]:
        found: dict[Hashable, list[Holding]] = defaultdict(list)
        for own in filter(None, map(self._standing, self.series)):
            found[self.period_of(own[-1].basis, own[-1].price)] += own
        return found

    def priced(self, holdings: Sequence[Holding], rounded_to: Decimal | None = None) -> PeriodPrice:
        def rate(price: Price, basis: Basis, quantities: Mapping[str, Decimal]) -> Sequence[Line]:
            holder, product = (
                self.catalog.holder(basis.account),
                item(self.catalog, Product, basis.product),
            )
            period = Period.of_days(basis.start, basis.end, holder.zone)
            charge = unrated(
                price, product, basis.account, basis.agreement, period, holder.zone, quantities
            )
            return self.rater(charge, holder.currency, rounded_to)

        return PeriodPrice(holdings, rate)

    def owed(self, holdings: Sequence[Holding]) -> dict[Basis, list[Line]]:
        basis = holdings[0].basis
        title = item(self.catalog, Product, basis.product).title
        return self.priced(holdings).owed(title, self.catalog.holder(basis.account).currency)

    def lines(self, basis: Basis, shares: Sequence[Share], terms: Terms) -> Sequence[Line]:
        """Of one charge by itself. They are rated now if billing is to rate them."""
        if terms.lines is not None:
            return terms.lines
        return self.rater(gathered(basis, shares, terms), terms.currency)


def latest_version(shares: Iterable[Share], terms: Iterable[Terms]) -> int:
    """The latest version of its price that a series has met."""
    return max([*(each.price_version for each in shares), *(e.price_version or 0 for e in terms)])
