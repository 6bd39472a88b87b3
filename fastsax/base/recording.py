"""What every reader hands to the archive."""

from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

UNLABELLED = -1


@dataclass(frozen=True)
class Header:
    """What is known of a recording once it has been read."""

    rate_hz: float
    channels: tuple[str, ...]
    gravity_included: bool
    activities: tuple[str, ...] = ()
    """The names that the labels index."""
    start_time: str | None = None
    """ISO 8601, with a UTC offset where the source tells one."""
    time_zone: str | None = None
    """An IANA name, where known; with it, clock times follow summer time."""
    conversions: tuple[str, ...] = ()
    """What was converted or inferred, one short sentence each."""
    filled: tuple[tuple[int, int], ...] = ()
    """Half-open sample ranges that were filled in, such as a device's idle sleep."""
    damage: tuple[str, ...] = ()
    """What was lost or left out: a sentence each, with where, how long and why."""
    revised: bool = False
    """The reader knows that fastsax 0.1.0 made other samples of this source."""
    rest: "Reading | None" = None
    """Where the source goes on as another recording, as after its clock was set back."""


@dataclass(frozen=True)
class Stretch:
    """Consecutive samples on the recording's uniform grid; acceleration in g, rotation in rad/s."""

    signal: np.ndarray
    """`(channel, time)`; a gap is NaN. The reader must not change it once it is handed over."""
    label: np.ndarray | None = None
    """`(time,)` integers, or None where nothing is labelled."""


Reading = Generator[Stretch, None, Header]
"""Yields a recording from start to end in stretches of any length, then returns its header."""


@dataclass(frozen=True)
class Source:
    """A recording that was found but not yet read. Small, so that it can travel to a worker."""

    name: str
    """Any text; the archive derives a safe recording id from it."""
    subject: str
    reader: str
    """The layout or device family."""
    files: tuple[Path, ...]
    """Everything that `read` opens, the main file first. Their bytes are the fingerprint."""
    read: Callable[[], Reading]
    """Picklable. Raises `InputError` with the file's name, the cause and the cure."""
    options: dict[str, Any] = field(default_factory=dict)
    """Whatever else decides the samples, as JSON values; part of the fingerprint."""
    memory_bytes: int = 0
    """Roughly what `read` holds at once, where it cannot stream."""
    always_split: bool = False
    """Its device cuts every recording into files, which are joined without being asked."""


def axes(*sensors: str) -> tuple[str, ...]:
    """The channel names of three-axis sensors such as `acc` or `torso_gyro`."""
    return tuple(f"{sensor}_{axis}" for sensor in sensors for axis in "xyz")


def one_activity(signal: np.ndarray) -> Stretch:
    """A stretch that shows the header's first activity throughout."""
    return Stretch(signal.astype(np.float32), np.zeros(signal.shape[1], np.int16))
