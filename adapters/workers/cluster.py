"""A Dask cluster as an executor."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from functools import partial
from itertools import count
from typing import Any, TypeVar

from meterbook.domain.errors import InputError, MeterbookError, StoreError

_CONNECT_SECONDS_MAX = 10

T = TypeVar("T")


class Cluster(Executor):
    """The scheduler gives a dead worker's calls to another."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                'a cluster needs Dask. In the checkout, run: pip install ".[cluster]"'
            ) from None
        self._address, self._count = address, count()
        connect: Any = Client
        try:
            self._client = connect(address, timeout=_CONNECT_SECONDS_MAX, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {address}: {error}") from None

    def threads(self) -> int:
        with self._failing():
            found = sum(self._client.nthreads().values())
        if found:
            return int(found)
        raise InputError(f"the cluster at {self._address} has no workers. Start one.")

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        own: Future[T] = Future()
        # Earlier calls go first, as later ones wait for them.
        with self._failing():
            sent = self._client.submit(
                partial(_outcome, fn, args, kwargs), pure=False, priority=-next(self._count)
            )
        own.add_done_callback(lambda _: sent.release())
        sent.add_done_callback(partial(self._pass_on, own))
        return own

    def _pass_on(self, own: Future[Any], sent: Any) -> None:
        if not own.set_running_or_notify_cancel():
            return
        try:
            with self._failing():
                result, error = sent.result()
        except StoreError as failure:
            error = failure
        if error:
            own.set_exception(error)
        else:
            own.set_result(result)

    @contextmanager
    def _failing(self) -> Iterator[None]:
        try:
            yield
        except Exception as cause:
            raise StoreError(f"the cluster at {self._address} failed: {cause}") from cause

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._client.close()


def _outcome(fn: Callable[..., T], args: Any, kwargs: Any) -> tuple[T | None, Exception | None]:
    try:
        return fn(*args, **kwargs), None
    except MeterbookError as error:
        return None, error
