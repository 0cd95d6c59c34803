"""Finds what would fail in a run, and warns of what is allowed but probably not meant."""

import re

from meterbook.domain.rating.compiler.assignments import only_adds_up
from meterbook.domain.rating.compiler.expressions import BARE_FUNCTIONS
from meterbook.domain.rating.compiler.scope import Scope
from meterbook.domain.rating.contract import BILL_TOTAL
from meterbook.domain.rating.determinants import OF_THE_PERIOD
from meterbook.domain.rating.language import syntax
from meterbook.domain.rating.language.source import did_you_mean
from meterbook.domain.rating.language.survey import CHOOSERS
from meterbook.domain.rating.language.syntax import Call, Reference
from meterbook.domain.rating.runtime.given import GIVEN
from meterbook.domain.rating.runtime.intervals.figures import is_attribute, unknown_attribute

_GIVEN = {*OF_THE_PERIOD, *GIVEN, *BARE_FUNCTIONS, BILL_TOTAL, "RATE_CODE", "AUXILIARY_DEMAND"}
_GIVEN |= {"NULL", "COMMIT", "ROLLBACK"}
_LOADED_TERMS = ("CONT_", "GRUP_", "ITEM_", "IPRD_", "DTLS_")
_RETURNED_TAILS = ("UID", "UIDTRANSACTION", "TRANSACTIONNO", "TRANSACTIONTIME")
_HINTS_MAX = 20
"""Looking for a near name is slow in a form with thousands of them."""
_BAND = re.compile("KWH_(EXPORT_)?([PT][0-9]|DAY|NIGHT|SHOULDER|([A-Z]+_)*PEAK)")
"""A meter file may give these. If it has other bands, the bill is held."""


NEVER_SET = "is never set, so it has no value"


def check(scope: Scope, is_whole: bool) -> None:
    """A form is not whole while it lacks its riders, which may set any identifier."""
    for role, text, node in scope.needs:
        if role == "attribute" and not is_attribute(text.strip().upper()):
            scope.source.refuse(node, unknown_attribute(text.strip().upper()))
    if is_whole:
        _warn_of_unset(scope)
    _warn_of_stray_lines(scope)
    _warn_of_multiplied_lines(scope)


def _warn_of_unset(scope: Scope) -> None:
    survey = scope.survey
    loads_terms = any(name.endswith("TERMALL") for name in survey.called)
    known = {*survey.assigned, *survey.charged, *survey.determinants, *survey.saved, *_GIVEN}
    stems = {key.partition(".")[0] for key in known}
    asked = {
        node.arguments[0]
        for node in survey.nodes
        if isinstance(node, Call) and node.name == "HASVALUE" and node.arguments
    }
    asked |= {node.subject for node in survey.nodes if isinstance(node, syntax.NoValue)}
    guarded = {node.key for node in asked if isinstance(node, Reference)}
    warned: set[str] = set()
    for node in survey.nodes:
        if not isinstance(node, Reference) or node.key in warned or node.key in guarded:
            continue
        if node in scope.bare_names or node.tail in _RETURNED_TAILS:
            continue
        if _BAND.fullmatch(node.key):
            continue
        if loads_terms and node.name.lstrip("#").startswith(_LOADED_TERMS):
            continue
        if node.key in known or node.name in known or (not node.tail and node.name in stems):
            continue
        warned.add(node.key)
        hint = did_you_mean(node.key, known) if len(warned) <= _HINTS_MAX else ""
        scope.source.warn(node, f"{node.key} {NEVER_SET}", hint)


def _warn_of_stray_lines(scope: Scope) -> None:
    """Revenue that is only compared or subtracted still has its line, which the total must undo."""
    survey = scope.survey
    listings = (node for node in survey.nodes if isinstance(node, syntax.Listing))
    removed = {reference.key for node in listings for reference in node.references}
    lines = survey.revenue - survey.prices - removed - {survey.total}
    fixed = {
        key
        for key in lines - survey.sized
        if not all(only_adds_up(one, survey.money) for one in survey.assigned.get(key, ()))
    }
    for node in syntax.walk(*survey.assigned.get(survey.total, ())):
        if isinstance(node, Call) and node.name in CHOOSERS:
            for one in node.arguments:
                if isinstance(one, Reference) and one.key in fixed:
                    cause = f"{one.key} is a line of the bill even when it is not chosen"
                    scope.source.warn(one, cause, "IGNORE it, or name it without the $.")
        elif isinstance(node, syntax.Sum):
            for added, one in node.signed():
                if not added and isinstance(one, Reference) and one.key in lines:
                    cause = f"{one.key} is subtracted here, but its own line adds to the bill"
                    scope.source.warn(one, cause, "Make it negative, and add it.")


def _warn_of_multiplied_lines(scope: Scope) -> None:
    """Of two revenue identifiers in a product one must be a price, which should have no line."""
    survey = scope.survey
    for node in survey.nodes:
        if isinstance(node, syntax.Product):
            lines = [key for key in survey.revenue_factors(node) if key not in survey.prices]
            if len(lines) > 1:
                cause = f"{lines[0]} and {lines[1]} are multiplied, but each is a line of the bill"
                scope.source.warn(node, cause, "Name the price without the $.")
