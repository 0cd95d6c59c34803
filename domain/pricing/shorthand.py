"""Flat, tiered and percentage prices, and the rate form that each stands for."""

from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from meterbook.domain.billing.charge_rating import FEE
from meterbook.domain.values.identity import Code
from meterbook.domain.values.number import ARITHMETIC, ZERO, Number, Setting, plain
from meterbook.domain.values.value import Value, changed


class UnitPrice(Value):
    each: Setting | None = None
    percent: Setting | None = None

    @property
    def unit_price(self) -> Decimal | None:
        return self.each if self.percent is None else self.percent.scaleb(-2, ARITHMETIC)


class Tier(UnitPrice):
    up_to: Annotated[Number, Field(gt=0, max_digits=21, decimal_places=6)] | None = None

    @model_validator(mode="after")
    def _priced(self) -> Self:
        if (self.each is None) == (self.percent is None):
            raise ValueError("give either each or percent")
        return self


class Package(Value):
    """Every package that is begun is charged in full."""

    size: Annotated[Number, Field(gt=0, max_digits=21, decimal_places=6)]
    each: Setting
    free: Annotated[Number, Field(ge=0, max_digits=21, decimal_places=6)] = ZERO
    """The units before the first package."""


class PriceBand(NamedTuple):
    """Over `lower`, up to and with `upper`. The first has no lower edge, and the last no upper."""

    lower: Decimal | None
    upper: Decimal | None
    price: Decimal


class Shorthand(UnitPrice):
    tiers: Annotated[tuple[Tier, ...], Field(max_length=50)] = ()
    tiering: Literal["graduated", "volume"] = "graduated"
    """`volume` charges every unit at the price of the tier that the quantity reaches."""
    package: Package | None = None
    quantity: Code | None = None
    """What is priced. By default AMOUNT for a percentage, and otherwise COUNT."""
    fixed: Setting | None = None
    minimum: Setting | None = None
    maximum: Setting | None = None

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        ways = self.each, self.percent, self.tiers or None, self.package
        if sum(each is not None for each in ways) > 1:
            raise ValueError("give only one of each, percent, tiers and package")
        limits = [each.up_to for each in self.tiers]
        if limits and (limits[-1] or not all(limits[:-1])):
            raise ValueError("every tier but the last needs up_to, and the last takes none")
        if any(a >= b for a, b in pairwise(filter(None, limits))):
            raise ValueError("each tier's up_to must be higher than the one before")
        if len({each.percent is None for each in self.tiers}) > 1 and not self.quantity:
            raise ValueError("the tiers mix each and percent, so name the quantity")
        if self.minimum is not None and self.maximum is not None and self.minimum > self.maximum:
            raise ValueError("the minimum is over the maximum")
        return self

    @property
    def bands(self) -> list[PriceBand]:
        tiers: tuple[UnitPrice, ...] = self.tiers or (self,)
        edges = pairwise([None, *(each.up_to for each in self.tiers[:-1]), None])
        return [
            PriceBand(*span, price)
            for span, each in zip(edges, tiers, strict=True)
            if (price := each.unit_price) is not None
        ]

    @property
    def priced_quantity(self) -> str:
        is_percentage = (self.tiers[0] if self.tiers else self).percent is not None
        return self.quantity or ("AMOUNT" if is_percentage else "COUNT")

    @property
    def is_bounded(self) -> bool:
        return self.minimum is not None or self.maximum is not None

    @property
    def has_shorthand(self) -> bool:
        return self.prices_units or self.fixed is not None

    @property
    def prices_units(self) -> bool:
        return bool(self.package or self.bands)

    def units_alone(self, reached: Decimal) -> Self:
        """Without its fixed part and its bounds. Volume tiers give way to the one reached."""
        terms: dict[str, object] = dict.fromkeys(("fixed", "minimum", "maximum"))
        if self.tiers and self.tiering == "volume":
            each = next(e.price for e in self.bands if e.upper is None or reached <= e.upper)
            terms |= {"tiers": (), "each": each, "quantity": self.priced_quantity}
        return changed(self, terms)

    @cached_property
    def form(self) -> str | None:
        return "\n".join(self._statements()) if self.has_shorthand else None

    def _statements(self) -> Iterator[str]:
        bands, name = self.bands, self.priced_quantity
        if package := self.package:
            units = f"MAX({name} - {plain(package.free)}, 0)"
            yield f"{name}_PACKAGES = CEIL({units} / {plain(package.size)});"
            bands, name = [PriceBand(None, None, package.each)], f"{name}_PACKAGES"
        is_graduated = len(bands) > 1 and self.tiering == "graduated"
        price = plain(bands[-1].price) if bands else ""
        if len(bands) > 1 and not is_graduated:
            yield f"{name}_PRICE = {price};"
            for _, upper, own in reversed(bands[:-1]):
                yield f"IF {name} <= {upper:f} THEN {name}_PRICE = {plain(own)}; END IF;"
            price = f"{name}_PRICE"
        if self.is_bounded:
            terms = [_term(name, e) for e in bands] if is_graduated else [f"{name} * ({price})"]
            cost = " + ".join(
                [*terms[: len(bands)], *([f"({self.fixed:f})"] if self.fixed else [])]
            )
            yield f"${FEE} = {bounded(cost or '0', self.minimum, self.maximum)};"
            return
        if is_graduated:
            yield f"BLOCK {name}"
            for lower, upper, own in bands:
                size = f"{'NEXT' if lower else 'FIRST'} {upper - (lower or 0):f}" if upper else None
                yield f"    {size or 'ADDITIONAL'} CHARGE {plain(own)}"
            yield f"TOTAL ${FEE};"
        elif bands:
            yield f"ALL {name} CHARGE {price} INTO ${FEE};"
        if self.fixed is not None:
            yield f"$FIXED_PART = {plain(self.fixed)};"
            yield f'REVENUE $FIXED_PART "{FEE}{" fixed part" if bands else ""}";'


def bounded(cost: str, minimum: Decimal | None, maximum: Decimal | None) -> str:
    cost = cost if minimum is None else f"MAX({cost}, {plain(minimum)})"
    return cost if maximum is None else f"MIN({cost}, {plain(maximum)})"


def _term(name: str, band: PriceBand) -> str:
    units = bounded(name, band.lower, band.upper)
    return f"({units} - {plain(band.lower or ZERO)}) * ({plain(band.price)})"
