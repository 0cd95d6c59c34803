"""What the resources of both versions are made of. Attributes that are not named here are kept."""

import re
from collections.abc import Callable, Mapping
from datetime import datetime
from decimal import Decimal
from itertools import islice
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    WithJsonSchema,
    model_validator,
)
from pydantic.alias_generators import to_camel

from meterbook.domain.errors import InputError
from meterbook.domain.values.value import reason
from meterbook.domain.values.zone import IN_YEARS, YEARS

Json = dict[str, Any]

NAME_CHARACTERS_MAX = 256

_TIME = re.compile(r"\d{4}-\d\d-\d\d[Tt]\d\d:\d\d:\d\d(\.\d+)?([Zz]|[+-]\d\d:\d\d)", re.ASCII)
_AMOUNT_DIGITS_MAX, _AMOUNT_PLACES_MAX = 15, 20


def time_of(given: Any) -> datetime:
    if not (isinstance(given, str) and _TIME.fullmatch(given)):
        raise ValueError("it must be a time with its offset, such as 2025-03-31T14:30:00Z")
    return datetime.fromisoformat(given.upper())


def _billable(moment: datetime) -> datetime:
    if moment.year not in YEARS:
        raise ValueError(f"it lies outside {IN_YEARS}")
    return moment


def _amount(given: Any) -> Decimal:
    if isinstance(given, bool) or not isinstance(given, int | Decimal):
        raise ValueError("it must be a number")
    number = Decimal(given)
    if (
        number.adjusted() >= _AMOUNT_DIGITS_MAX
        or -int(number.as_tuple().exponent) > _AMOUNT_PLACES_MAX
    ):
        raise ValueError(
            f"it may have {_AMOUNT_DIGITS_MAX} whole digits and {_AMOUNT_PLACES_MAX} decimal places"
        )
    return number


Time = Annotated[
    datetime,
    BeforeValidator(time_of),
    WithJsonSchema({"type": "string", "examples": ["2025-03-31T14:30:00Z"]}),
]
UsageTime = Annotated[Time, AfterValidator(_billable)]
Amount = Annotated[Decimal, BeforeValidator(_amount), WithJsonSchema({"type": "number"})]
Bound = Annotated[Amount | str, WithJsonSchema({"type": ["number", "string"]})]
Name = Annotated[str, Field(min_length=1, max_length=NAME_CHARACTERS_MAX)]


class Part(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="allow", strict=True, alias_generator=to_camel, defer_build=True
    )

    FOREIGN: ClassVar[Mapping[str, str]] = {}
    """The other version's names, each with this one's. Kept as extras, they would go unheeded."""

    own_type: Annotated[str | None, Field(alias="@type")] = None
    base_type: Annotated[str | None, Field(alias="@baseType")] = None
    schema_location: Annotated[str | None, Field(alias="@schemaLocation")] = None

    @model_validator(mode="after")
    def _speaks_one_version(self) -> Self:
        for name in self.__pydantic_extra__ or ():
            if own := self.FOREIGN.get(name):
                raise ValueError(f"{name} belongs to the other version. Here it is {own}.")
        return self


P = TypeVar("P", bound=BaseModel)


def read_as(shape: type[P], given: Any, only: Callable[[str], bool] = lambda _: True) -> P | None:
    """Raise InputError for the faults of those top attributes that `only` picks."""
    try:
        return shape.model_validate(given)
    except ValidationError as error:
        found = (
            each
            for each in error.errors(include_url=False)
            if not each["loc"] or only(str(each["loc"][0]))
        )
        faults = [f"{_path(each['loc'])}{_plain(reason(each))}" for each in islice(found, 100)]
    if faults:
        raise InputError(*dict.fromkeys(faults))
    return None


def _path(steps: tuple[int | str, ...]) -> str:
    text = "".join(f"[{e}]" if isinstance(e, int) else f".{e}" for e in steps if "[" not in str(e))
    return f"{text[1:]}: " if text else ""


def _plain(cause: str) -> str:
    return re.sub("a valid dictionary( or instance of .*)?", "an object", cause)


class Span(Part):
    FOREIGN: ClassVar = {"startTime": "startDateTime", "endTime": "endDateTime"}

    start_date_time: Time | None = None
    end_date_time: Time | None = None

    @property
    def edges(self) -> tuple[datetime | None, datetime | None]:
        return self.start_date_time, self.end_date_time

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        start, end = self.edges
        if start and end and end < start:
            raise ValueError("its end is before its start")
        return self

    def holds(self, moment: datetime) -> bool:
        start, end = self.edges
        return (start or moment) <= moment <= (end or moment)


class Reference(Part):
    id: str | None = None
    href: str | None = None
    name: str | None = None
    referred_type: Annotated[str | None, Field(alias="@referredType")] = None


class Alias(Part):
    type: str | None = None
    value: str | None = None


def renamed(given: Json, names: Mapping[str, str]) -> Json:
    return {names.get(name, name): value for name, value in given.items()}


def each_of(given: Json, name: str, convert: Callable[[Json], Json]) -> Json:
    """With one attribute converted: an object, or each in a list."""
    if (found := given.get(name)) is None:
        return given
    return given | {name: list(map(convert, found)) if isinstance(found, list) else convert(found)}
