"""Finds the column of each field.

A plain feed has all five required fields under Meterbook's own headings, or from its layout, and
is taken at its word. Any other table is a statement: its headings are looked up in the words of
banks, and its first rows must bear them out.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache

from meterbook.adapters.files.feeds.currencies import (
    is_foreign_amount,
    of_the_amount,
    rivals_by_currency,
)
from meterbook.adapters.files.feeds.directions import direction_of
from meterbook.adapters.files.feeds.holder import is_beside_a_party, may_be_the_other_partys
from meterbook.adapters.files.feeds.sample import Sample, may_be_amount, may_be_date
from meterbook.adapters.files.feeds.unheaded import holds_directions, holds_statuses
from meterbook.adapters.files.feeds.words import Meaning, meanings
from meterbook.domain.errors import Fault, InputError
from meterbook.domain.feeds.sets.rows import ATTRIBUTE
from meterbook.domain.feeds.source import FeedLayout, TransactionField
from meterbook.domain.values.identity import KEY_CHARACTERS_MAX, attribute_name

HEADING_CHARACTERS_MAX = 200
REQUIRED: tuple[TransactionField, ...] = ("id", "date", "account", "type", "amount")
SIDES: tuple[TransactionField, ...] = ("debit", "credit")
NO_COLUMN = "none"
"""In place of a heading, it says that no column holds a field."""

OWN_HEADINGS: dict[TransactionField, list[str]] = {
    "id": ["id", "transactionid", "txnid", "transid"],
    "date": ["date", "transactiondate", "txndate", "transdate", "bookingdate", "postingdate"],
    "account": ["account", "accountid", "accountnumber", "accountno"],
    "type": ["type", "transactiontype", "txntype", "transtype"],
    "amount": ["amount", "transactionamount", "txnamount"],
    "direction": [
        *("direction", "creditdebit", "debitcredit", "crdr", "drcr"),
        *("creditdebitindicator", "debitcreditindicator"),
    ],
    "currency": ["currency", "currencycode", "ccy"],
    "volume": ["volume", "transactionvolume"],
    "division": ["division", "divisionid"],
}
_RANKS: dict[TransactionField, tuple[Meaning, ...]] = {
    "date": ("booking_date", "date", "transaction_date", "value_date", "any_date"),
    "debit": ("debit",),
    "credit": ("credit",),
    "amount": ("booked_amount", "amount", "any_amount"),
    "id": ("id",),
    "account": ("own_account", "account"),
    "type": ("type",),
    "direction": ("direction",),
    "currency": ("booked_currency", "currency"),
    "volume": (),
    "division": (),
    "status": ("status",),
    "balance": ("balance",),
}
"""The headings that may hold each field, the best first. The fields are settled in this order."""
_TESTS: dict[TransactionField, Callable[[str], object]] = {
    "date": may_be_date,
    **dict.fromkeys(("amount", "balance", *SIDES), may_be_amount),
    "direction": lambda cell: not may_be_amount(cell),
    "currency": re.compile("[A-Za-z]{3}|[€£]").fullmatch,
}
_ANY_WILL_DO = ("type", "status", "balance")


def spelling(heading: str) -> str:
    return attribute_name(heading).replace("_", "")


def column_name(heading: str) -> str:
    return ATTRIBUTE + (attribute_name(heading)[:HEADING_CHARACTERS_MAX] or "column")


@lru_cache(2**12)
def fields_for(heading: str) -> list[TransactionField]:
    """Those that a bank may mean by a heading."""
    if spelling(heading) in OWN_HEADINGS:
        # This spares a plain feed the loading of the words.
        return [field for field in OWN_HEADINGS if field == spelling(heading)]
    return [field for field in _RANKS if _rank(field, heading) is not None]


def _rank(field: TransactionField, heading: str) -> int | None:
    own = meanings(heading)
    if field == "amount" and own & {"foreign_amount", "not_amount", "balance", *SIDES}:
        own -= {"any_amount"}
    return next((at for at, meaning in enumerate(_RANKS[field]) if meaning in own), None)


def rivalry(field: TransactionField, headings: Iterable[str], name: str) -> InputError:
    shown = [repr(heading[:40]) for heading in headings][:5]
    remedy = f"Rename one, or say which with --column {field}=HEADING."
    if len({*shown}) < len(shown):
        remedy += " A column's number, from 1, will do for its heading."
    return InputError(Fault(f"{' and '.join(shown)} may each be the {field}", name, remedy=remedy))


class Assignment:
    """Of the columns that are known so far to the fields."""

    def __init__(
        self,
        headings: Mapping[str, str],
        layout: FeedLayout,
        sample: Sample,
        stated_accounts: list[str],
        name: str,
    ) -> None:
        self._headings, self._layout, self._sample = headings, layout, sample
        self._stated_accounts, self._name = stated_accounts, name
        self.fields: dict[TransactionField, str] = {}
        self.notices: list[str] = []
        self.doubted: list[str] = []
        """Headings of accounts that may be the other party's."""
        self.declined = {
            field
            for field, wanted in layout.columns.items()
            if wanted.lower() == NO_COLUMN and not self._named(wanted)
        }
        for field, wanted in layout.columns.items():
            if len(found := self._named(wanted)) > 1:
                raise rivalry(field, map(headings.__getitem__, found), name)
            self.fields.update(dict.fromkeys([field], found[0]) if found else {})
        self.is_plain = self._is_plain()
        if not self.is_plain:
            self._sample = sample.where(list(headings), may_be_date)
        for field in _RANKS:
            if field not in layout.columns and (found := self._candidates(field)):
                self._take(field, found)
            if field == "credit":
                self._drop_lone_side()
            elif field == "amount" and not self.is_plain:
                money = self._money()
                dates = [self.fields["date"]] if "date" in self.fields else []
                self._sample = self._sample.where(money, may_be_amount).where(dates, may_be_date)
        if not self.is_plain:
            self._find_by_their_words()

    def _named(self, wanted: str) -> list[str]:
        headings = self._headings
        return (
            [column for column, heading in headings.items() if heading == wanted]
            or [column for column, text in headings.items() if spelling(text) == spelling(wanted)]
            or [column for column in headings if column == column_name(wanted)]
            or [column for at, column in enumerate(headings, 1) if str(at) == wanted]
        )

    def _own(self, field: TransactionField) -> list[str]:
        """The free columns with one of Meterbook's own headings for a field."""
        spellings = OWN_HEADINGS.get(field, [])
        return [each for each in self._free() if spelling(self._headings[each]) in spellings]

    def _free(self) -> list[str]:
        return [column for column in self._headings if column not in self.fields.values()]

    def _is_plain(self) -> bool:
        layout = self._layout
        if {*SIDES} & {*layout.columns} or {*REQUIRED} & self.declined:
            return False
        if not all(f in layout.columns or f in layout.defaults or self._own(f) for f in REQUIRED):
            return False
        if "id" in layout.columns or not (columns := self._own("id")):
            return True
        ids = [each for each in self._sample.filled(columns[0]) if len(each) <= KEY_CHARACTERS_MAX]
        rows = {tuple(row.values()) for row in self._sample.rows}
        if len(rows) < 2:
            return True
        is_shared = spelling(self._headings[columns[0]]) != "id" and 2 * len({*ids}) < len(rows)
        return not is_shared and 2 * len(ids) >= len(rows)

    def _candidates(self, field: TransactionField) -> list[str]:
        own, fields = self._own(field), self.fields
        found = [
            column
            for column in self._free()
            if (column in own or field in fields_for(self._headings[column]))
            and ((self.is_plain and column in own) or self._fits(field, column))
        ]
        if self.is_plain:
            is_sought = own or field == "status" or (field == "direction" and found)
            return found if is_sought else []
        if field in SIDES and "amount" in self._layout.columns:
            return []
        if field == "amount" and {*SIDES} & {*fields}:
            self._notice("amount", [fields[each] for each in SIDES if each in fields], found)
            return []
        if field == "direction" and {*SIDES} & {*fields}:
            return []
        if field in ("date", "account", "type", "amount") and field in self._layout.defaults:
            # What the layout says stands over a guess.
            self._notice(field, [], [] if own else found)
            found = found if own else []
        if field == "account":
            doubted = [each for each in found if self._is_doubted(each)]
            self.doubted = [self._headings[each] for each in doubted]
            found = [each for each in found if each not in doubted]
            self._notice(field, found[:1], doubted if found else [])
        if field == "currency":
            return of_the_amount(found, self._money(), self._headings)
        return found

    def _money(self) -> list[str]:
        return [self.fields[each] for each in ("amount", *SIDES) if each in self.fields]

    def _is_doubted(self, column: str) -> bool:
        return may_be_the_other_partys(column, self._headings, self._sample, self._stated_accounts)

    def _fits(self, field: TransactionField, column: str) -> bool:
        if self.is_plain and field == "direction":
            cells = self._sample.filled(column)
            return bool(cells) and all(map(direction_of, cells))
        if field in ("date", "amount", "currency") and column not in self._own(field):
            if self._sample.rows and not self._sample.filled(column):
                return False
        elif field in ("date", "amount", "currency") and len(self._own(field)) == 1:
            return True
        return field not in _TESTS or self._sample.mostly(column, _TESTS[field])

    def _take(self, field: TransactionField, found: list[str]) -> None:
        best = self._best(field, found)
        if field == "amount" and not self.is_plain and len(best) == 1:
            best += rivals_by_currency(best[0], found, self._headings, self._sample)
        if len(best) > 1 and field not in _ANY_WILL_DO and not self._are_alike(best):
            raise rivalry(field, (self._headings[each] for each in best), self._name)
        self.fields[field] = best[0]
        if field == "amount":
            others = (each for each in self._free() if not fields_for(self._headings[each]))
            found += (each for each in others if is_foreign_amount(self._headings[each]))
        if field not in ("status", "balance"):
            self._notice(field, best[:1], found)
        if field == "account" and self.is_plain and self._follows_a_party(best[0]):
            self.notices.append(
                f"{self._headings[best[0]]!r} is taken as the account, though it follows a party's"
                " name. If it is the other party's, give --column account=HEADING"
            )

    def _follows_a_party(self, column: str) -> bool:
        is_blank_at_times = "" in self._sample.cells(column)
        return is_blank_at_times and is_beside_a_party(column, self._headings)

    def _best(self, field: TransactionField, found: list[str]) -> list[str]:
        headings, sample = self._headings, self._sample
        if len(found) == 1:
            return found
        if field == "account":
            owned = [each for each in found if "own_account" in meanings(headings[each])]
            if owned and all(
                is_beside_a_party(each, headings) or "" in sample.cells(each)
                for each in found
                if each not in owned
            ):
                found = owned
        if self.is_plain:
            found = [each for each in found if each in self._own(field)] or found
        is_name_final = self.is_plain or field not in ("amount", "currency")
        if is_name_final and (named := [e for e in found if spelling(headings[e]) == field]):
            return named
        ranks = {each: _rank(field, headings[each]) or 0 for each in found}
        best = [each for each in found if ranks[each] == min(ranks.values())]
        if field == "account":
            # An IBAN and a domestic number that never change name one account.
            steady = [each for each in best if len({*sample.cells(each)}) == 1]
            if not self.is_plain and steady == best and not ranks[best[0]]:
                return [each for each in best if "iban" in spelling(headings[each])] or best
        return [each for each in best if "" not in sample.cells(each)] or best

    def _are_alike(self, columns: list[str]) -> bool:
        """In a statement that is all in the sample, it is no matter which of equals is taken."""
        sample = self._sample
        is_known = not self.is_plain and sample.is_whole and sample.filled(columns[0])
        return bool(is_known) and len({tuple(sample.cells(each)) for each in columns}) == 1

    def _notice(self, field: TransactionField, taken: list[str], found: list[str]) -> None:
        if others := [self._shown(each) for each in found if each not in taken]:
            what = " and ".join(map(self._shown, taken)) or "its default"
            self.notices.append(
                f"the {field} is taken from {what}, not {' or '.join(dict.fromkeys(others))}."
                f" To change that, give --column {field}=HEADING"
            )

    def _shown(self, column: str) -> str:
        heading = self._headings[column]
        if heading and [*self._headings.values()].count(heading) == 1:
            return repr(heading[:40])
        return f"column {[*self._headings].index(column) + 1}"

    def _drop_lone_side(self) -> None:
        """One side alone would leave out the other, whose heading may not be known."""
        if not {*SIDES} <= {*self.fields} | self.declined:
            for side in {*SIDES} - {*self._layout.columns}:
                self.fields.pop(side, None)

    def _find_by_their_words(self) -> None:
        """A status or a direction may stand under any heading, such as `Type`."""
        fields, known = self.fields, {*self.fields, *self._layout.columns}
        if "status" not in known:
            for column in [each for each in self._free() if holds_statuses(each, self._sample)][:1]:
                fields["status"] = column
        if "amount" not in fields or "direction" in known:
            return
        found = [
            column
            for column in (*self._free(), *([fields["type"]] if "type" in fields else []))
            if holds_directions(column, self._headings[column], fields["amount"], self._sample)
        ]
        if len({tuple(map(direction_of, self._sample.cells(each))) for each in found}) > 1:
            raise rivalry("direction", (self._headings[each] for each in found), self._name)
        if found:
            fields["direction"] = found[0]
            self.notices.append(f"the direction is taken from the words in {self._shown(found[0])}")
