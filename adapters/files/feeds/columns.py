"""Which heading holds which field, and which headings are attributes."""

from collections.abc import Iterable, Sequence
from typing import get_args

from meterbook.domain.errors import Fault, InputError
from meterbook.domain.feeds.sets.rows import ATTRIBUTE
from meterbook.domain.feeds.source import FeedLayout, TransactionField
from meterbook.domain.values.identity import attribute_name

ATTRIBUTES_MAX = 200
HEADING_CHARACTERS_MAX = 200
FIELDS: tuple[TransactionField, ...] = get_args(TransactionField)
REQUIRED: tuple[TransactionField, ...] = ("id", "date", "account", "type", "amount")
NUMBERS: tuple[TransactionField, ...] = ("amount", "volume")
KEYS: tuple[TransactionField, ...] = ("id", "account", "type", "division")

_HEADINGS_SHOWN_MAX = 30
_SYNONYMS = {
    "id": "transactionid txnid transid",
    "date": "transactiondate txndate transdate bookingdate postingdate",
    "account": "accountid accountnumber accountno",
    "type": "transactiontype txntype transtype",
    "amount": "transactionamount txnamount",
    "direction": "creditdebit debitcredit crdr drcr creditdebitindicator debitcreditindicator",
    "currency": "currencycode ccy",
    "volume": "transactionvolume",
    "division": "divisionid",
}


def _squeezed(heading: str) -> str:
    return attribute_name(heading).replace("_", "")


def column_name(heading: str) -> str:
    return ATTRIBUTE + (attribute_name(heading)[:HEADING_CHARACTERS_MAX] or "column")


class FeedColumns:
    """It grows with the headings, because records need not all have the same keys."""

    def __init__(self, layout: FeedLayout, name: str) -> None:
        self._layout, self._name = layout, name
        self.headings: dict[str, str] = {}
        """Each column's heading as it was written."""
        self.fields: dict[TransactionField, str] = {}
        """The column of each field that has one."""
        self._meanings = {
            spelling: field for field in FIELDS for spelling in (field, *_SYNONYMS[field].split())
        } | {_squeezed(heading): field for field, heading in layout.columns.items()}

    @property
    def attributes(self) -> list[str]:
        return [column for column in self.headings if column not in self.fields.values()]

    def count_fields(self, cells: Iterable[str]) -> int:
        """How many fields some cells would name, if they were the headings."""
        return len({self._meanings.get(_squeezed(cell)) for cell in cells if cell} - {None})

    def are_headings(self, cells: Iterable[str]) -> bool:
        """Whether some cells are this table's headings, in any case and spacing."""
        return [*map(_squeezed, cells)] == [*map(_squeezed, self.headings.values())]

    def has_room(self, columns: Iterable[str]) -> bool:
        return len({*self.headings, *columns}) <= ATTRIBUTES_MAX + len(FIELDS)

    def of_table(self, headings: Sequence[str]) -> list[str]:
        """Take all of a table's headings, and give their columns' names."""
        if len(headings) > ATTRIBUTES_MAX + len(FIELDS):
            cause = f"the table has over {ATTRIBUTES_MAX + len(FIELDS)} columns"
            raise InputError(Fault(cause, self._name, remedy="Leave out those that no rule needs."))
        for position, heading in enumerate(headings, 1):
            column = column_name(heading if attribute_name(heading) else f"column {position}")
            names = (f"{column}_{repeat}" for repeat in range(2, len(headings) + 2))
            if column in self.headings:
                column = next(each for each in names if each not in self.headings)
            self.headings[column] = heading
        self.assign()
        self.check_complete()
        return list(self.headings)

    def assign(self) -> None:
        """Find a column for each field that still has none."""
        chosen = self._layout.columns
        for field in (*chosen, *(each for each in FIELDS if each not in chosen)):
            found = [] if field in self.fields else self._candidates(field)
            if len(found) > 1:
                raise self._rivalry(field, found)
            if found:
                self.fields[field] = found[0]

    def _rivalry(self, field: TransactionField, columns: list[str]) -> InputError:
        listed = " and ".join(repr(self.headings[column][:40]) for column in columns[:5])
        remedy = f"Rename one, or say which with --column {field}=HEADING."
        return InputError(Fault(f"{listed} may each be the {field}", self._name, remedy=remedy))

    def _candidates(self, field: TransactionField) -> list[str]:
        if (wanted := self._layout.columns.get(field)) is not None:
            exact = [column for column, heading in self.headings.items() if heading == wanted]
            alike = self._spelled(self.headings, [_squeezed(wanted)])
            return exact or alike or [each for each in self.headings if each == column_name(wanted)]
        free = self.attributes
        return self._spelled(free, [field]) or self._spelled(free, _SYNONYMS[field].split())

    def _spelled(self, columns: Iterable[str], spellings: list[str]) -> list[str]:
        return [column for column in columns if _squeezed(self.headings[column]) in spellings]

    def check_complete(self) -> None:
        """Refuse the file if a field has no column, or if a later record brought a better one."""
        layout, used, self.fields = self._layout, self.fields, {}
        self.assign()
        for field, column in used.items():
            if (better := self.fields.get(field, column)) != column:
                raise self._rivalry(field, [column, better])
        # A heading that was asked for by name is missed even where a default could stand in.
        needed = {*REQUIRED} - {*layout.defaults} | {*layout.columns}
        missing = [field for field in FIELDS if field in needed and field not in self.fields]
        if not missing:
            return
        names = (f"{f} ({layout.columns[f]!r})" if f in layout.columns else f for f in missing)
        found = [repr(heading[:40]) for heading in self.headings.values()]
        shown = found[:_HEADINGS_SHOWN_MAX] + ["..."] * (len(found) > _HEADINGS_SHOWN_MAX)
        headings = f"The headings are {', '.join(shown)}" if shown else "No row has headings"
        cause = f"there is no column for {', '.join(names)}. {headings}"
        remedy = "Name each with --column FIELD=HEADING, or in `columns` of the source."
        if len(found) < 2:
            remedy += " If the file is misread, give --format or --separator."
        raise InputError(Fault(cause, self._name, remedy=remedy))
