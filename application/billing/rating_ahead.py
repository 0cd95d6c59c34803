"""Rates charges ahead of billing, and keeps what their rate forms read, for replay."""

from collections.abc import Sequence
from decimal import Decimal
from functools import partial
from typing import Any

from meterbook.application.commands.inputs import Recording, Replaying
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.rating.context import StoreContext
from meterbook.domain.billing.agreement import ServiceAgreement
from meterbook.domain.billing.charge_rating import ChargeRater
from meterbook.domain.billing.particulars import Particulars, Workings
from meterbook.domain.engine import VERSION
from meterbook.domain.errors import InputError, RefusedError
from meterbook.domain.metering.inputs import definition
from meterbook.domain.rating.contract import Line, RatingError
from meterbook.domain.values.identity import digest
from meterbook.domain.values.number import plain, trimmed


class RatingAhead:
    def __init__(self, work: UnitOfWork, recorded: Workings | None = None) -> None:
        """With `recorded`, it reads what was read then."""
        self._work, self._recorded = work, recorded
        self._versions: dict[str, int] = {}
        self._answers: dict[str, Any] = {}

    def take_workings(self) -> Workings | None:
        """What has been read since this was last asked."""
        if not self._versions:
            return None
        found = Workings(inputs=self._versions, answers=self._answers, engine=VERSION)
        self._versions, self._answers = {}, {}
        return found

    def __call__(
        self, charge: Particulars, currency: str, rounded_to: Decimal | None = None
    ) -> Sequence[Line]:
        values = sorted(f"{e.name}={plain(trimmed(e.value))}" for e in charge.quantities)
        key = digest(charge.account, charge.agreement, charge.rate, charge.period.seconds, values)
        if recorded := self._recorded:
            inputs: Recording = Replaying(self._work, recorded.inputs, recorded.answers.get(key))
            inputs.engine = recorded.engine
        else:
            inputs = Recording(self._work)
            inputs.answers = self._answers.get(key, {})
        day = None if recorded else self._work.today
        try:
            has_agreement = charge.rate and charge.agreement
            agreement = (
                definition(inputs, ServiceAgreement, charge.agreement) if has_agreement else None
            )
            contexts = partial(StoreContext, lambda: inputs, day)
            with inputs.rules():
                return ChargeRater(inputs, contexts, agreement, currency, rounded_to).lines(charge)
        except (RatingError, InputError) as error:
            raise RefusedError(str(error)) from None
        finally:
            if not recorded:
                self._versions |= inputs.versions
                self._answers |= {key: inputs.answers} if inputs.answers else {}
