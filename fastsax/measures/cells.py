"""Cells of equal length on the wall clock, such as 5 s epochs, in a recording's samples."""

import math
from dataclasses import dataclass

import numpy as np

from fastsax.measures.base import Setup

EPOCH_S = 5


@dataclass(frozen=True)
class Cells:
    """The first and the last may be short."""

    length_s: float
    origin_s: float
    rate_hz: float
    samples: int

    @classmethod
    def of(cls, setup: Setup, length_s: float) -> "Cells":
        origin_s = -(-setup.calendar.quarter_hour_s % length_s)
        return cls(length_s, origin_s, setup.entry.rate_hz, setup.entry.samples)

    def edges(self, start: int = 0, stop: int | None = None) -> np.ndarray:
        """Of the cells that begin in `start:stop`, so that each belongs to one block."""
        stop = self.samples if stop is None else stop
        first, last = ((at / self.rate_hz - self.origin_s) / self.length_s for at in (start, stop))
        numbers = np.arange(math.floor(first) - 1, math.ceil(last) + 3)
        marks = np.rint((self.origin_s + numbers * self.length_s) * self.rate_hz).astype(np.int64)
        marks = marks.clip(0, self.samples)
        marks = marks[np.diff(marks, prepend=-1) > 0]
        return marks[np.searchsorted(marks, start) : np.searchsorted(marks, stop) + 1]
