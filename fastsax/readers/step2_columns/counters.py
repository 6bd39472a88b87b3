"""Lost rows in a table without a time, as a column that numbers the rows shows them."""

import numpy as np
import polars as pl

from fastsax.readers.notes import Notes
from fastsax.readers.step1_cells.cells import to_numbers

_LONGEST_SKIP = 2**16


class LostRows:
    """Takes the column batch by batch, and gives the number of rows lost up to each row.

    A row that is written again counts as minus one, and so gets the time of the first.
    """

    def __init__(self, notes: Notes) -> None:
        self._notes, self._last, self._lost = notes, np.nan, 0.0
        self._last_values: np.ndarray | float = np.nan

    def __call__(self, cells: pl.Series, values: np.ndarray) -> np.ndarray:
        counts = to_numbers(cells)[0].to_numpy()
        if not len(counts):
            return counts
        steps = np.diff(counts, prepend=self._last)
        # A counter that starts over has lost nothing, and nor has one with a single wrong number.
        lasts = (np.append(steps[1:], 1) > 0) & (np.append(1, steps[:-1]) >= 0)
        skipped = np.where((steps > 1) & (steps < _LONGEST_SKIP) & lasts, steps - 1, 0)
        if (steps == 0).any():
            skipped -= (steps == 0) & ~np.diff(values, prepend=self._last_values).any(axis=0)
        self._last_values = values[:, -1:].copy()
        lost = self._lost + np.cumsum(skipped)
        self._last, self._lost = counts[-1], lost[-1]
        self._notes.revised |= bool(skipped.any())
        return lost
