"""Long work goes in chunks, and tells whoever watches how far it is."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

T = TypeVar("T")
Progress = Callable[[str, int, int], None]
"""Called with what is being done, how many items are done, and how many there are."""


def unwatched(label: str, done: int, total: int) -> None:
    """The progress of work that nobody watches."""


def in_chunks(
    items: Sequence[T], size: int, label: str, progress: Progress
) -> Iterator[Sequence[T]]:
    for done in range(0, len(items), size):
        progress(label, done, len(items))
        yield items[done : done + size]
    progress(label, len(items), len(items))
