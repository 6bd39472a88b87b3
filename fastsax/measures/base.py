"""The one shape of a measure: what it takes from a block, how blocks join, and what comes out."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Protocol

import numpy as np

from fastsax.archive.catalog import Entry
from fastsax.base.columns import Column
from fastsax.base.formats import Arrays
from fastsax.base.runs import Runs
from fastsax.measures.options import ResultOptions
from fastsax_kernels import Kernels

if TYPE_CHECKING:
    from fastsax.measures.frames import Frames

Stage = Literal["before", "beside", "after"]


class Signal(Protocol):
    def read_native(self, start: int, stop: int) -> np.ndarray:
        """The model's channels at the recording's own rate. Each row is contiguous."""
        ...


@dataclass(frozen=True)
class Setup:
    """All that a measure knows before it sees a sample."""

    entry: Entry
    channels: tuple[str, ...]
    """The model's."""
    options: ResultOptions
    kernels: Kernels


@dataclass
class Findings:
    """What the measures have found out about one recording so far."""

    training: Arrays
    """The model's profile of its training data; empty if there is none."""
    frames: "Frames" = field(init=False)
    filled: Runs = field(init=False)
    non_wear: Runs = field(init=False)
    quality: dict[str, Any] = field(default_factory=dict)
    """Cells of quality.csv."""


class Measure(ABC):
    """A rule, bound to one recording. No step may change the instance."""

    stage: ClassVar[Stage] = "beside"
    """Whether it concludes before the method runs, without it, or from its timeline."""
    columns: ClassVar[Mapping[str, Mapping[str, Column]]] = {}
    """What it adds, by table."""

    def __init__(self, setup: Setup) -> None:
        self.entry, self.channels = setup.entry, setup.channels
        self.options, self.kernels = setup.options, setup.kernels

    def take(self, signal: Signal, start: int, stop: int) -> Any:
        """Something small, from one block. Nothing, if the findings of others are enough."""
        return None

    def join(self, consecutive: Sequence[Any]) -> Any:
        """What `take` would have given for the whole recording."""
        return None

    @abstractmethod
    def conclude(self, whole: Any, found: Findings) -> None:
        """Add to the findings."""
