"""The spots at which a host plugs in its own Python."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Any, Literal, overload

from pydantic import Field, TypeAdapter

from meterbook.application.ports.webhooks import Webhooks
from meterbook.domain.errors import InputError, MeterbookError, RefusedError
from meterbook.domain.feeds.hook_points import (
    ChargeHookPoint,
    ChargeQuestion,
    HookPoint,
    LegHookPoint,
    LegQuestion,
    PriceQuestion,
)
from meterbook.domain.notice import HUB, WEBHOOK
from meterbook.domain.usage.question import UsageQuestion
from meterbook.domain.values.identity import Code
from meterbook.domain.values.number import decimal, plain
from meterbook.domain.values.value import Value

_THE_ONE = ""


def _texts(answer: Mapping[str, object]) -> dict[str, str]:
    return {str(name): str(value) for name, value in answer.items()}


def _quantities(answer: Mapping[str, Decimal | int | str]) -> dict[str, Decimal]:
    checked = TypeAdapter(dict[Code, Annotated[Decimal, Field(max_digits=21, decimal_places=6)]])
    return checked.validate_python({name: decimal(value, name) for name, value in answer.items()})


_FEED_ANSWERS: Mapping[HookPoint, Callable[[Any], Any]] = {
    "after_derivation": _texts,
    "after_pricing": str,
    "before_rating": _quantities,
    "after_rating": _texts,
    "before_charge_rating": _quantities,
    "after_charge": _texts,
    "after_identification": bool,
    "before_rollback": bool,
    "before_disaggregation": bool,
    "before_cancellation": bool,
}


class Hooks:
    """One book's hooks. A hook that raises fails only the item that it was asked about."""

    def __init__(self, webhooks: Webhooks) -> None:
        self.webhooks = webhooks
        self.registered: dict[tuple[str, str], Callable[[Any], Any]] = {}

    def has(self, kind: str, name: str = _THE_ONE) -> bool:
        return (kind, name) in self.registered

    @property
    def are_the_hosts(self) -> bool:
        """Whether any runs in the course of a calculation."""
        return any(kind not in ("transport", "file_reader") for kind, _ in self.registered)

    def answer(self, kind: str, name: str, question: Any) -> Any:
        label = " ".join(filter(None, ("the", kind.replace("_", " "), "hook", name)))
        if not self.has(kind, name):
            raise RefusedError(f"{label} is not registered")
        try:
            return self.registered[kind, name](question)
        except Exception as error:
            if isinstance(error, MeterbookError):
                raise RefusedError(f"{label} failed: {error}") from error
            raise RefusedError(f"{label} failed: {error!r}") from error


class HookService:
    """Registers hooks. Those that a calculation asks have their answers recorded with it."""

    def __init__(self, hooks: Hooks) -> None:
        self._registered = hooks.registered

    def eligibility(self, name: str, hook: Callable[[UsageQuestion], bool]) -> None:
        """A criterion for usage rules, which name it as `when: {hook: NAME}`."""
        self._registered["eligibility", name] = lambda question: bool(hook(question))

    def usage_rule(
        self, name: str, hook: Callable[[UsageQuestion], Mapping[str, Decimal | int | str]]
    ) -> None:
        """A rule of the type `hook`. It gives determinants by name."""
        code: TypeAdapter[str] = TypeAdapter(Code)
        self._registered["usage_rule", name] = lambda question: {
            code.validate_python(key): plain(decimal(value, key))
            for key, value in hook(question).items()
        }

    def approval(self, hook: Callable[[UsageQuestion], bool]) -> None:
        """Says whether a result needs approval though its subscription does not ask for it."""
        self._registered["approval", _THE_ONE] = lambda question: bool(hook(question))

    def resolve_subscription(self, hook: Callable[[str], str | None]) -> None:
        """Finds the subscription for an external id that no subscription has."""
        self._registered["resolve_subscription", _THE_ONE] = hook

    def validate_request(self, hook: Callable[[UsageQuestion], str | None]) -> None:
        """Gives the reason, if there is one, for a seeder or a cycle route to go to error."""
        self._registered["validate_request", _THE_ONE] = hook

    def function(self, name: str, hook: Callable[..., Any]) -> None:
        """A function for rate forms that declare it, or for USEREXIT as "library.name"."""
        self._registered["function", name.upper()] = lambda arguments: hook(*arguments)

    def procedure(self, name: str, hook: Callable[..., Any]) -> None:
        """What CALLSTOREDPROC calls. It gives a tuple where there are several outputs."""
        self._registered["procedure", name.upper()] = lambda arguments: hook(*arguments)

    def object(self, name: str, make: Callable[[], Any]) -> None:
        """What CREATEOBJECT makes. A rate form can use all its public members."""
        self._registered["object", name.upper()] = lambda _: make()

    @overload
    def feeds(
        self,
        spot: Literal["after_pricing"],
        hook: Callable[[PriceQuestion], str | None],
        *,
        division: str | None = None,
    ) -> None: ...

    @overload
    def feeds(
        self,
        spot: ChargeHookPoint,
        hook: Callable[[ChargeQuestion], Mapping[str, Any] | None],
        *,
        division: str | None = None,
    ) -> None: ...

    @overload
    def feeds(
        self, spot: LegHookPoint, hook: Callable[[LegQuestion], Any], *, division: str | None = None
    ) -> None: ...

    def feeds(
        self, spot: HookPoint, hook: Callable[[Any], Any], *, division: str | None = None
    ) -> None:
        """An algorithm spot of the feed batches: for one division, or for all that have none."""
        if spot not in _FEED_ANSWERS:
            raise InputError(f"there is no spot {spot!r}. There are: {', '.join(_FEED_ANSWERS)}")
        read = _FEED_ANSWERS[spot]
        self._registered[spot, division or _THE_ONE] = lambda question: (
            None if (answer := hook(question)) is None else read(answer)
        )

    def transport(self, name: str, hook: Callable[[dict[str, Any]], Any]) -> None:
        """Delivers the notices of methods with `online: NAME`. It raises to have one sent again.

        Those named "email", "report" and "autopayment" take what rate forms send.
        """
        if name in ("", WEBHOOK, HUB):
            raise InputError(f"a transport needs a name, other than {WEBHOOK} and {HUB}")
        self._registered["transport", name] = hook


@dataclass(frozen=True)
class HostFeedHooks:
    hooks: Hooks

    def has(self, point: HookPoint) -> bool:
        return any(kind == point for kind, _ in self.hooks.registered)

    def ask(self, point: HookPoint, division: str | None, question: Value) -> Any:
        name = next((each for each in (division or "", "") if self.hooks.has(point, each)), None)
        return None if name is None else self.hooks.answer(point, name, question)
