"""From what a form put into its revenue identifiers to the lines of a bill.

Each ALL, block and assignment of revenue leaves an entry, which knows the entries that it adds
up. An entry's line holds only what its parts do not show already, so nothing is billed twice.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from decimal import Decimal

from meterbook.domain.rating.contract import Line
from meterbook.domain.rating.determinants import ROUNDING
from meterbook.domain.rating.limits import AMOUNT_DIGITS_MAX, LINES_MAX
from meterbook.domain.rating.runtime.revenue import EntryKind, EntryState, RevenueEntry
from meterbook.domain.rating.runtime.rounding import FEWER_DIGITS, RoundedOnce, as_printed
from meterbook.domain.rating.runtime.values import RunError
from meterbook.domain.values.money import round_to
from meterbook.domain.values.number import ONE, ZERO, trimmed

DIFFERENCE = "Adjustment to total"
ROUNDED = "Rounding"
NEGLIGIBLE = Decimal("1E-15")
"""Sums of the same amounts in another order differ in their last digits."""
_SHOWN_PLACES = 12
_SHOWN_STEP = Decimal(f"1E-{_SHOWN_PLACES}")


class Charges:
    def __init__(self) -> None:
        self.labels: dict[str, str] = {}
        self.turn = 0
        """The pass of the innermost loop, or 0 outside any. Later passes have higher numbers."""
        self._turns = 0
        self.entries: list[RevenueEntry] = []
        self._under: defaultdict[str, list[RevenueEntry]] = defaultdict(list)
        self._ignored_ahead: set[str] = set()
        self._adds_up = True
        self.share = self.unit = ONE
        """What the lines are multiplied by, and what they are then rounded to."""
        self.charged: list[RevenueEntry] = []
        """The entry behind each settled line. The line that balances the total has none."""
        self.is_rounded_off = False
        """Whether the last line is only for rounding."""
        self.stated = ZERO
        """Under ROUNDING "TOTAL", the unrounded total, with that of the period's earlier parts."""

    def printed(self, amount: Decimal) -> Decimal:
        return as_printed(amount, self.share, self.unit)

    def next_turn(self) -> None:
        self._turns += 1
        self.turn = self._turns

    def add(self, entry: RevenueEntry, block_total: str | None = None) -> RevenueEntry:
        entry.turn = self.turn
        self.entries.append(entry)
        for identifier in (entry.identifier, block_total):
            if identifier:
                self._under[identifier].append(entry)
                if identifier in self._ignored_ahead:
                    entry.state = EntryState.IGNORED
        return entry

    def replace(self, old: RevenueEntry, new: RevenueEntry, builds_on_old: bool) -> None:
        """An identifier that held `old` is given `new`."""
        if old.state is EntryState.IGNORED or old.accumulated:
            return
        if 0 < old.turn < self.turn and not builds_on_old:
            if old.kind is EntryKind.AMOUNT or old.kind is EntryKind.SUM:
                old.state = EntryState.PASSED_ON
            return
        # The lines behind the old value stay, and the new value's line shows the difference.
        keeps_lines = (
            builds_on_old or old.kind is EntryKind.BLOCKS or bool(old.parts and not new.parts)
        )
        if new.kind in (EntryKind.SUM, EntryKind.AMOUNT):
            if keeps_lines and old not in new.parts:
                new.parts += (old,)
            if old.kind is EntryKind.CHARGE and not keeps_lines and new.state is EntryState.LINE:
                old.state = EntryState.PASSED_ON
        if old.kind is not EntryKind.CHARGE:
            old.state = EntryState.PASSED_ON

    def remove(self, identifier: str, state: EntryState) -> None:
        """IGNORE or CLEAR. In a loop, it leaves the lines of earlier passes alone."""
        if identifier not in self._under and state is EntryState.IGNORED and not self.turn:
            self._ignored_ahead.add(identifier)
        entries = self._under.get(identifier, [])
        since = self.turn if entries and entries[-1].turn else 0
        while entries and entries[-1].turn >= since:
            entry = entries.pop()
            if entry.state is EntryState.LINE:
                entry.state = state

    def scale(self, total: RevenueEntry | None) -> None:
        if (share := self.share) != 1:
            for entry in {*self.entries, *filter(None, [total])}:
                entry.amount *= share
                entry.quantity = entry.quantity and entry.quantity * share

    def clear_last_digits(self, total: RevenueEntry | None) -> None:
        """Dividing by a share and multiplying again must not tip a half cent."""
        for entry in {*self.entries, *filter(None, [total])}:
            entry.amount = FEWER_DIGITS.plus(entry.amount)
            entry.quantity = None if entry.quantity is None else trimmed(entry.quantity)

    def settle(
        self, total: RevenueEntry | None, once: RoundedOnce | None = None
    ) -> tuple[tuple[Line, ...], Decimal]:
        """The bill's lines and its total, to which they add up."""
        self._spread_ignoring(total)
        lines: list[Line] = []
        seen: dict[str, int] = {}
        unit, exact, rounded = self.unit, ZERO, ZERO
        for entry, own, is_remainder in self._own_amounts():
            amount = _rounded(own, unit, entry)
            exact += own
            if amount or not is_remainder:
                rounded += amount
                lines.append(self._line(entry, amount, seen))
                self.charged.append(entry)
        due = rounded
        if total is not None and abs(total.amount - exact) > NEGLIGIBLE:
            self._adds_up = False
            due = _rounded(total.amount, unit, total)
        if once:
            stated = exact if total is None else total.amount
            # Shares of a period that add up to a half cent must not fall just short of it.
            self.stated = once.before + stated
            now, before = (each.quantize(NEGLIGIBLE) for each in (self.stated, once.before))
            due = round_to(now, unit) - round_to(before, unit)
            self.is_rounded_off = abs(stated - exact) < unit and bool(lines)
        if once and self.is_rounded_off and due != rounded:
            entry = RevenueEntry(EntryKind.AMOUNT, ROUNDING, due - rounded, once.source_line, {})
            lines.append(self._line(entry, entry.amount, seen, self.labels.get(ROUNDING, ROUNDED)))
        elif total is not None and due != rounded:
            total.suffix, total.quantity, total.unit, total.rate = "", None, None, None
            name = DIFFERENCE if lines else self.labels.get(total.identifier or "")
            lines.append(self._line(total, due - rounded, seen, name))
        else:
            due = rounded
        return tuple(lines), round_to(due, unit)

    def billed(
        self, total: RevenueEntry | None, feeding: Collection[str]
    ) -> dict[RevenueEntry, Decimal]:
        """How much of each entry the settled bill charges. `feeding` is what its total reads.

        A line that the total leaves out is taken back by the line for the difference.
        """
        if total is None or self._adds_up:
            return {entry: entry.shown for entry in self.entries}
        counted = {total, *(entry for entry in self.entries if entry.identifier in feeding)}
        for entry in reversed(self.entries):
            if entry in counted:
                counted.update(entry.parts)
        found: dict[RevenueEntry, Decimal] = {}
        for entry in self.entries:
            of_parts = sum((found[part] for part in entry.parts), ZERO)
            found[entry] = entry.shown if entry in counted else of_parts
        return found

    def _spread_ignoring(self, total: RevenueEntry | None) -> None:
        """Ignoring a subtotal ignores what it adds up, except what the total counts otherwise."""
        if not any(entry.parts and entry.state is EntryState.IGNORED for entry in self.entries):
            return
        counted = {total}
        for entry in reversed(self.entries):
            if entry in counted and entry.state is not EntryState.IGNORED:
                counted.update(entry.parts)
        for entry in reversed(self.entries):
            if entry.state is EntryState.IGNORED:
                for part in entry.parts:
                    its_own = (
                        entry.kind is not EntryKind.AMOUNT or part.identifier == entry.identifier
                    )
                    if its_own and part not in counted:
                        part.state = EntryState.IGNORED

    def _own_amounts(self) -> Iterator[tuple[RevenueEntry, Decimal, bool]]:
        """Each entry that has a line, what it adds to its parts, and whether that is a rest."""
        for entry in self.entries:
            if not entry.parts and entry.state is EntryState.LINE:
                entry.shown = entry.amount
                yield entry, entry.amount, entry.kind is EntryKind.SUM
                continue
            shown = waived = ZERO
            for part in entry.parts:
                shown += part.shown
                if entry.kind is not EntryKind.AMOUNT:
                    waived += part.waived
            if entry.state is EntryState.IGNORED:
                waived = entry.amount - shown
            elif entry.state is EntryState.LINE:
                if any(part.shown and part.identifier == entry.identifier for part in entry.parts):
                    entry.suffix = " adjustment"
                is_remainder = (
                    bool(shown) or entry.kind is EntryKind.SUM or entry.kind is EntryKind.BLOCKS
                )
                yield entry, entry.amount - shown - waived, is_remainder
                shown = entry.amount - waived
            entry.shown, entry.waived = shown, waived

    def _line(
        self, entry: RevenueEntry, amount: Decimal, seen: dict[str, int], name: str | None = None
    ) -> Line:
        identifier = entry.identifier or ""
        name = (name or self.labels.get(identifier) or identifier.lstrip("$")) + entry.suffix
        if len(seen) >= LINES_MAX:
            raise SettlingError(entry, f"the bill has over {LINES_MAX:,} lines")
        distinct = name
        while distinct in seen:
            seen[name] += 1
            distinct = f"{name} ({seen[name]})"
        seen[distinct] = 1
        return Line(
            name=distinct,
            quantity=_shortened(entry.quantity),
            unit=entry.unit,
            rate=_shortened(entry.rate),
            amount=amount,
            identifier=identifier,
            source_line=entry.source_line,
            inputs=tuple(entry.sources.values()),
        )


class SettlingError(RunError):
    """A failure after the last statement, which belongs to the line that made an entry."""

    def __init__(self, entry: RevenueEntry, cause: str) -> None:
        super().__init__(cause)
        self.line = entry.source_line


def _rounded(amount: Decimal, unit: Decimal, entry: RevenueEntry) -> Decimal:
    if amount and amount.adjusted() >= AMOUNT_DIGITS_MAX:
        raise SettlingError(
            entry, f"{entry.identifier} is {amount:.3E}, which is too large to bill"
        )
    return round_to(amount, unit)


def _shortened(number: Decimal | None) -> Decimal | None:
    """A share such as 17/31 has endless decimals, which a bill should not print."""
    if number is None or len(str(number)) <= _SHOWN_PLACES:
        return number
    return trimmed(number.quantize(_SHOWN_STEP) if number.adjusted() < 20 else number)
