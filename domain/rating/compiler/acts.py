"""Compiles the statements that act on the ledger, on processes and on the host's objects."""

from meterbook.domain.rating.compiler.expressions import expression, member, reader
from meterbook.domain.rating.compiler.scope import Execute, Scope
from meterbook.domain.rating.language import syntax
from meterbook.domain.rating.runtime import postings, processes
from meterbook.domain.rating.runtime.run import Run
from meterbook.domain.rating.runtime.values import to_stem


def act(scope: Scope, node: syntax.Act) -> Execute:
    read, keyword = reader(scope, node.subject), node.keyword

    def execute(run: Run) -> None:
        stem = to_stem(read(run).value, keyword)
        if keyword.startswith("POST"):
            postings.post(run, keyword, stem)
        elif keyword.startswith("PROCESS"):
            processes.step(run, keyword, stem)
        else:
            postings.cancel(run, stem)

    return execute


def member_statement(scope: Scope, node: syntax.MemberStatement) -> Execute:
    evaluate = member(scope, node.member, expression(scope, node.value) if node.value else None)

    def execute(run: Run) -> None:
        evaluate(run)

    return execute
