"""Keeps a run from writing once its lock is gone.

A task can outlive its run: as a thread after Ctrl-C, or on a worker after the command has died or
stalled. The engine sets a fence for the holder of a lock and for each of its tasks, and whatever
writes asks it first.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

Fence = Sequence[Callable[[], None]]
"""One check for each lock that is held."""

_fence: ContextVar[Fence] = ContextVar("fence", default=())


def check_fence() -> None:
    """Raises `RunError` if this thread works for a run that has lost a lock."""
    for check in _fence.get():
        check()


def current_fence() -> Fence:
    return _fence.get()


@contextmanager
def fenced(fence: Fence) -> Iterator[None]:
    """An empty fence lets a writer clear away its own files after it has been stopped."""
    outside = _fence.set(fence)
    try:
        yield
    finally:
        _fence.reset(outside)
