"""A compiled rate form."""

from collections.abc import Iterator
from decimal import DecimalException, localcontext
from functools import lru_cache

from meterbook.domain.errors import Fault, MeterbookError
from meterbook.domain.rating.compiler.checks import check
from meterbook.domain.rating.compiler.declarations import read_declarations
from meterbook.domain.rating.compiler.reports import collect_labels, final_rows
from meterbook.domain.rating.compiler.scope import Scope
from meterbook.domain.rating.compiler.statements import compile_body
from meterbook.domain.rating.compiler.survey import Survey
from meterbook.domain.rating.contract import Rating, RatingError, RatingInputs, Trial
from meterbook.domain.rating.determinants import USUAL
from meterbook.domain.rating.functions.registry import BUILT_IN, Registry
from meterbook.domain.rating.language.parser import parse
from meterbook.domain.rating.language.source import Source, in_order, printable
from meterbook.domain.rating.language.syntax import Reference
from meterbook.domain.rating.runtime.charges import SettlingError
from meterbook.domain.rating.runtime.run import Run
from meterbook.domain.rating.runtime.values import (
    EMPTY,
    AbortError,
    Array,
    Cell,
    Handle,
    Stem,
    shown,
)
from meterbook.domain.values.number import ARITHMETIC


class RateForm:
    """Immutable, so that one form can rate many bills at once."""

    def __init__(self, source: str, name: str, functions: Registry) -> None:
        text = Source(source, name)
        body = parse(text)
        declared = read_declarations(text, body)
        survey = Survey(body, functions)
        self._scope = Scope(text, functions, survey, declared.calendars, compile_body)
        collect_labels(self._scope)
        self._execute = self._scope.body(body)
        check(self._scope)
        text.stop_if_refused()

        self.name = name
        self.currency: str | None = declared.currency
        self.warnings: tuple[Fault, ...] = in_order(text.warnings)
        self.history_depth: int = self._scope.history_depth
        """How many earlier periods the form can read."""
        names = {node.key for node in survey.nodes if isinstance(node, Reference)}
        self.determinants = USUAL & names - survey.assigned.keys()
        """The usual determinants that it reads and never sets."""

    def rate(self, inputs: RatingInputs) -> Rating:
        """Work out a bill's lines. Raise RatingError if the form fails or says ABORT."""
        with localcontext(ARITHMETIC):
            return self._finish(Run(inputs, self._scope.calendars))

    def trial(self, inputs: RatingInputs, trace: bool = False) -> Trial:
        """Rate, and show the workings too."""
        with localcontext(ARITHMETIC):
            run = Run(inputs, self._scope.calendars)
            run.trace = [] if trace else None
            rating = self._finish(run)
            return Trial(
                rating=rating,
                values=dict(sorted(pair for item in run.cells.items() for pair in _scalars(*item))),
                report=(*run.report, *final_rows(self._scope, run)),
                trace=tuple(run.trace or ()),
            )

    def _finish(self, run: Run) -> Rating:
        currency = run.inputs.currency
        if self.currency not in (None, currency):
            cause = f"the form's prices are in {self.currency}, but the bill is in {currency}"
            raise RatingError(self.name, 1, cause)
        run.charges.labels.update(self._scope.labels)
        try:
            self._execute(run)
            total = run.cells.get(self._scope.survey.total, EMPTY).entry
            run.charges.scale(run.inputs.share, total)
            lines, amount = run.charges.settle(total, currency)
        except MeterbookError as error:
            line = error.line if isinstance(error, SettlingError) else run.line
            aborted = isinstance(error, AbortError)
            raise RatingError(self.name, line, printable(str(error)), aborted) from None
        except DecimalException:
            raise RatingError(self.name, run.line, "a number is too large to work with") from None
        except OverflowError:
            raise RatingError(self.name, run.line, "a date is outside the calendar") from None
        saved = tuple(run.saved.values())
        return Rating(lines=lines, total=amount, warnings=tuple(run.warnings), saved=saved)


def _scalars(name: str, cell: Cell) -> Iterator[tuple[str, str]]:
    if isinstance(cell.value, Stem):
        for tail, component in cell.value.items():
            yield from _scalars(f"{name}.{tail}", component)
    elif isinstance(cell.value, Array):
        for index, element in cell.value.items():
            yield from _scalars(f"{name}[{index}]", element)
    elif not isinstance(cell.value, Handle) and (text := shown(cell.value)) is not None:
        yield name, text


@lru_cache(maxsize=128)
def compile_form(source: str, name: str, functions: Registry = BUILT_IN) -> RateForm:
    """Check and compile a form. Raise InputError with every fault that can be found."""
    with localcontext(ARITHMETIC):
        return RateForm(source, name, functions)
