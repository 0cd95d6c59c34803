"""What the worker needs of a message broker, and what its queues are called."""

import re
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol
from urllib.parse import urlsplit

from meterbook.domain.errors import InputError
from meterbook.domain.values.identity import digest

CONFIRM_SECONDS = 10
GRACE_SECONDS = 30


class Delivery(NamedTuple):
    queue: str
    id: str | None
    body: bytes
    headers: dict[str, str]


Handler = Callable[[Delivery], Awaitable[None]]
"""Its message is acknowledged once it returns, and comes again if it raises."""


@dataclass(frozen=True)
class Names:
    prefix: str

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[A-Za-z][\w-]{0,39}", self.prefix, re.ASCII):
            raise InputError("the prefix must be a letter, then up to 39 letters, digits, - or _")

    def inbound(self, kind: str) -> str:
        return f"{self.prefix}.in.{kind}"

    def outbound(self, recipient: str) -> str:
        """To a broker, a point or a star in a name is not just text."""
        plain = re.sub(r"[^\w-]", "_", recipient, flags=re.ASCII)
        return (
            f"{self.prefix}.out.{plain if plain == recipient else f'{plain}-{digest(recipient)}'}"
        )

    @property
    def dead(self) -> str:
        return f"{self.prefix}.dead"


class Broker(Protocol):
    async def start(self, handlers: Mapping[str, Handler], reconnected: Callable[[], None]) -> None:
        """Declare what is missing, and take each queue's messages one at a time."""

    async def publish(
        self, queue: str, body: bytes, key: str | None, headers: dict[str, str]
    ) -> None:
        """Return only once the broker has said that it holds the message."""

    async def stop(self) -> None: ...


def broker_at(url: str, names: Names) -> Broker:
    scheme = url.partition("://")[0]
    if scheme in ("amqp", "amqps"):
        from meterbook.adapters.messaging.rabbit import Rabbit

        return Rabbit(url, names)
    if scheme in ("nats", "tls"):
        from meterbook.adapters.messaging.jetstream import JetStream

        return JetStream(url, names)
    raise InputError("the broker's URL must be like amqp://user:password@host/ or nats://host:4222")


def without_password(url: str) -> str:
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}"


def headers_of(message: Any) -> dict[str, str]:
    """The sender's own that are short texts, which go with it if it is set aside."""
    given = {
        **message.headers,
        "correlation_id": getattr(message.raw_message, "correlation_id", None)
        or message.headers.get("correlation_id"),
    }
    kept = (
        (n, v) for n, v in given.items() if isinstance(v, str) and len(n + v) <= 100 and v.isascii()
    )
    return dict([(name, text) for name, text in kept if not name.startswith("Nats-")][:16])


async def untouched(message: Any) -> Any:
    """FastStream's decoder would make floats, and fail on a bad message before we saw it."""
    return message
