"""Which heading holds which field, and which headings are attributes."""

from collections.abc import Iterable, Sequence

import polars as pl

from meterbook.adapters.files.feeds.headings import (
    NO_COLUMN,
    OWN_HEADINGS,
    REQUIRED,
    SIDES,
    Assignment,
    column_name,
    fields_for,
    rivalry,
    spelling,
)
from meterbook.adapters.files.feeds.sample import Sample
from meterbook.adapters.files.feeds.titles import Lines, accounts_in, currency_of
from meterbook.adapters.files.feeds.words import currency_in
from meterbook.adapters.files.tables.layout import SAMPLE_LINES
from meterbook.adapters.files.tables.lenient import FAULT
from meterbook.domain.errors import Fault, InputError
from meterbook.domain.feeds.source import FeedLayout, TransactionField
from meterbook.domain.values.identity import attribute_name

ATTRIBUTES_MAX = 200
FIELDS: tuple[TransactionField, ...] = tuple(OWN_HEADINGS)
"""Those that every transaction has."""
NUMBERS: tuple[TransactionField, ...] = ("amount", "volume")
KEYS: tuple[TransactionField, ...] = ("id", "account", "type", "division")
DEFAULT_TYPE = "TRANSACTION"

_HEADINGS_SHOWN_MAX = 30


class FeedColumns:
    """It grows with the headings, because records need not all have the same keys."""

    def __init__(self, layout: FeedLayout, name: str) -> None:
        self._layout, self._name = layout, name
        self.headings: dict[str, str] = {}
        """Each column's heading as it was written."""
        self.fields: dict[TransactionField, str] = {}
        """The column of each field that has one."""
        self.is_plain = True
        """If not, the table is a bank's statement. See `headings`."""
        self.notices: list[str] = []
        self.stated_accounts: list[str] = []
        """Those that the lines above the headings give."""
        self._stated_currency: str | None = None
        self._sample, self._assigned = Sample(), 0
        self._meanings = {
            each: field for field, spellings in OWN_HEADINGS.items() for each in spellings
        } | {spelling(heading): field for field, heading in layout.columns.items()}

    @property
    def attributes(self) -> list[str]:
        """A status, a balance and a statement's id and direction are attributes too."""
        shared = ("status", "balance") if self.is_plain else ("status", "balance", "id")
        taken = {
            column
            for field, column in self.fields.items()
            if field not in shared
            and (field != "direction" or spelling(self.headings[column]) in self._meanings)
        }
        return [column for column in self.headings if column not in taken]

    @property
    def has_sides(self) -> bool:
        """Whether debits and credits have columns of their own."""
        return any(side in self.fields for side in SIDES)

    @property
    def implied(self) -> dict[str, str]:
        """The values that a statement's titles and headings give to all its rows."""
        if self.is_plain:
            return {}
        values = {"type": DEFAULT_TYPE}
        if "account" not in self.fields and len(self.stated_accounts) == 1:
            values["account"] = self.stated_accounts[0]
        if "currency" not in self.fields and "currency" not in self._layout.columns:
            money = (self.fields[each] for each in ("amount", *SIDES) if each in self.fields)
            codes = (currency_in(self.headings[column]) for column in money)
            if code := next(filter(None, codes), self._stated_currency):
                values["currency"] = code
        return values

    def own_fields(self, cells: Iterable[str]) -> set[TransactionField]:
        """The fields that some cells would name by Meterbook's headings, or by the layout's."""
        spellings = (spelling(cell) for cell in cells if cell and not cell.isdigit())
        return {self._meanings[each] for each in spellings if each in self._meanings}

    def named_fields(self, cells: Sequence[str]) -> set[TransactionField]:
        """Those, and the ones that they would name in the words of banks."""
        words = (cell for cell in cells if cell and not cell[0].isdigit())
        return self.own_fields(cells) | {f for cell in words for f in fields_for(cell)[:1]}

    def are_headings(self, cells: Iterable[str]) -> bool:
        """Whether some cells are this table's headings, in any case and spacing."""
        return [*map(spelling, cells)] == [*map(spelling, self.headings.values())]

    def has_room(self, columns: Iterable[str]) -> bool:
        return len({*self.headings, *columns}) <= ATTRIBUTES_MAX + len(FIELDS)

    def of_table(
        self, headings: Sequence[str], rows: Lines, is_whole: bool, titles: Lines = ()
    ) -> list[str]:
        """Take a table's headings, its first rows and its titles. Give the columns' names."""
        if len(headings) > ATTRIBUTES_MAX + len(FIELDS):
            cause = f"the table has over {ATTRIBUTES_MAX + len(FIELDS)} columns"
            raise InputError(Fault(cause, self._name, remedy="Leave out those that no rule needs."))
        for position, heading in enumerate(headings, 1):
            column = column_name(heading if attribute_name(heading) else f"column {position}")
            names = (f"{column}_{repeat}" for repeat in range(2, len(headings) + 2))
            if column in self.headings:
                column = next(each for each in names if each not in self.headings)
            self.headings[column] = heading
        named = (dict(zip(self.headings, cells, strict=False)) for cells in rows)
        self._sample = Sample(named, is_whole)
        self.stated_accounts, self._stated_currency = accounts_in(titles), currency_of(titles)
        self.check_complete()
        return list(self.headings)

    def assign(self, batch: pl.DataFrame) -> None:
        """Find a column for each field that still has none, now that records have brought more."""
        if len(self.headings) > self._assigned:
            if not self._sample.rows:
                sound = batch.filter(pl.col(FAULT).is_null()).head(SAMPLE_LINES)
                names = [each for each in self.headings if each in batch.columns]
                self._sample = Sample(sound.select(names).iter_rows(named=True))
            self._assign()

    def _assign(self) -> Assignment:
        headings, used = self.headings, self.fields
        found = Assignment(headings, self._layout, self._sample, self.stated_accounts, self._name)
        for field, column in used.items():
            if (better := found.fields.get(field, column)) != column:
                raise rivalry(field, [headings[column], headings[better]], self._name)
        self.fields, self.is_plain = found.fields | used, found.is_plain
        self.notices, self._assigned = found.notices, len(headings)
        return found

    def check_complete(self) -> None:
        """Refuse the file if a field has no column, or if a later record brought a better one."""
        layout, found = self._layout, self._assign()
        known = {*layout.defaults, *self.implied, "id", *(["amount"] if self.has_sides else [])}
        # A heading that was asked for by name is missed even where a default could stand in.
        needed = {*REQUIRED} - known | {*layout.columns} - found.declined
        missing = [f for f in (*FIELDS, *layout.columns) if f in needed and f not in self.fields]
        if len(sides := [side for side in SIDES if side in self.fields]) == 1 and not missing:
            missing = [side for side in SIDES if side not in (*sides, *found.declined)]
        if missing:
            raise self._lack(list(dict.fromkeys(missing)), found.doubted)

    def _lack(self, missing: list[TransactionField], doubted: list[str]) -> InputError:
        given = self._layout.columns
        names = (f"{f} ({given[f]!r})" if f in given else f for f in missing)
        causes = [f"there is no column for {', '.join(names)}", self._shown_headings()]
        remedies = []
        if missing != ["account"] or "account" in given:
            remedies.append("Name each with --column FIELD=HEADING, or in `columns` of the source.")
        if self.headings and not any(self.headings.values()):
            remedies.append("Give a column's number for its heading, as in --column date=1.")
        if "amount" in missing:
            remedies.append("For two columns of amounts, name the fields debit and credit.")
        elif {*SIDES} & {*missing}:
            remedies.append(f"Give {NO_COLUMN} as the heading of a side that the file lacks.")
        if "account" in missing:
            remedies.append("For one account's statement, give --default account=ACCOUNT.")
            for heading in doubted[:1]:
                causes.insert(1, f"{heading[:40]!r} may be the other party's")
                remedies.append(f"If it is the holder's, give --column account={heading[:40]!r}.")
            if len(self.stated_accounts) > 1:
                causes.insert(1, f"The titles name several: {', '.join(self.stated_accounts[:5])}")
        if len(self.headings) < 2:
            remedies.append("If the file is misread, give --format or --separator.")
        return InputError(Fault(". ".join(causes), self._name, remedy=" ".join(remedies)))

    def _shown_headings(self) -> str:
        found, lead = [repr(each[:40]) for each in self.headings.values()], "The headings are"
        if not any(self.headings.values()):
            if not (self.headings and self._sample.rows):
                return "No row has headings"
            cells = enumerate(self._sample.rows[0].values(), 1)
            found = [f"{at}: {cell[:40]!r}" for at, cell in cells if cell]
            lead = "The table has no headings, and its first row is"
        shown = found[:_HEADINGS_SHOWN_MAX] + ["..."] * (len(found) > _HEADINGS_SHOWN_MAX)
        return f"{lead} {', '.join(shown)}"
