"""The one shape of a measure: what it takes from a block, how blocks join, and what comes out."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Protocol

import numpy as np

from fastsax.archive.catalog import Entry
from fastsax.base.columns import Column
from fastsax.base.formats import Arrays
from fastsax.base.runs import NONE, Runs
from fastsax.measures.options import ResultOptions
from fastsax_kernels import Kernels

if TYPE_CHECKING:
    from fastsax.measures.frames import Frames

Stage = Literal["before", "beside", "after"]
HALO_S = 45
"""A measure may read this far beyond its block at no cost."""


class Signal(Protocol):
    """One recording. Positions count its own samples, but for `read`."""

    ratio: Fraction
    """The method's rate over the recording's."""
    samples: int
    """At the method's rate."""

    def read(self, start: int, stop: int) -> np.ndarray:
        """What the method reads, at its rate. Within its last read, this costs nothing."""
        ...

    def read_native(self, start: int, stop: int) -> np.ndarray:
        """The method's channels, as recorded. Each row is contiguous."""
        ...

    def acceleration(self, start: int, stop: int, every: int = 1) -> list[np.ndarray]:
        """The accelerometer's corrected x, y and z in g, as read-only, contiguous float32."""
        ...


@dataclass(frozen=True)
class Calendar:
    """Where the wall clock's marks fall, in seconds from the first sample."""

    quarter_hour_s: float = 0.0
    """The last quarter of an hour that is not after the first sample."""
    noons_s: np.ndarray | None = None
    """From the day before the first to the day after the last; None if the start is unknown."""


@dataclass(frozen=True)
class Setup:
    """All that a measure knows before it sees a sample."""

    entry: Entry
    channels: tuple[str, ...]
    """Those that the method reads."""
    accelerometer: str | None
    """The one to measure by, if there is one with three axes and gravity."""
    method: str
    calendar: Calendar
    options: ResultOptions
    kernels: Kernels


@dataclass(frozen=True)
class Course:
    """A figure over time: `values[i]` holds from the sample `edges[i]` on, and NaN is unknown."""

    edges: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, runs: Runs) -> "Course":
        """1 where the runs have a label, and else 0."""
        return cls(runs.edges, (runs.label != NONE).astype(np.float32))


@dataclass
class Findings:
    """What has been found out about one recording so far. Positions count its own samples."""

    training: Arrays = field(default_factory=dict)
    """The model's profile of its training data, if it has one."""
    frames: "Frames" = field(init=False)
    filled: Runs = field(init=False)
    correction: np.ndarray | None = None
    """`(gain or offset in g, axis)`."""
    place: str | None = None
    non_wear: Runs = field(init=False)
    timeline: Runs = field(init=False)
    """For the measures after the method. Its labels index `names`."""
    names: Sequence[str] = ()
    quality: dict[str, Any] = field(default_factory=dict)
    """Cells of quality.csv."""
    notes: list[str] = field(default_factory=list)
    courses: dict[str, Course] = field(default_factory=dict)
    """By column. Over worn time, the tables sum those that end in `_s` and average the others."""
    steps: np.ndarray | None = None
    """The sample of each step, in order."""
    nights: Arrays = field(default_factory=dict)
    """Columns with a row for each night."""

    @property
    def unworn(self) -> Runs:
        """Labelled in gaps and non-wear."""
        return self.non_wear.covered_by(self.frames.gaps)


class Measure(ABC):
    """A rule, bound to one recording. No step may change the instance."""

    stage: ClassVar[Stage] = "beside"
    """Whether it concludes before the method runs, without it, or from its timeline."""
    columns: ClassVar[Mapping[str, Mapping[str, Column]]] = {}
    """What it adds, by table."""
    since: ClassVar[int] = 1
    """The first results format that has it."""

    def __init__(self, setup: Setup) -> None:
        self.setup, self.entry, self.channels = setup, setup.entry, setup.channels
        self.options, self.kernels = setup.options, setup.kernels

    @property
    def applies(self) -> bool:
        """Where it does not, its cells stay empty."""
        return True

    def take(self, signal: Signal, start: int, stop: int) -> Any:
        """Something small, from one block. Nothing, if the findings of others are enough."""
        return None

    def join(self, consecutive: Sequence[Any]) -> Any:
        """What `take` would have given for the whole recording."""
        return None

    @abstractmethod
    def conclude(self, whole: Any, found: Findings) -> None:
        """Add to the findings."""
