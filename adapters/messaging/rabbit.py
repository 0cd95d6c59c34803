"""RabbitMQ: durable queues, persistent messages and publisher confirms."""

import asyncio
from collections.abc import Callable, Mapping
from typing import Any

from aio_pika.exceptions import DeliveryError
from faststream import AckPolicy
from faststream.rabbit import Channel, RabbitBroker, RabbitQueue

from meterbook.adapters.messaging.broker import (
    CONFIRM_SECONDS,
    GRACE_SECONDS,
    Delivery,
    Handler,
    Names,
    headers_of,
    untouched,
)


class Rabbit:
    def __init__(self, url: str, names: Names) -> None:
        self._url, self._names = url, names

    async def start(self, handlers: Mapping[str, Handler], reconnected: Callable[[], None]) -> None:
        self._broker = broker = RabbitBroker(
            self._url,
            default_channel=Channel(publisher_confirms=True, on_return_raises=True),
            reconnect_interval=1,
            graceful_timeout=GRACE_SECONDS,
            logger=None,
            apply_types=False,
        )
        for queue, handler in handlers.items():
            subscribe = broker.subscriber(
                RabbitQueue(queue, durable=True),
                channel=Channel(prefetch_count=1),
                ack_policy=AckPolicy.NACK_ON_ERROR,
                decoder=untouched,
                no_reply=True,
            )
            subscribe(_taking(queue, handler))
        self._connection = await broker.connect()
        self._connection.reconnect_callbacks.add(lambda *_: reconnected())
        await broker.declare_queue(RabbitQueue(self._names.dead, durable=True))
        await broker.start()

    async def publish(
        self, queue: str, body: bytes, key: str | None, headers: dict[str, str]
    ) -> None:
        async with asyncio.timeout(CONFIRM_SECONDS):
            await self._connection.ready()
            declared = await self._broker.declare_queue(RabbitQueue(queue, durable=True))
            try:
                await self._broker.publish(
                    body,
                    queue,
                    persist=True,
                    message_id=key,
                    headers=dict(headers),
                    content_type="application/json",
                )
            except DeliveryError:
                await declared.declare()  # It may have been deleted, and the next try needs it.
                raise

    async def stop(self) -> None:
        await self._broker.stop()


def _taking(queue: str, handler: Handler) -> Callable[[Any], Any]:
    async def take(message: Any) -> None:
        await handler(
            Delivery(queue, message.raw_message.message_id, message.body, headers_of(message))
        )

    return take
