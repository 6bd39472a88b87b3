"""Samples with their own time stamps: what a file gives, before it is put on the grid."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property

import numpy as np

from fastsax.readers.notes import Notes
from fastsax.readers.spellings.units import Unit
from fastsax_kernels import Kernels

_PLAIN = Kernels("numpy")
_MARK_ROWS = 251


@dataclass(frozen=True)
class Block:
    time_us: np.ndarray
    """float64, which holds whole microseconds since 1970 exactly."""
    values: np.ndarray
    """float32 `(channel, row)`."""
    label: np.ndarray | None = None
    kernels: Kernels = _PLAIN
    """For the passes over every sample. Only a long binary file is worth loading Numba for."""

    def __len__(self) -> int:
        return len(self.time_us)

    def __getitem__(self, rows: slice | np.ndarray) -> "Block":
        label = None if self.label is None else self.label[rows]
        return Block(self.time_us[rows], self.values[:, rows], label, self.kernels)

    @cached_property
    def steps_us(self) -> np.ndarray:
        return np.diff(self.time_us)

    @cached_property
    def step_range_us(self) -> tuple[float, float]:
        return self.kernels.grid.step_range(self.time_us)

    @property
    def shortest_us(self) -> float:
        return self.step_range_us[0]

    @property
    def ends_us(self) -> tuple[float, float]:
        """The first time and the last. Unlike `time_us`, it does not unpack a `Packed` block."""
        return self.time_us[0], self.time_us[-1]

    @property
    def marks(self) -> tuple[np.ndarray, np.ndarray]:
        """Some rows from the first on, and their times."""
        return np.arange(0, len(self), _MARK_ROWS), self.time_us[::_MARK_ROWS]

    @property
    def is_packed(self) -> bool:
        return False

    def converted(self, convert: Callable[[np.ndarray], None]) -> "Block":
        """`convert` changes values in place."""
        convert(self.values)
        return self

    def followed_by(self, others: Sequence["Block"]) -> "Block":
        blocks = self, *others
        labels = [block.label for block in blocks if block.label is not None]
        return Block(
            np.concatenate([block.time_us for block in blocks]),
            np.concatenate([block.values for block in blocks], axis=1),
            np.concatenate(labels) if labels else None,
            blocks[-1].kernels,
        )

    @staticmethod
    def join(blocks: Sequence["Block"]) -> "Block":
        return blocks[0].followed_by(blocks[1:]) if len(blocks) > 1 else blocks[0]


@dataclass(frozen=True)
class Sensor:
    """Three consecutive channels of a stream."""

    kind: str
    """As `Triple.kind`."""
    place: str = ""
    unit: Unit | None = None
    """As the file or its maker states it."""
    usual_unit: Unit | None = None
    with_gravity: bool = False
    """Known to include gravity."""

    @property
    def measures(self) -> str:
        return "acc" if self.kind in ("linear", "gravity") else self.kind


@dataclass
class Stream:
    """Sensors that share a clock."""

    origin: str
    sensors: list[Sensor]
    blocks: Iterator[Block]
    """In the file's order and units."""
    notes: Notes
    rate_hz: float | None = None
    """As declared; the stamps may disagree."""
    zero: datetime | None = None
    """The moment at which the clock reads 0, where known."""
    time_zone: str | None = None
    activities: list[str] = field(default_factory=list)
    """The names that the labels index; grows as the blocks are read."""
    idle_us: Sequence[tuple[float, float]] = ()
    """Spans in which the device slept, and for which the blocks repeat its last value."""
    repeats_when_idle: bool = False
