"""NATS JetStream: a stream for each kind that comes in, for what goes out, and for what is dead."""

import asyncio
import gzip
import logging
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from faststream import AckPolicy
from faststream.nats import JStream, NatsBroker, PullSub
from nats.errors import Error
from nats.js.api import ConsumerConfig, RetentionPolicy
from nats.js.errors import NotFoundError

from meterbook.adapters.messaging.broker import (
    CONFIRM_SECONDS,
    GRACE_SECONDS,
    Delivery,
    Handler,
    Names,
    headers_of,
    untouched,
)

_ID = "Nats-Msg-Id"
_ACK_WAIT_SECONDS = 3
_HEADER_BYTES_MAX = 4096

_log = logging.getLogger("meterbook.queue")


class JetStream:
    def __init__(self, url: str, names: Names) -> None:
        self._url, self._names = url, names

    async def start(self, handlers: Mapping[str, Handler], reconnected: Callable[[], None]) -> None:
        async def back() -> None:
            reconnected()

        self._broker = broker = NatsBroker(
            self._url,
            max_reconnect_attempts=-1,
            reconnect_time_wait=1,
            ping_interval=10,
            reconnected_cb=back,
            error_cb=_complain,
            graceful_timeout=GRACE_SECONDS,
            logger=None,
            apply_types=False,
        )
        for queue, handler in handlers.items():
            subscribe = broker.subscriber(
                queue,
                stream=JStream(queue.replace(".", "-"), declare=False),
                durable=queue.rpartition(".")[2],
                pull_sub=PullSub(timeout=1),
                config=ConsumerConfig(ack_wait=_ACK_WAIT_SECONDS, max_ack_pending=1),
                ack_policy=AckPolicy.NACK_ON_ERROR,
                decoder=untouched,
                no_reply=True,
            )
            subscribe(_taking(queue, handler))
        self._client = await broker.connect()
        for queue in handlers:  # A stream drops repeated ids, so each kind has its own.
            await self._declare(queue, "", RetentionPolicy.WORK_QUEUE)
        await self._declare(f"{self._names.prefix}.out", ".*", RetentionPolicy.LIMITS)
        await self._declare(self._names.dead, "", RetentionPolicy.LIMITS)
        await broker.start()

    async def _declare(self, name: str, ending: str, retention: RetentionPolicy) -> None:
        """One that is there keeps the limits and the replicas that its owner gave it."""
        streams, stream = self._client.jetstream(), name.replace(".", "-")
        try:
            await streams.stream_info(stream)
        except NotFoundError:
            await streams.add_stream(name=stream, subjects=[name + ending], retention=retention)

    async def publish(
        self, queue: str, body: bytes, key: str | None, headers: dict[str, str]
    ) -> None:
        room, is_dead = self._client.max_payload - _HEADER_BYTES_MAX, queue == self._names.dead
        if len(body) > room:
            body, headers = gzip.compress(body), headers | {"Content-Encoding": "gzip"}
        if is_dead and len(body) > room:
            body, headers = body[:room], headers | {"Meterbook-Truncated": "true"}
        # The stream drops a second message with this header, and a dead one may have another's id.
        headers = headers | ({"Meterbook-Message-Id" if is_dead else _ID: key} if key else {})
        stream = f"{self._names.prefix}-{'dead' if is_dead else 'out'}"
        await self._broker.publish(body, queue, headers, stream=stream, timeout=CONFIRM_SECONDS)

    async def stop(self) -> None:
        await self._broker.stop()


async def _complain(error: Exception) -> None:
    _log.warning("the broker: %r", error)


def _taking(queue: str, handler: Handler) -> Callable[[Any], Any]:
    async def take(message: Any) -> None:
        working = asyncio.ensure_future(
            handler(Delivery(queue, message.headers.get(_ID), message.body, headers_of(message)))
        )
        while not (await asyncio.wait([working], timeout=_ACK_WAIT_SECONDS / 3))[0]:
            with suppress(Error):
                await message.in_progress()
        await working

    return take
