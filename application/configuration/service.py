"""Checks, applies and exports master data and rules."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from functools import partial
from os import PathLike
from typing import Any, TextIO, TypeVar

from pydantic import ConfigDict, RootModel

from meterbook.application.batches.runner import BatchRunner
from meterbook.application.billing.review import note_changes, review_if_requested
from meterbook.application.commands.runner import CommandRunner
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.configuration import (
    consistency,
    currencies,
    integrity,
    pricing,
    rate_needs,
    recorded,
    supplies,
)
from meterbook.application.configuration.changes import FieldChange, changes
from meterbook.application.configuration.export import Sections, exported
from meterbook.application.configuration.files import (
    ConfigurationReader,
    ConfigurationWriter,
    Drafts,
    ListOptions,
    PublicHolidays,
)
from meterbook.application.configuration.proposal import Proposal
from meterbook.application.definitions.kinds import KINDS, define_built_ins
from meterbook.domain.errors import InputError
from meterbook.domain.pricing.price import PostProcessingPrice
from meterbook.domain.values.value import Value, checked

T = TypeVar("T")
Paths = str | PathLike[str] | Iterable[str | PathLike[str]]

_CHECKS = (
    integrity.check_references,
    integrity.check_cycles,
    integrity.check_aliases,
    consistency.check_installs,
    consistency.check_routes,
    consistency.check_zones,
    consistency.check_currencies,
    consistency.check_batch_codes,
    rate_needs.check_rate_needs,
    pricing.check_parameters,
    pricing.check_quantities,
    pricing.check_names,
    pricing.check_rivals,
    recorded.check_recorded_zones,
    recorded.check_relinked_zones,
    recorded.check_recorded_accounts,
    recorded.check_recorded_types,
)
_CAUTIONS = (
    consistency.warn_of_lacking_terms,
    consistency.warn_of_forgotten_devices,
    consistency.warn_of_undated_customers,
    consistency.warn_of_unknown_taxes,
    currencies.warn_of_unknown_currencies,
    supplies.warn_of_double_supply,
    supplies.warn_of_unbilled_fees,
    supplies.warn_of_unread_history,
)


class SectionChanges(Value):
    """The ids of one section's items."""

    section: str
    added: tuple[str, ...]
    changed: tuple[str, ...]
    unchanged: tuple[str, ...]


class ConfigReport(Value):
    applied: bool
    added: int
    changed: int
    unchanged: int
    sections: tuple[SectionChanges, ...]
    changes: tuple[FieldChange, ...]
    """Each field of the changed items that is changed or cleared."""
    warnings: tuple[str, ...]


class ConfigExport(RootModel[Sections]):
    """`root` holds each section's items."""

    model_config = ConfigDict(frozen=True)


class ConfigService:
    def __init__(
        self,
        commands: CommandRunner,
        scratch: Callable[[], AbstractContextManager[CommandRunner]],
        has_store: Callable[[], bool],
        read: ConfigurationReader,
        write: ConfigurationWriter,
        holidays: PublicHolidays,
        runner: BatchRunner,
    ) -> None:
        self._runner = runner
        self._commands, self._scratch, self._has_store = commands, scratch, has_store
        self._read, self._write, self._holidays = read, write, holidays

    def check(self, files: Paths, **options: Any) -> ConfigReport:
        """Say what `apply` would do, or raise InputError with every fault. Nothing is stored."""
        return self._check(self._drafts(files, options))

    def apply(self, files: Paths, **options: Any) -> ConfigReport:
        """Add or revise the items of YAML files and customer lists, all or none.

        `options` settle what a list leaves open, such as `timezone` and `date_order`.
        """
        drafts = self._drafts(files, options)
        if not self._has_store():
            self._check(drafts)
        report = self._commands.run("config apply", partial(self._apply, drafts))
        if bills := review_if_requested(self._commands, self._runner):
            said = (
                f"today's configuration would alter {len(bills):,} of the bills that stand. "
                "`billing outdated` lists them, and `billing rebill --outdated` bills them again."
            )
            return report.model_copy(update={"warnings": (*report.warnings, said)})
        return report

    def export(self, to: TextIO | None = None) -> ConfigExport:
        """Give the whole configuration, and write it as YAML if there is somewhere to."""
        sections = self._look(exported)
        if to is not None:
            to.write(self._write(sections))
        return ConfigExport.model_construct(sections)

    def _drafts(self, files: Paths, options: dict[str, Any]) -> Drafts:
        paths = [files] if isinstance(files, str | PathLike) else list(files)
        if not paths:
            raise InputError("name at least one configuration file")
        return self._read(paths, checked(ListOptions, **options))

    def _look(self, action: Callable[[UnitOfWork], T]) -> T:
        """Read the store without creating one."""
        if self._has_store():
            return self._commands.read(action)
        with self._scratch() as empty:
            return empty.read(action)

    def _check(self, drafts: Drafts) -> ConfigReport:
        return self._look(lambda work: _report(self._propose(drafts, work), drafts, applied=False))

    def _apply(self, drafts: Drafts, work: UnitOfWork) -> ConfigReport:
        proposal = self._propose(drafts, work)
        report = _report(proposal, drafts, applied=True)
        revised = [
            (old, item) for name, item in proposal.items.items() if (old := proposal.before(*name))
        ]
        added = [
            e for e in proposal.given(PostProcessingPrice) if not proposal.before(type(e), e.id)
        ]
        for item in proposal.items.values():
            work.config.define(item)
        note_changes(work, revised, added)
        define_built_ins(work)
        return report

    def _propose(self, drafts: Drafts, work: UnitOfWork) -> Proposal:
        proposal = Proposal(work, drafts, self._holidays)
        for check in _CHECKS:
            check(proposal)
        if faults := proposal.faults.in_order():
            raise InputError(*faults)
        for caution in _CAUTIONS:
            caution(proposal)
        return proposal


def _report(proposal: Proposal, drafts: Drafts, applied: bool) -> ConfigReport:
    sections = []
    fields: list[FieldChange] = []
    for section, kind in KINDS.items():
        ids: dict[str, list[str]] = {"added": [], "changed": [], "unchanged": []}
        for item in proposal.given(kind):
            before = proposal.before(kind, item.id)
            result = "unchanged" if before == item else "changed" if before else "added"
            ids[result].append(item.id)
            if before and result == "changed":
                fields += changes(section, before, item)
        if any(ids.values()):
            sections.append(SectionChanges(section=section, **ids))
    given = pricing.quantities_given(proposal) if drafts.unset else set()
    read = (text for text in drafts.warnings if drafts.unset.get(text) not in given)
    return ConfigReport(
        applied=applied,
        added=sum(len(each.added) for each in sections),
        changed=sum(len(each.changed) for each in sections),
        unchanged=sum(len(each.unchanged) for each in sections),
        sections=tuple(sections),
        changes=tuple(fields),
        warnings=(*read, *map(str, proposal.warnings.in_order())),
    )
