"""Master data that rate forms look things up in: tables, contract terms and lists."""

import re
from collections.abc import Iterator, Mapping
from datetime import datetime
from decimal import Decimal
from functools import cached_property
from typing import Annotated, ClassVar, Literal, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from meterbook.domain.definition import Definition
from meterbook.domain.values.identity import Code
from meterbook.domain.values.number import plain

ColumnType = Literal["text", "number", "date"]
Fields = Mapping[str, str]
"""A row. Each value is text until it is read, and a column with no value is left out."""
ACCOUNT_ID = "ACCOUNTID"

_PLAIN_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,24})(\.[0-9]{1,38})?")
_ANY_NUMBER = re.compile(r"[-+]?([0-9]{1,38}\.?[0-9]{0,38}|\.[0-9]{1,38})")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d)?(Z|[-+]\d\d:\d\d)?)?", re.ASCII)
_US_DATE = re.compile(r"(\d\d)/(\d\d)/(\d{4})( \d\d:\d\d(:\d\d)?)?", re.ASCII)
_TEXT_ENDINGS = ("ID", "CODE", "NAME", "NOTE", "STRVAL")
_CONDITION = re.compile(r"\s*(\w+)\s*(<=|>=|<>|=|<|>)\s*(.*?)\s*", re.DOTALL)


def typed(column: str, text: str, stated: ColumnType | None = None) -> Decimal | str | datetime:
    """What a text in a column stands for. A date has no zone unless it states one."""
    if stated == "text" or (not stated and column.endswith(_TEXT_ENDINGS)):
        return text
    if stated != "date" and (_ANY_NUMBER if stated else _PLAIN_NUMBER).fullmatch(text):
        return Decimal(text)
    if stated != "number" and (moment := _moment(text)):
        return moment
    if stated:
        raise ValueError(f"{column} must be a {stated}, not {text[:40]!r}")
    return text


def _moment(text: str) -> datetime | None:
    if found := _US_DATE.fullmatch(text):
        text = f"{found[3]}-{found[1]}-{found[2]}{found[4] or ''}"
    try:
        return datetime.fromisoformat(text) if _ISO_DATE.fullmatch(text) else None
    except ValueError:
        return None


def written(value: Decimal | str | datetime) -> str:
    """One spelling for each value. A date is written as the local time that it is."""
    if isinstance(value, datetime):
        return value.replace(tzinfo=None).isoformat(" ").removesuffix(" 00:00:00")
    return value if isinstance(value, str) else plain(value.normalize())


def _one_or_more(given: object) -> object:
    return [given] if isinstance(given, str) else given


def _filled(row: dict[str, str]) -> dict[str, str]:
    return {column: text for column, text in row.items() if text}


_Columns = Annotated[tuple[Code, ...], BeforeValidator(_one_or_more)]
_Row = Annotated[dict[Code, str], AfterValidator(_filled)]


class Rows(Definition):
    """What tables and contract terms share."""

    writable: bool = False
    """Whether rate forms may save to it. What they save lies over these rows."""
    types: dict[Code, ColumnType] = Field(default_factory=dict)
    rows: tuple[_Row, ...] = ()

    @property
    def key_columns(self) -> tuple[str, ...]:
        return ()

    def type_of(self, column: str) -> ColumnType | None:
        return self.types.get(column)

    def key_of(self, row: Fields) -> str:
        texts = (
            written(typed(name, row[name], self.type_of(name))) if name in row else ""
            for name in self.key_columns
        )
        return ",".join(text.replace("\\", "\\\\").replace(",", "\\,") for text in texts)

    def check(self, row: Fields) -> None:
        """Raise ValueError if a row does not fit."""
        for column, text in row.items():
            typed(column, text, self.type_of(column))

    @cached_property
    def by_key(self) -> dict[str, Fields]:
        if not self.key_columns:
            return {str(number): row for number, row in enumerate(self.rows, 1)}
        return {self.key_of(row): row for row in self.rows}

    @model_validator(mode="after")
    def _rows_fit(self) -> Self:
        if self.writable and not self.key_columns:
            raise ValueError("a writable table needs a key")
        first: dict[str, int] = {}
        for number, row in enumerate(self.rows, 1):
            try:
                self.check(row)
            except ValueError as error:
                raise ValueError(f"in row {number}, {error}") from None
            if self.key_columns and first.setdefault(self.key_of(row), number) != number:
                raise ValueError(f"rows {first[self.key_of(row)]} and {number} have the same key")
        return self


class Table(Rows):
    KIND = "table"

    key: _Columns = ()

    @property
    def key_columns(self) -> tuple[str, ...]:
        return self.key

    def check(self, row: Fields) -> None:
        if lacking := [column for column in self.key if column not in row]:
            raise ValueError(f"{lacking[0]} is part of the key, and has no value")
        super().check(row)


class ContractTerms(Rows):
    """The terms of one contract, under its id."""

    KIND = "contract_term"
    LEVELS: ClassVar = {
        "CONTRACT": (),
        "GROUP": ("GROUPID", "PRODUCTID", "PRODUCTSTART", "PRODUCTSTOP"),
        **dict.fromkeys(
            ("ITEM", "PRODUCT", "DETAILS"),
            (
                *(ACCOUNT_ID, "PRODUCTID", "PRODUCTSTART", "PRODUCTSTOP"),
                *("SERVICEPOINT", "MARKETID", "SERVICETYPE"),
            ),
        ),
    }
    """Each with the columns that say what its terms are for."""
    _TYPES: ClassVar[dict[str, ColumnType]] = {
        "VALNUM": "number",
        **dict.fromkeys(("VAL", "REVISION", "TERMTYPE", "TERMCATEGORY", "SERVICEPOINT"), "text"),
        **dict.fromkeys(("STARTTIME", "STOPTIME", "TERMSTART", "TERMSTOP", "VALDATE"), "date"),
        **dict.fromkeys(("PRODUCTSTART", "PRODUCTSTOP"), "date"),
    }

    @property
    def key_columns(self) -> tuple[str, ...]:
        owners = (*self.LEVELS["ITEM"], "GROUPID")
        return ("LEVEL", "REVISION", "TERMTYPE", "TERMCATEGORY", "STARTTIME", *owners)

    def type_of(self, column: str) -> ColumnType | None:
        return self._TYPES.get(column) or super().type_of(column)

    def key_of(self, row: Fields) -> str:
        return super().key_of({**row, "LEVEL": level_of(row)})

    def check(self, row: Fields) -> None:
        if "TERMTYPE" not in row:
            raise ValueError("a term needs a TERMTYPE")
        if level_of(row) not in self.LEVELS:
            raise ValueError(f"LEVEL must be one of {', '.join(self.LEVELS)}")
        super().check(row)


def level_of(term: Fields) -> str:
    return term.get("LEVEL", "CONTRACT").upper()


class Condition(NamedTuple):
    column: str
    sign: str
    text: str
    """A value, or `:NAME` for whatever the rate form holds under that name."""


def _condition(text: str) -> Condition:
    if not (found := _CONDITION.fullmatch(text)):
        raise ValueError(f"{text[:60]!r} is not a condition such as 'ZONE = :MY_ZONE'")
    return Condition(found[1].upper(), found[2], found[3])


def _is_condition(text: str) -> str:
    _condition(text)
    return text


class QueryList(Definition):
    """Some rows of a table, or one column of them; or else plain values."""

    KIND = "list"

    values: tuple[str, ...] = ()
    table: str | None = None
    column: Code | None = None
    where: Annotated[
        tuple[Annotated[str, Field(max_length=1000), AfterValidator(_is_condition)], ...],
        BeforeValidator(_one_or_more),
    ] = ()
    order: _Columns = ()
    descending: bool = False

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.table and self.values:
            raise ValueError("give either a table or values")
        if not self.table and (self.column or self.where or self.order):
            raise ValueError("column, where and order need a table")
        return self

    @property
    def conditions(self) -> Iterator[Condition]:
        return map(_condition, self.where)
