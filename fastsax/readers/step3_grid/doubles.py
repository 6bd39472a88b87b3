"""Rows that were written more than once, which would pass for a higher rate."""

from collections.abc import Iterator

import numpy as np

from fastsax.readers.notes import Notes
from fastsax.readers.step3_grid.stream import Block

WRITTEN_TWICE = "rows written twice, left out"
_FEWEST_COPIES = 20
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def same_as_above(block: Block) -> np.ndarray:
    """For each row but the first, whether it has the values of the one above."""
    bits = block.values.view(f"u{block.values.itemsize}")  # so that a NaN equals itself
    return (bits[:, 1:] == bits[:, :-1]).all(axis=0)


def copies_of_each(same: np.ndarray) -> int:
    """2 if nearly every row comes twice, or four times as when two are equal; 1 if none does."""
    runs = np.diff(np.flatnonzero(~same))
    if len(runs) < 20:
        return 1
    copies = int(np.quantile(runs, 0.05, method="lower"))
    whole = np.mean(runs % copies == 0) >= 0.98 and np.mean(runs == copies) > 0.25
    return copies if whole else 1


def _time_between_copies_us(first: Block) -> float:
    """0 unless every row comes again at once, a quarter of a step later at most."""
    same = same_as_above(first)
    if copies_of_each(same) == 1:
        return 0.0
    close_us = float(np.median(first.steps_us[~same])) / 4
    return close_us if 0 < first.steps_us[same].mean() < close_us else 0.0


def _in_repeated_blocks(block: Block) -> np.ndarray:
    """Rows that repeat one further above under its stamp, where values seldom recur by chance."""
    key = np.zeros(len(block), np.uint64)
    for bits in block.values.view(f"u{block.values.itemsize}"):
        key = (key + bits) * _MIXER
    copy, ranked = np.zeros(len(block), bool), np.sort(key)
    if np.count_nonzero(ranked[1:] == ranked[:-1]) < _FEWEST_COPIES:
        return copy
    order = np.argsort(key, kind="stable")
    recurs = (ranked[1:] == ranked[:-1]) & (np.diff(order) > 1)
    shared = np.diff(block.time_us[order]) == 0
    if np.count_nonzero(recurs & shared) >= _FEWEST_COPIES * (1 + np.sum(recurs & ~shared)):
        copy[order[1:][recurs & shared]] = True
    return copy if np.sum(copy[1:] & copy[:-1]) >= copy.sum() / 2 else np.zeros_like(copy)


class Doubles:
    """Tells copies from the equal rows of a still sensor under a coarse clock."""

    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self._one_row_a_stamp = False
        self._copies = 1
        self._close_us = 0.0
        """Copies that were stamped on arrival are up to this far apart."""

    def __call__(self, windows: Iterator[tuple[Block, bool]]) -> Iterator[tuple[Block, bool]]:
        carried = None
        for number, (window, is_last) in enumerate(windows):
            if not number:
                self._close_us = _time_between_copies_us(window[:4096])
            window, carried = Block.join([carried, window]) if carried else window, None
            if window.shortest_us <= self._close_us:
                moves = np.flatnonzero(np.abs(window.steps_us) > self._close_us)
                if not is_last and len(moves):  # the copies of the last row may be yet to come
                    window, carried = window[: moves[-1] + 1], window[moves[-1] + 1 :]
                window = self.without(window)
            yield window, is_last

    def without(self, window: Block) -> Block:
        shared = np.abs(window.steps_us) <= self._close_us
        if not shared.any():
            return window
        same = same_as_above(window)
        within, across = np.count_nonzero(shared & ~same), np.count_nonzero(~shared & ~same)
        if within + across >= 20:  # or else it lies still, and the verdict stands
            self._one_row_a_stamp = bool(across > 50 * within)
            self._copies = copies_of_each(same & shared)
        copy = np.append(False, same & shared)
        if not self._one_row_a_stamp:
            if self._copies > 1:
                rows = np.arange(len(window))
                copy = (rows - np.maximum.accumulate(np.where(copy, 0, rows))) % self._copies > 0
            elif not (copy := _in_repeated_blocks(window)).any():
                return window
        self._notes.count(WRITTEN_TWICE, int(copy.sum()))
        self._notes.revised |= bool(copy.any())
        return window[~copy]
