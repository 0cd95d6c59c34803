"""Master data: the recipients of usage, and how each of them is dealt with."""

from datetime import datetime, timedelta
from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from meterbook.domain.definition import Definition
from meterbook.domain.notice import HUB, WEBHOOK, Envelope
from meterbook.domain.values.callback import Callback
from meterbook.domain.values.effective import Effective
from meterbook.domain.values.identity import Key
from meterbook.domain.values.period import Period
from meterbook.domain.values.value import listed

Mode = Literal["online", "batch"]
Role = Literal["creation", "usage", "correction", "error", "bill", "threshold"]
BatchCode = Annotated[str, StringConstraints(pattern=r"^[A-Za-z][A-Za-z0-9_-]{0,39}$")]

BILLING = "billing"
"""The recipient that is always there: Meterbook's own billing, which needs no notices."""


class ProcessingMethod(Effective):
    """For `creation`, that transactions may be made. For other roles, how notices travel."""

    role: Role
    online: Key | None = None
    """The name of a transport."""
    batch: BatchCode | None = None
    defer_calculation: bool = False
    automatic_retry: bool = True
    mode: Mode = "online"
    """These last three are what a cycle's transactions get."""

    @model_validator(mode="after")
    def _fits_its_role(self) -> Self:
        if (self.role == "creation") == bool(self.online or self.batch):
            raise ValueError(
                "every role but creation needs online, batch or both; creation takes neither"
            )
        if self.online == HUB:
            raise ValueError(f"the transport {HUB} is for TMF635's listeners. Use {WEBHOOK}.")
        return self

    def envelope(
        self,
        kind: str,
        subject: str,
        version: int,
        recipient: str,
        at: datetime,
        asked: Mode = "online",
    ) -> Envelope:
        is_online = self.mode_for(asked) == "online"
        return Envelope(
            type=kind,
            subject=subject,
            sequence=version,
            recipient=recipient,
            transport=self.online if is_online else None,
            batch=None if is_online else (self.batch or "").upper(),
            queued=at,
        )

    def mode_for(self, asked: Mode) -> Mode:
        return "batch" if self.batch and (asked == "batch" or not self.online) else "online"


class ServiceProvider(Definition):
    KIND = "service_provider"

    name: str | None = None
    webhook: Callback | None = None
    """Where the notices of its methods with `online: webhook` are posted."""
    processing_methods: Annotated[
        tuple[ProcessingMethod, ...], Field(max_length=200), listed("role")
    ] = ()

    @model_validator(mode="after")
    def _one_at_a_time(self) -> Self:
        for index, method in enumerate(self.processing_methods):
            if any(
                m.role == method.role and m.overlaps(method)
                for m in self.processing_methods[:index]
            ):
                raise ValueError(f"two methods for the role {method.role} are in force at once")
            if method.online == WEBHOOK and not self.webhook:
                raise ValueError(
                    f"the role {method.role} goes by webhook, so give webhook, its address"
                )
        return self

    def method(self, role: Role, moment: datetime, zone: str) -> ProcessingMethod | None:
        now = Period(start=moment, end=moment + timedelta(seconds=1))
        methods = (each for each in self.processing_methods if each.role == role)
        return next((each for each in methods if each.within(now, zone)), None)
