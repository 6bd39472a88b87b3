"""What passes between a method and the engine."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np


class Track(Protocol):
    """One recording as a method sees it: the model's channels at the model's rate, no labels."""

    @property
    def samples(self) -> int: ...

    def read(self, start: int, stop: int) -> np.ndarray:
        """Read-only, contiguous float32 `(channel, stop - start)`, from within `0:samples`."""
        ...


@dataclass(frozen=True)
class Pieces:
    """Half-open sample ranges of one recording, in time order, each with a row of features."""

    start: np.ndarray
    stop: np.ndarray
    features: np.ndarray
    cycles: np.ndarray | None = None
    """The repetitions in each piece, from the methods that count them."""

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, rows: np.ndarray | slice) -> "Pieces":
        cycles = None if self.cycles is None else self.cycles[rows]
        return Pieces(self.start[rows], self.stop[rows], self.features[rows], cycles)

    @classmethod
    def join(cls, consecutive: Sequence["Pieces"]) -> "Pieces":
        cycles = [pieces.cycles for pieces in consecutive if pieces.cycles is not None]
        return cls(
            np.concatenate([pieces.start for pieces in consecutive]),
            np.concatenate([pieces.stop for pieces in consecutive]),
            np.concatenate([pieces.features for pieces in consecutive]),
            np.concatenate(cycles) if cycles else None,
        )

    def without_features(self) -> "Pieces":
        return Pieces(self.start, self.stop, np.empty((len(self), 0), np.float32), self.cycles)

    def own_spans(self) -> tuple[np.ndarray, np.ndarray]:
        """The samples that each piece speaks for: neighbours split their overlap in the middle."""
        middle = (self.stop[:-1] + self.start[1:]) // 2
        start, stop = self.start.copy(), self.stop.copy()
        start[1:] = np.maximum(start[1:], middle)
        stop[:-1] = np.minimum(stop[:-1], middle)
        return start, stop


@dataclass(frozen=True)
class Examples:
    """Labelled pieces to learn from; never none. Some classes may be absent."""

    features: np.ndarray
    label: np.ndarray
    part: np.ndarray
    """Tells apart the activities that `--merge` made one class."""
    subject: np.ndarray
    """A number for each person, for methods that validate inside their training data."""
    n_classes: int
    lot_s: np.ndarray | None = None
    """From `train`: a random draw for each piece. Over the whole study, those under `t` cover
    about `t` seconds of each class, so a method can take an even sample block by block."""
