"""Building Dask graphs in which one recording's failure leaves the others alone."""

import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from dask.task_spec import Task, TaskRef

from fastsax.base.errors import InputError

T = TypeVar("T")

MAX_WAVE_BLOCKS = 2000
_FAN_IN = 4


@dataclass(frozen=True)
class Failure:
    """Takes the place of a result that bad input prevented, and of all that depends on it."""

    cause: str


class Graph:
    """Arguments are plain values, the results of `add`, or handles from a `Runner`."""

    def __init__(self) -> None:
        self.work: dict[Any, float] = {}
        self._calls: dict[Any, tuple] = {}
        self._token = uuid.uuid4().hex

    def add(self, function: Callable[..., Any], *args: Any, work: float = 0) -> TaskRef:
        """`work` is this task's share of the progress bar."""
        return self._add(function, (function, *args), work)

    def attempt(self, function: Callable[..., Any], *args: Any, work: float = 0) -> TaskRef:
        """Like `add`, but an `InputError` or a failed argument gives a `Failure`."""
        return self._add(function, (_attempt, function, *args), work)

    def reduce(
        self, add: Callable[..., TaskRef], function: Callable[..., Any], shared: Any, parts: list
    ) -> Any:
        """Combine in a tree by `function(shared, *parts)`. Its shape, and so the rounding,
        depends only on the number of parts."""
        while len(parts) > 1:
            groups = [parts[i : i + _FAN_IN] for i in range(0, len(parts), _FAN_IN)]
            parts = [add(function, shared, *g) if len(g) > 1 else g[0] for g in groups]
        return parts[0]

    def tasks(self, wrapper: Callable[..., Any], terms: Any) -> dict[Any, Task]:
        """For Dask: each task is `wrapper(terms, function, *args)`."""
        return {key: Task(key, wrapper, terms, *call) for key, call in self._calls.items()}

    def _add(self, named: Callable[..., Any], call: tuple, work: float) -> TaskRef:
        key = (f"{named.__name__.strip('_')}-{self._token}", len(self._calls))
        self._calls[key] = call
        self.work[key] = work
        return TaskRef(key)


def waves(
    items: Iterable[T], blocks: Callable[[T], int], full: int | None = None
) -> Iterator[Sequence[T]]:
    """Batches of items, each for one graph, so that no graph grows with the archive."""
    wave: list[T] = []
    size = 0
    for item in items:
        wave.append(item)
        size += blocks(item)
        if size >= (full or MAX_WAVE_BLOCKS):
            yield wave
            wave, size = [], 0
    if wave:
        yield wave


def _attempt(function: Callable[..., Any], *args: Any) -> Any:
    for argument in args:
        if isinstance(argument, Failure):
            return argument
    try:
        return function(*args)
    except InputError as error:
        return Failure(str(error))
