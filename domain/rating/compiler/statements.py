"""Compiles a list of statements. A new kind of statement gets a row in the table here."""

from collections.abc import Callable
from typing import Any

from meterbook.domain.rating.compiler import (
    acts,
    assignments,
    control,
    includes,
    line_declarations,
    loops,
    reports,
    revenue,
    saves,
    xml_statements,
)
from meterbook.domain.rating.compiler.expressions import nothing
from meterbook.domain.rating.compiler.scope import Execute, Flow, Scope
from meterbook.domain.rating.functions.environment import PROFILE
from meterbook.domain.rating.language import syntax
from meterbook.domain.rating.runtime.run import Run

_COMPILERS: dict[type[syntax.Statement], Callable[[Scope, Any], Execute]] = {
    syntax.Assignment: assignments.assignment,
    syntax.Branch: control.branch,
    syntax.Select: control.select,
    syntax.Loop: loops.loop,
    syntax.NoValue: control.no_value,
    syntax.Jump: control.jump,
    syntax.Message: control.message,
    syntax.All: revenue.all_statement,
    syntax.Block: revenue.block,
    syntax.Label: reports.label,
    syntax.Report: reports.report,
    syntax.Listing: reports.listing,
    syntax.Save: saves.save,
    syntax.Store: saves.store,
    syntax.Act: acts.act,
    syntax.MemberStatement: acts.member_statement,
    syntax.Include: includes.include,
    syntax.Section: includes.section,
    syntax.Tax: line_declarations.tax,
    syntax.InvoiceSection: line_declarations.invoice_section,
    syntax.Options: xml_statements.options,
    syntax.XmlElement: xml_statements.xml_element,
    syntax.XmlOperation: xml_statements.xml_operation,
    syntax.Identifiers: lambda _scope, _node: nothing,
    syntax.Declaration: lambda _scope, _node: nothing,
}


def compile_body(scope: Scope, body: syntax.Body) -> Execute:
    compiled = [(node, _COMPILERS[type(node)](scope, node)) for node in body]
    statements = [(node.line, _steps(node), one) for node, one in compiled if one is not nothing]

    if not statements:
        return nothing
    if "SAVE_PROFILE" in scope.survey.called:
        statements = [(line, n, _counted(scope, line, one)) for line, n, one in statements]

    def execute(run: Run) -> Flow | None:
        for run.line, steps, statement in statements:
            run.sources = {}
            run.steps_left -= steps
            if run.steps_left < 0:
                run.spend(0)
            if flow := statement(run):
                return flow
        return None

    return execute


def _counted(scope: Scope, line: int, statement: Execute) -> Execute:
    place = scope.source.locate(line)

    def execute(run: Run) -> Flow | None:
        before, cost = run.steps_left, run.kept.setdefault(PROFILE, {}).setdefault(place, [0, 0])
        cost[0] += 1
        flow = statement(run)
        cost[1] += before - run.steps_left
        return flow

    return execute


def _steps(node: syntax.Node) -> int:
    """The size of a statement, without the statements that it holds."""
    own = (child for child in syntax.children(node) if not isinstance(child, syntax.Statement))
    return 1 + sum(map(_steps, own))
