"""Works on one chunk in a second thread while the caller fetches or uses another."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


def overlapped(work: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """Like `map`. The items are taken in the caller's thread, so only they may read the store."""
    with ThreadPoolExecutor(1) as thread:
        under_way: list[Future[R]] = []
        for item in items:
            under_way.append(thread.submit(work, item))
            if under_way[1:]:
                yield under_way.pop(0).result()
        yield from (each.result() for each in under_way)
