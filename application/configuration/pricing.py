"""Checks that rules and prices agree with their products, and with one another."""

from collections.abc import Iterator, Mapping

from meterbook.application.configuration.findings import suggestion
from meterbook.application.configuration.proposal import Proposal
from meterbook.domain.errors import InputError
from meterbook.domain.feeds.rule import TransactionRule
from meterbook.domain.pricing.post_processing import PRORATED
from meterbook.domain.pricing.price import Assignment, PostProcessingPrice, Price
from meterbook.domain.pricing.product import Product
from meterbook.domain.rating.form import compile_form
from meterbook.domain.rating.rate import Rate


def check_parameters(proposal: Proposal) -> None:
    uses: list[tuple[Price | TransactionRule, str, Mapping[str, str]]] = [
        (each, each.product, each.parameters) for each in proposal.affected(Price, Product)
    ]
    for rule in proposal.affected(TransactionRule, Product):
        uses += ((rule, leg.product, leg.parameters) for leg in rule.legs)
    for user, key, given in uses:
        if product := proposal.find(Product, key):
            for cause, remedy in _odd_parameters(product, given):
                _refuse(proposal, user, product, cause, remedy)


def _odd_parameters(product: Product, given: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    for name, value in given.items():
        own = [each for each in product.parameters if each.name == name]
        values = [known for each in own for known in each.values]
        if not own:
            names = [each.name for each in product.parameters]
            yield f"the product {product.id} has no parameter {name}", suggestion(name, names)
        elif value.startswith("$") or not all(each.values for each in own):
            continue
        elif value.casefold() not in map(str.casefold, values):
            yield f"{value!r} is no value of {product.id}'s {name}", suggestion(value, values)


def check_quantities(proposal: Proposal) -> None:
    for price in proposal.affected(Price, Product):
        product = proposal.find(Product, price.product)
        names = [each.name for each in product.quantities] if product else []
        if product and price.prices_units and price.priced_quantity not in names:
            cause = f"the product {product.id} has no quantity {price.priced_quantity}"
            _refuse(proposal, price, product, cause, suggestion(price.priced_quantity, names))


def check_names(proposal: Proposal) -> None:
    for price in (each for each in proposal.given(Price) if each.quantity):
        try:
            compile_form(f"ALL {price.quantity} CHARGE 1 INTO $FEE;", "")
        except InputError:
            cause = f"{price.quantity} is a word of the rules language"
            proposal.refuse(price, ("quantity",), cause, "Give the quantity another name.")


def check_rivals(proposal: Proposal) -> None:
    """Of two prices that fit alike, the later stands over the earlier. So they cannot be twins."""
    for kind in (Price, PostProcessingPrice):
        given: list[Assignment] = list(proposal.given(kind))
        stored: list[Assignment] = []
        for holder in {each.holder[0] for each in given}:
            keys = {each.holder[1] for each in given if each.holder[0] is holder}
            stored += proposal.others(kind, holder, keys)
        seen: dict[object, Assignment] = {}
        for each in (*stored, *given):
            conditions = frozenset((n, v.casefold()) for n, v in each.conditions.items())
            key = (
                each.holder,
                each.product,
                conditions,
                each.currency,
                each.start and each.start.date(),
            )
            if (first := seen.setdefault(key, each)) is not each and proposal.has(each):
                cause = f"{first.id!r} prices {each.product} for {each.holder[1]} from the same day"
                proposal.refuse(each, (), cause, "Revise that one, or give this a later start.")


def _refuse(
    proposal: Proposal, user: Price | TransactionRule, product: Product, cause: str, remedy: str
) -> None:
    if proposal.has(user):
        proposal.refuse(user, product, cause, remedy)
    elif proposal.has(product):
        proposal.refuse(product, (), f"{cause}, which the {user.label()} {user.id!r} uses")


def quantities_given(proposal: Proposal) -> set[tuple[str, str]]:
    """The text of each new rate form that a price uses, with each quantity that it is given."""
    found: set[tuple[str, str]] = set()
    prices: list[Assignment] = [
        *proposal.affected(Price, Rate),
        *proposal.affected(PostProcessingPrice, Rate),
    ]
    for price in prices:
        rate, product = proposal.find(Rate, price.rate or ""), proposal.find(Product, price.product)
        if rate and product:
            names = [each.name for each in product.quantities]
            if isinstance(price, PostProcessingPrice):
                names = ["CHARGES", "COUNT", *(PRORATED if price.prorate else ())]
            found |= {(each.source, name) for each in rate.versions for name in names}
    return found
