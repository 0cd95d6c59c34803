"""Compiles and checks TAX and SECTION ... ON, which say something of lines and make none."""

from collections.abc import Iterator
from decimal import Decimal

from meterbook.domain.rating.compiler.revenue import required
from meterbook.domain.rating.compiler.scope import Execute, Scope
from meterbook.domain.rating.determinants import TAX
from meterbook.domain.rating.language import syntax
from meterbook.domain.rating.language.source import did_you_mean
from meterbook.domain.rating.language.syntax import LineDeclaration, literal_number
from meterbook.domain.rating.limits import LINE_DECLARATIONS_MAX, NAME_CHARACTERS_MAX
from meterbook.domain.rating.runtime.marks import ONE_TAX_EACH, Mark, marks_of
from meterbook.domain.rating.runtime.run import Run
from meterbook.domain.rating.runtime.values import RunError
from meterbook.domain.values.number import plain, trimmed
from meterbook.domain.values.tax import TaxRate

_PERCENT_MAX = 100
_PERCENT_STEP = Decimal("1E-12")
_TAX_STEPS = 20


def tax(scope: Scope, node: syntax.Tax) -> Execute:
    evaluate = required(scope, node.percent, "tax at")
    if (written := literal_number(node.percent)) is not None and (cause := _absurd(node, written)):
        scope.source.refuse(node.percent, cause)

    def execute(run: Run) -> None:
        run.spend(_TAX_STEPS)
        percent = evaluate(run)
        if cause := _absurd(node, percent):
            raise RunError(cause)
        percent = trimmed(percent.quantize(_PERCENT_STEP))
        rate = TaxRate(
            name=node.name,
            percent=percent,
            included=node.is_included,
            category="standard" if percent else "zero",
        )
        marks_of(run)[Mark(node, rate)] = None

    scope.line_declarations[node] = execute
    return execute


def invoice_section(scope: Scope, node: syntax.InvoiceSection) -> Execute:
    def execute(run: Run) -> None:
        marks_of(run)[Mark(node, None)] = None

    scope.line_declarations[node] = execute
    return execute


def run_the_rest(scope: Scope, body: syntax.Body, run: Run) -> None:
    """The form's own outermost ones hold even if DONE came before them."""
    reached = {mark.declaration for mark in marks_of(run)}
    for node in body:
        if isinstance(node, LineDeclaration) and node not in reached:
            run.begin(node.line)
            scope.line_declarations[node](run)


def described_taxes(scope: Scope, body: syntax.Body) -> Iterator[str]:
    """Each tax in words, as far as that can be told without a run."""
    outermost = set(body)
    for node in scope.line_declarations:
        if isinstance(node, syntax.Tax):
            written = literal_number(node.percent)
            percent = "a percent that the form works out" if written is None else f"{written:f}%"
            lines = ", ".join(each.text for each in node.on) or "all lines"
            way = "included in" if node.is_included else "added to"
            form, number = scope.source.locate(node.line)
            when = "" if node in outermost else f", if line {number} of {form} is reached"
            yield f"{node.name} at {percent}, {way} {lines}{when}"


def check_line_declarations(scope: Scope, body: syntax.Body, is_whole: bool) -> None:
    """A form is not whole while it lacks its riders, which may charge any identifier."""
    survey, source, nodes = scope.survey, scope.source, list(scope.line_declarations)
    if len(nodes) > LINE_DECLARATIONS_MAX:
        source.refuse(nodes[-1], f"the form has over {LINE_DECLARATIONS_MAX} of TAX and SECTION")
        return
    labelled = {label.subject.key for label in survey.labels}
    charged = survey.revenue & {*survey.assigned, *survey.charged, *labelled} - survey.prices
    # One that charges nothing is a rider, which names the lines of the form that includes it.
    tell = source.refuse if is_whole and charged else source.warn
    for node in nodes:
        if not 0 < len(node.name) <= NAME_CHARACTERS_MAX or not any(map(str.isalnum, node.name)):
            source.refuse(node, f"this needs a name, of at most {NAME_CHARACTERS_MAX} characters")
        for word in node.on:
            if word.text in survey.prices:
                source.refuse(word, f"{word.text} is a price, so it has no line")
            elif word.text not in charged and word.text != survey.total:
                hint = did_you_mean(word.text, charged)
                tell(word, f"{word.text} is not a revenue identifier of this form", hint)
    _refuse_a_tax_twice(scope, [node for node in body if isinstance(node, syntax.Tax)])


def _refuse_a_tax_twice(scope: Scope, taxes: list[syntax.Tax]) -> None:
    """Of those that always run. A run finds the rest."""
    for turn, node in enumerate(taxes):
        for earlier in taxes[:turn]:
            if earlier.name.casefold() == node.name.casefold() and _overlap(earlier, node):
                cause = f"line {earlier.line} puts {earlier.name} on some of these lines already"
                scope.source.refuse(node, cause, ONE_TAX_EACH)
                break


def _overlap(one: syntax.Tax, other: syntax.Tax) -> bool:
    first, second = ({word.text for word in each.on} for each in (one, other))
    if first and second:
        return not first.isdisjoint(second)
    return first | second != {TAX}


def _absurd(node: syntax.Tax, percent: Decimal) -> str | None:
    if 0 <= percent <= _PERCENT_MAX:
        return None
    return f"{node.name} is {plain(percent)[:40]} percent, but must be 0 to {_PERCENT_MAX}"
