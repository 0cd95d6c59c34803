"""Gives the settled lines the taxes and sections that a run came across."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from meterbook.domain.rating.contract import Line
from meterbook.domain.rating.determinants import TAX
from meterbook.domain.rating.language.syntax import LineDeclaration
from meterbook.domain.rating.runtime.coverage import coverage
from meterbook.domain.rating.runtime.run import Run
from meterbook.domain.rating.runtime.values import RunError
from meterbook.domain.values.tax import TaxRate
from meterbook.domain.values.value import changed

_MARKS = "marks"
_ENTRIES_PER_STEP = 4
ONE_TAX_EACH = "Give each TAX of that name an ON, with lines of its own."


class Mark(NamedTuple):
    """A TAX or a SECTION that has run. Running it again adds nothing."""

    declaration: LineDeclaration
    tax: TaxRate | None


def marks_of(run: Run) -> dict[Mark, None]:
    found: dict[Mark, None] = run.kept.setdefault(_MARKS, {})
    return found


def marked(run: Run, lines: Sequence[Line]) -> tuple[Line, ...]:
    found, passed_over = list(lines), list[TaxRate]()
    for declaration, tax in marks_of(run):
        run.line = declaration.line
        run.spend(1 + len(run.charges.entries) // _ENTRIES_PER_STEP)
        turns = _named(run, lines, declaration, is_tax=bool(tax))
        if tax and len(lines) > len(run.charges.charged) and len(lines) - 1 not in turns:
            if _bears_on_the_balance(run, lines, turns):
                turns.add(len(lines) - 1)
            elif not run.charges.is_rounded_off and any(lines[turn].amount for turn in turns):
                passed_over.append(tax)
        for turn in sorted(turns):
            line = found[turn]
            found[turn] = _taxed(line, tax) if tax else _in_section(line, declaration.name)
    for tax in passed_over:
        run.warnings[
            f"only some lines bear {tax.label}, so it is not known how much of the line "
            f"{lines[-1].name} does. Put that amount into an identifier of its own"
        ] = None
    return tuple(found)


def _named(run: Run, lines: Sequence[Line], declaration: LineDeclaration, is_tax: bool) -> set[int]:
    """The places of the lines that a declaration names."""
    names = {each.text for each in declaration.on}
    turns = set(range(len(lines)))
    if names and run.survey.total not in names:
        whole, partly = coverage(run.charges.entries, names)
        turns = {turn for turn, entry in enumerate(run.charges.charged) if entry in whole}
        for line, entry in zip(lines, run.charges.charged, strict=False):
            if is_tax and entry in partly:
                raise RunError(
                    f"only a part of the line {line.name} bears {declaration.name}. "
                    "Name that line after ON, or do not CLEAR or replace what it adds up."
                )
    if is_tax and TAX not in names:
        return {turn for turn in turns if lines[turn].identifier != TAX}
    return turns


def _bears_on_the_balance(run: Run, lines: Sequence[Line], taxed: Collection[int]) -> bool:
    """Rounding goes with the largest line. Any other difference has the taxes that all have."""
    others = [n for n, line in enumerate(lines[:-1]) if line.identifier != TAX]
    others = [turn for turn in others if lines[turn].amount] or others
    if others and run.charges.is_rounded_off:
        return max(others, key=lambda turn: abs(lines[turn].amount)) in taxed
    return bool(others) and all(turn in taxed for turn in others)


def _taxed(line: Line, tax: TaxRate) -> Line:
    if any(each.name.casefold() == tax.name.casefold() for each in line.taxes):
        raise RunError(f"the line {line.name} bears {tax.name} already. {ONE_TAX_EACH}")
    return changed(line, {"taxes": (*line.taxes, tax)})


def _in_section(line: Line, section: str) -> Line:
    if line.section not in (None, section):
        raise RunError(f'the line {line.name} is in the section "{line.section}" already')
    return changed(line, {"section": section})
