"""Evenly paced rows of a binary file, which stay packed until their samples are asked for.

Ordering them takes only a few stamps a page. So the rows of a chunk of the archive can be decoded,
converted and interpolated in one go: on any thread, and while they are in its cache.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np

from fastsax.readers.step3_grid.stream import Block

STRETCH_SAMPLES = 2**17
"""The archive's usual chunk, which it then takes without a copy."""


class Packing(Protocol):
    @property
    def step_range_us(self) -> tuple[float, float]:
        """Bounds on the steps between its rows."""

    def marks(self, start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
        """Rows and their times: the first, the last, and all where the pace changes."""

    def time_us(self, start: int, stop: int) -> np.ndarray: ...

    def values(self, start: int, stop: int) -> np.ndarray: ...


class Part(NamedTuple):
    packing: Packing
    start: int
    stop: int


class Packed(Block):
    """Acts as any block does. Its step range is a bound, and may be wider than the true one."""

    def __init__(self, parts: list[Part], kernels: Any, convert: Callable | None = None) -> None:
        self._parts, self._convert = parts, convert
        self._rows = sum(part.stop - part.start for part in parts)
        object.__setattr__(self, "kernels", kernels)

    def __len__(self) -> int:
        return self._rows

    def __getitem__(self, rows: slice | np.ndarray) -> Block:
        if not (self.is_packed and isinstance(rows, slice)):
            return super().__getitem__(rows)
        start, stop, step = rows.indices(self._rows)
        if step != 1:
            return super().__getitem__(rows)
        if start >= stop:
            return self[:1][np.arange(0)]
        parts = []
        for packing, first, end in self._parts:
            if start < end - first and stop > 0:
                parts.append(Part(packing, first + max(start, 0), min(first + stop, end)))
            start, stop = start - (end - first), stop - (end - first)
        return Packed(parts, self.kernels, self._convert)

    def followed_by(self, others: Sequence[Block]) -> Block:
        packed = [block for block in others if isinstance(block, Packed) and block.is_packed]
        if not self.is_packed or len(packed) < len(others):
            return super().followed_by(others)
        parts = list(self._parts)
        for part in (part for block in packed for part in block._parts):
            if part.packing is parts[-1].packing and part.start == parts[-1].stop:
                parts[-1] = Part(part.packing, parts[-1].start, part.stop)
            else:
                parts.append(part)
        return Packed(parts, self.kernels, self._convert)

    def converted(self, convert: Callable[[np.ndarray], None]) -> Block:
        if not self.is_packed:
            return super().converted(convert)
        self._convert = convert
        return self

    @property
    def is_packed(self) -> bool:
        return "values" not in vars(self)

    @cached_property
    def values(self) -> np.ndarray:  # type: ignore[override]
        values = _joined([packing.values(start, stop) for packing, start, stop in self._parts])
        if self._convert:
            self._convert(values)
        return values

    @cached_property
    def time_us(self) -> np.ndarray:  # type: ignore[override]
        return _joined([packing.time_us(start, stop) for packing, start, stop in self._parts])

    @cached_property
    def marks(self) -> tuple[np.ndarray, np.ndarray]:
        """As `Packing.marks`."""
        rows, times_us, done = [], [], 0
        for packing, start, stop in self._parts:
            own_rows, own_us = packing.marks(start, stop)
            rows.append(own_rows + (done - start))
            times_us.append(own_us)
            done += stop - start
        return _joined(rows), _joined(times_us)

    @cached_property
    def step_range_us(self) -> tuple[float, float]:
        steps_us = [step for part in self._parts for step in part.packing.step_range_us]
        for (one, _, stop), (other, start, _) in pairwise(self._parts):
            steps_us.append(other.marks(start, start + 1)[1][0] - one.marks(stop - 1, stop)[1][0])
        return min(steps_us), max(steps_us)

    @property
    def ends_us(self) -> tuple[float, float]:
        return self.marks[1][0], self.marks[1][-1]


def _joined(arrays: list[np.ndarray]) -> np.ndarray:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays, axis=-1)


class Backlog:
    """Packed rows with none lost between them, which wait until they make a whole stretch."""

    def __init__(self, origin_us: float, scale: float) -> None:
        self._origin_us, self._scale = origin_us, scale
        self._rows: Any = None
        self._start = self._stop = 0
        self._is_on_grid = False

    def goes_on(self, is_on_grid: bool) -> bool:
        return self._rows is not None and is_on_grid == self._is_on_grid

    def add(self, rows: Block, start: int, stop: int, is_on_grid: bool) -> Iterator[Callable]:
        """`rows` take the grid up to `stop`: from `start`, or from the rows that they follow."""
        if self._rows is None:
            self._rows, self._marks, self._start = rows, rows.marks, start
            self._is_on_grid = is_on_grid
        else:
            if not is_on_grid:
                marked = np.append(self._marks[0], rows.marks[0] + len(self._rows))
                self._marks = marked, np.append(self._marks[1], rows.marks[1])
            self._rows = Block.join([self._rows, rows])
        self._stop = stop
        while (end := (self._start // STRETCH_SAMPLES + 1) * STRETCH_SAMPLES) <= stop:
            yield self._up_to(end)

    def flush(self) -> Iterator[Callable]:
        if self._rows is not None and self._start < self._stop:
            yield self._up_to(self._stop)
        self._rows = None

    def _up_to(self, stop: int) -> Callable[[], np.ndarray]:
        rows, start, self._start = self._rows, self._start, stop
        if self._is_on_grid:
            self._rows = rows[stop - start :] if stop < self._stop else None
            return partial(getattr, rows[: stop - start], "values")
        marked, marks_us = self._marks
        after = int(np.searchsorted((marks_us - self._origin_us) * self._scale, stop - 1, "right"))
        self._rows = rows[int(marked[after - 1]) :]
        self._marks = marked[after - 1 :] - marked[after - 1], marks_us[after - 1 :]
        needed = rows[: int(marked[min(after, len(marked) - 1)]) + 1]
        return partial(self._interpolated, needed, start, stop)

    def _interpolated(self, rows: Block, start: int, stop: int) -> np.ndarray:
        interpolate = rows.kernels.grid.interpolate
        return interpolate(rows.time_us, self._origin_us, self._scale, rows.values, start, stop)
