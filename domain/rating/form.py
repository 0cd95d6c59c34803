"""A compiled rate form."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from decimal import Decimal, DecimalException, localcontext
from functools import lru_cache

from meterbook.domain.errors import Fault, InputError, MeterbookError, RefusedError, StoreError
from meterbook.domain.rating.compiler.checks import check
from meterbook.domain.rating.compiler.declarations import read_declarations
from meterbook.domain.rating.compiler.includes import reference_in
from meterbook.domain.rating.compiler.line_declarations import (
    check_line_declarations,
    described_taxes,
    run_the_rest,
)
from meterbook.domain.rating.compiler.needs import unmet_needs
from meterbook.domain.rating.compiler.reports import collect_labels, final_rows
from meterbook.domain.rating.compiler.scope import Scope
from meterbook.domain.rating.compiler.statements import compile_body
from meterbook.domain.rating.contract import (
    HISTORY_PERIODS_MAX,
    CannotSpreadError,
    Line,
    Rating,
    RatingError,
    RatingInputs,
    RiderLine,
    Spread,
    TraceStep,
    Trial,
)
from meterbook.domain.rating.determinants import LENGTHS, OF_THE_PERIOD, USUAL
from meterbook.domain.rating.functions.host import host_function
from meterbook.domain.rating.functions.registry import BUILT_IN
from meterbook.domain.rating.language.parser import parse
from meterbook.domain.rating.language.source import Source, in_order, printable
from meterbook.domain.rating.language.survey import Survey
from meterbook.domain.rating.language.syntax import (
    Assignment,
    Block,
    Body,
    Include,
    Reference,
    walk,
)
from meterbook.domain.rating.limits import RIDERS_MAX, STEPS_MAX, TRIAL_CHARACTERS_MAX
from meterbook.domain.rating.runtime.calendars import declared_schedule
from meterbook.domain.rating.runtime.charges import SettlingError
from meterbook.domain.rating.runtime.given import GIVEN
from meterbook.domain.rating.runtime.marks import marked
from meterbook.domain.rating.runtime.periods import facts_of
from meterbook.domain.rating.runtime.postings import settled
from meterbook.domain.rating.runtime.revenue import RevenueEntry
from meterbook.domain.rating.runtime.riders import Rider, UnlinkedError, find_rider
from meterbook.domain.rating.runtime.rounding import RoundedOnce, Rounding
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
from meterbook.domain.values.money import minor_unit
from meterbook.domain.values.number import ARITHMETIC, ONE, ZERO
from meterbook.domain.values.time_of_use import TimeOfUseMap

_OWN_PRORATION = frozenset(("RSPRORATE", "RS_EFFECTIVE_START", "RS_EFFECTIVE_STOP"))
"""A form that uses one of these is not scaled to the part of the period that its rate has."""
_BY_OWN_DATES = re.compile(
    r"^MVLOAD|^INTD.*(DATES|HIST|CUT|ACTUAL|VERSION|OPEN|COUNT|SUBSET|HANDLE)"
)
"""Functions that count intervals, or that load other times than the period's."""
_CAUSES = {
    DecimalException: "a number is too large to work with",
    OverflowError: "a date is outside the calendar",
    RecursionError: "riders and statements are nested too deeply",
}
_SHOWN_MAX = 240
_CUT_TO = 48
_TOKEN_STEPS = 8
"""What it costs to compile one token."""


class RateForm:
    """Immutable, so that one form can rate many bills at once.

    It is compiled together with its riders, which depend on the day and the account. So a form
    that names any first has to be `linked`, which gives another form.
    """

    def __init__(self, source: str, name: str, riders: tuple[Rider, ...] = ()) -> None:
        self._text, self.name, self._riders = source, name, riders
        text = Source(source, name)
        self._body = body = parse(text)
        bodies = _parsed(text, riders)
        whole = (*body, *(node for each in bodies.values() for node in each))
        self._declared = read_declarations(text, whole)
        functions = BUILT_IN.extended(*map(host_function, self._declared.functions))
        survey = Survey(whole)
        self.rounding = self._declared.rounding
        rounds_lines = self.rounding is Rounding.LINES
        self._scope = scope = Scope(text, functions, survey, compile_body, rounds_lines)
        collect_labels(scope)
        self._execute = scope.body(body)
        scope.is_in_rider = True
        compiled = {key: scope.body(each) for key, each in bodies.items()}
        scope.riders |= {r.reference: (r.name, compiled[r.name, r.source]) for r in riders}
        includes = [node for node in survey.nodes if isinstance(node, Include)]
        self.unlinked = {
            reference: node
            for node in sorted(includes, key=lambda node: node.keyword != "CALL")
            if (reference := reference_in(node)) not in scope.riders
        }
        """The forms that it names and lacks. None stands for names that only a run can tell."""
        check(scope, is_whole=not self.unlinked)
        if scope.line_declarations:
            check_line_declarations(scope, body, is_whole=not self.unlinked)
        text.stop_if_refused()

        self.currency: str | None = self._declared.currency
        self.warnings: tuple[Fault, ...] = in_order(text.warnings)
        is_open = None in self.unlinked or "RUNRATE" in survey.called
        self.history_depth: int = HISTORY_PERIODS_MAX if is_open else scope.history_depth
        """How many earlier periods the form can read."""
        names = {node.key for node in survey.nodes if isinstance(node, Reference)}
        self.unset = frozenset(
            filter(str.isidentifier, names - survey.assigned.keys() - survey.revenue)
        )
        """The plain identifiers that it reads and never sets."""
        self.determinants = USUAL & names - survey.assigned.keys()
        """The usual determinants that it reads and never sets."""
        self.prorates_itself = not _OWN_PRORATION.isdisjoint(names | survey.called)
        self.reads_length = not names.isdisjoint(LENGTHS)
        self.reads_usage = not self.unset <= {*OF_THE_PERIOD, *GIVEN, "RATE_CODE"}
        self.has_limits = bool(survey.called & {"MIN", "MAX"}) or any(
            isinstance(node, Block) or (isinstance(node, Assignment) and node.positive)
            for node in survey.nodes
        )
        """Whether it may have tiers or allowances."""
        self.knows_proration = "PRORATION" in names
        self.reads_final_bill = "FINAL_BILL" in names
        self._reads_rates_dates = not names.isdisjoint(_OWN_PRORATION)
        self._reads_edges = self._reads_rates_dates or {"BILL_START", "BILL_STOP"} <= names
        self._counts_days = "DAYDIFF" in survey.called
        self.runs_others = "RUNRATE" in survey.called
        self._can_spread = not any(map(_BY_OWN_DATES.search, survey.called))

    @property
    def time_of_use(self) -> TimeOfUseMap | None:
        """The first schedule that it declares."""
        declared = self._declared.calendars
        return next((declared_schedule(declared, name, None).map for name in declared.bands), None)

    @property
    def taxes(self) -> tuple[str, ...]:
        """Each TAX that it and its riders declare, in words."""
        return tuple(described_taxes(self._scope, self._body))

    def linked(self, inputs: RatingInputs) -> "RateForm":
        """With every rider that it names. Raise InputError if one that it includes is lacking."""
        found: list[Rider] = []
        for reference, node in self.unlinked.items():
            try:
                found += [] if reference is None else [find_rider(reference, inputs)]
            except RefusedError as error:
                if node.keyword != "CALL":  # A CALL fails only if it is reached.
                    raise InputError(self._scope.source.fault(node, str(error))) from None
        return self._with(*self._with_nested(found, inputs)).linked(inputs) if found else self

    def check(self, inputs: RatingInputs) -> "RateForm":
        """The linked form. Raise InputError for all that it names and the configuration lacks."""
        form = self.linked(inputs)
        with localcontext(ARITHMETIC):
            faults = list(unmet_needs(form._scope, form._new_run(inputs)))
        for reference, node in form.unlinked.items():
            try:
                if reference is not None:
                    find_rider(reference, inputs)
            except RefusedError as error:
                faults.append(form._scope.source.fault(node, str(error)))
        if faults:
            raise InputError(*in_order(faults))
        return form

    def rate(self, inputs: RatingInputs) -> Rating:
        """Work out a bill's lines. Raise RatingError if the form fails or says ABORT."""
        return self._run(inputs)[2]

    def trial(self, inputs: RatingInputs, trace: bool = False) -> Trial:
        """Rate, and show the workings too."""
        form, run, rating = self._run(inputs, trace)
        steps, traced, kept = [], _cutter(), _cutter()
        for line, identifier, value in run.trace or ():
            name, number = form._scope.source.locate(line)
            rider = name if number != line else None
            steps.append(
                TraceStep(
                    source_line=number,
                    rider=rider,
                    identifier=identifier,
                    value=value and traced(value),
                )
            )
        with localcontext(ARITHMETIC):
            pairs = sorted(pair for item in run.cells.items() for pair in _scalars(*item))
        values = {name: kept(text) for name, text in pairs}
        return Trial(rating=rating, values=values, trace=tuple(steps))

    def _with_nested(self, riders: list[Rider], inputs: RatingInputs) -> list[Rider]:
        """With those that they name in turn, so that the form is compiled once for all depths."""
        known = {*self._scope.riders, *self.unlinked}
        text, parsed = Source("", self.name), set[tuple[str, str]]()
        text.tokens = self._scope.source.tokens
        parsed.update((each.name, each.source) for each in self._riders)
        for rider in riders:  # It grows meanwhile.
            if (rider.name, rider.source) in parsed or len(riders) > 3 * RIDERS_MAX:
                continue
            parsed.add((rider.name, rider.source))
            for node in walk(*_parsed(text, (rider,))[rider.name, rider.source]):
                if isinstance(node, Include) and (name := reference_in(node)) and name not in known:
                    known.add(name)
                    with suppress(RefusedError):  # Linking says so, at its place.
                        riders.append(find_rider(name, inputs))
        return riders

    def _with(self, *riders: Rider) -> "RateForm":
        every = (*self._riders, *riders)
        if (
            len({(each.name, each.source) for each in every}) > RIDERS_MAX
            or len(every) > 3 * RIDERS_MAX
        ):
            cause = f"the form has over {RIDERS_MAX} riders and contracts"
            raise InputError(Fault(cause, self.name, 1))
        return compile_form(self._text, self.name, every)

    def _new_run(self, inputs: RatingInputs) -> Run:
        return Run(inputs, self._declared.calendars, self._scope.survey, GIVEN)

    def _run(
        self, inputs: RatingInputs, trace: bool = False, outer: Run | None = None
    ) -> tuple["RateForm", Run, Rating]:
        form = self.linked(inputs) if self.unlinked else self
        wasted = 0
        while True:
            run = form._new_run(inputs)
            run.trace, run.start_form = [] if trace else None, _start_within
            if outer:
                run.steps_left, run.depth = outer.steps_left, outer.depth + 1
                run.turns, run.part_start = outer.turns.copy(), outer.part_start
            allowed = run.steps_left
            try:
                with localcontext(ARITHMETIC):
                    return form, run, form._finish(run)
            except UnlinkedError as unlinked:
                cost = allowed - run.steps_left + form._scope.source.tokens * _TOKEN_STEPS
                if outer:
                    outer.spend(cost)
                if (wasted := wasted + cost) > STEPS_MAX:
                    cause = (
                        f"the form starts again for each name that CALL works out, and that took "
                        f"over {STEPS_MAX:,} steps. Write the names out, or CALL earlier."
                    )
                    raise form._failure(run.line, cause) from None
                form = form._with(unlinked.rider).linked(inputs)

    def _finish(self, run: Run) -> Rating:
        currency = run.inputs.currency
        if self.currency not in (None, currency):
            cause = f"the form's prices are in {self.currency}, but the bill is in {currency}"
            raise RatingError(self.name, 1, cause)
        if run.inputs.spread:
            self._spread_out(run, run.inputs.spread)
        run.charges.labels.update(self._scope.labels)
        share = ONE if self.prorates_itself else run.inputs.rates_share
        if run.inputs.spread:
            share *= run.inputs.share
        run.charges.share, run.charges.unit = share, run.inputs.rounded_to or minor_unit(currency)
        try:
            self._execute(run)
            total = run.cells.get(self._scope.survey.total, EMPTY).entry
            lines, amount = self._settle(run, total)
            effects = tuple(settled(run, share, total, amount)) if run.effects else ()
            report = (*run.report, *final_rows(self._scope, run))
        except RatingError:
            raise
        except MeterbookError as error:
            if isinstance(error, StoreError):
                raise
            line = error.line if isinstance(error, SettlingError) else run.line
            raise self._failure(line, str(error), isinstance(error, AbortError)) from None
        except (DecimalException, OverflowError, RecursionError) as error:
            cause = next(text for kind, text in _CAUSES.items() if isinstance(error, kind))
            raise self._failure(run.line, cause) from None
        return Rating(
            lines=tuple(map(self._located, lines)) if self._riders else lines,
            total=amount,
            warnings=tuple(run.warnings | run.unknown_past),
            saved=tuple(run.saved.values()),
            effects=effects,
            title=run.title,
            report=report,
        )

    def _settle(self, run: Run, total: RevenueEntry | None) -> tuple[tuple[Line, ...], Decimal]:
        inputs, charges = run.inputs, run.charges
        charges.scale(total)
        if inputs.spread:
            charges.clear_last_digits(total)
        once = None
        if self.rounding is Rounding.TOTAL:
            before = ZERO if run.depth else inputs.stated_before
            once = RoundedOnce(self._declared.rounding_line, before)
        lines, amount = charges.settle(total, once)
        if once and not run.depth:
            inputs.findings.stated_total = charges.stated
        if self._scope.line_declarations:
            run_the_rest(self._scope, self._body, run)
            lines = marked(run, lines)
        return lines, amount

    def _spread_out(self, run: Run, spread: Spread) -> None:
        """A form that counts the days between its edges gets those of the whole period."""
        if not self._can_spread:
            raise CannotSpreadError
        if self._reads_edges and spread.billed != spread.whole:
            if not self._counts_days or (self._reads_rates_dates and run.inputs.part):
                raise CannotSpreadError
            whole = facts_of(spread.whole, run.inputs.zone).cells
            run.cells |= {edge: whole[edge] for edge in ("BILL_START", "BILL_STOP")}

    def _failure(self, line: int, cause: str, aborted: bool = False) -> RatingError:
        return RatingError(*self._scope.source.locate(line), printable(cause), aborted)

    def _located(self, line: Line) -> Line:
        source = self._scope.source
        name, number = source.locate(line.source_line)
        if number == line.source_line:
            return line
        rider = RiderLine(form=name, text=source.text_of(line.source_line).strip()[:_SHOWN_MAX])
        return line.model_copy(update={"source_line": number, "rider": rider})


def _parsed(text: Source, riders: tuple[Rider, ...]) -> dict[tuple[str, str], Body]:
    bodies: dict[tuple[str, str], Body] = {}
    for name, source in dict.fromkeys((each.name, each.source) for each in riders):
        text.add(source, name)
        bodies[name, source] = parse(text) if source else ()
    return bodies


def _start_within(outer: Run, rider: Rider, inputs: RatingInputs) -> None:
    """Run a form of its own for RUNRATE. Its effects count, and its lines do not."""
    _, run, rating = compile_form(rider.source, rider.name)._run(inputs, outer=outer)
    outer.steps_left, outer.turns = run.steps_left, run.turns
    outer.warnings |= dict.fromkeys(rating.warnings)
    for effect in rating.effects:
        outer.cause(effect)


def _cutter() -> Callable[[str], str]:
    """A run can hold one long text under many names at little cost, but not print it so often."""
    left = TRIAL_CHARACTERS_MAX

    def cut(text: str) -> str:
        nonlocal left
        left -= len(text)
        return text if left >= 0 or len(text) <= _CUT_TO else f"{text[:_CUT_TO]}..."

    return cut


def _scalars(name: str, cell: Cell) -> Iterator[tuple[str, str]]:
    if isinstance(cell.value, Stem):
        for tail, component in cell.value.items():
            yield from _scalars(f"{name}.{tail}", component)
    elif isinstance(cell.value, Array):
        for index, element in cell.value.items():
            yield from _scalars(f"{name}[{index}]", element)
    elif not isinstance(cell.value, Handle) and (text := shown(cell.value)) is not None:
        yield name, text


@lru_cache(maxsize=256)
def compile_form(source: str, name: str, riders: tuple[Rider, ...] = ()) -> RateForm:
    """Check and compile a form. Raise InputError with every fault that can be found."""
    with localcontext(ARITHMETIC):
        return RateForm(source, name, riders)
