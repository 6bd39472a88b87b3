"""Lets one long job of reading or writing use the workers that have nothing else to do."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

# Beyond this the serial part sets the pace, and more look-ahead only takes memory.
_MOST_THREADS = 16

_spare: ContextVar[tuple[ThreadPoolExecutor, int] | None] = ContextVar("spare", default=None)


@contextmanager
def spare_threads(count: int) -> Iterator[None]:
    """Inside the block, `spread` has this many threads. None outlives the block."""
    count = min(count, _MOST_THREADS)
    pool = ThreadPoolExecutor(max(count, 1), thread_name_prefix="fastsax-spare")
    outside = _spare.set((pool, count) if count > 1 else None)
    try:
        yield
    finally:
        _spare.reset(outside)
        pool.shutdown(cancel_futures=True)


def spread(function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """A lazy `map`, in order, that runs a few items ahead where there are spare threads.

    `function` should release the GIL, and the items must not share a buffer.
    """
    if (spare := _spare.get()) is None:
        yield from map(function, items)
        return
    pool, ahead = spare
    running: deque[Future[R]] = deque()
    for item in items:
        running.append(pool.submit(function, item))
        if len(running) > ahead:
            yield running.popleft().result()
    while running:
        yield running.popleft().result()
