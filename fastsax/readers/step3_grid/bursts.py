"""Stamps that tell when a radio or a buffer delivered the samples, not when they were taken."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from fastsax.readers.notes import Notes
from fastsax.readers.step3_grid.doubles import same_as_above
from fastsax.readers.step3_grid.pace import typical_step_us
from fastsax.readers.step3_grid.stream import Block

_LATENESS_US = 250_000.0
"""A burst that is later than this follows a gap."""


def evened(blocks: Iterator[Block], notes: Notes) -> Iterator[Block]:
    """Spread the rows evenly, a second at a time. Interpolating would lose most of them."""
    first = next(blocks, None)
    if first is None:
        return
    if not (pause_us := _pause_between_bursts_us(first)):
        yield from chain([first], blocks)
        return
    notes.say("the rows were stamped in bursts, and were spread evenly over the pauses")
    notes.revised = True
    gap_us = pause_us + _LATENESS_US
    step_us = first.steps_us[(first.steps_us >= 0) & (first.steps_us < gap_us)].mean()
    held, before_us = first[:0], -np.inf
    for block in chain([first], blocks, [None]):
        rows = held if block is None else Block.join([held, block])
        ends = np.flatnonzero(np.abs(rows.steps_us) > step_us / 2)
        if len(ends):
            next_second = np.diff(rows.time_us[np.append(ends, ends[-1] + 1)] // 1e6) != 0
            ends = ends[next_second | (rows.steps_us[ends] < 0) | (rows.steps_us[ends] > gap_us)]
        if block is None or not len(ends):
            ends = np.append(ends, len(rows) - 1)
        if len(rows):
            done, held = rows[: ends[-1] + 1], rows[ends[-1] + 1 :]
            yield Block(_spread(done.time_us, ends, before_us, step_us), done.values, done.label)
            before_us = done.time_us[-1]


def _pause_between_bursts_us(first: Block) -> float:
    """0 unless most rows follow at once, with new values, under a clock that could tell."""
    steps_us = first.steps_us
    if len(steps_us) < 50:
        return 0.0
    if np.median(steps_us[:2000]) > steps_us[:2000].mean() / 4:
        return 0.0
    within = (steps_us >= 0) & (steps_us < typical_step_us(first.time_us) / 4)
    if within.mean() < 0.55 or np.mean(steps_us[within] > 0) < 0.1:
        return 0.0
    # An app that writes a row for each reading of any sensor repeats the others' values.
    changes = ~same_as_above(Block(first.time_us, first.values[:3]))
    is_fresh = changes[within].mean() > 0.7 * changes[~within].mean()
    pause_us = float(np.quantile(steps_us[~within], 0.9, method="lower"))
    return pause_us if is_fresh and 0 < pause_us < 1.5e6 else 0.0


def _spread(time_us: np.ndarray, ends: np.ndarray, before_us: float, step_us: float) -> np.ndarray:
    """Back from each of the ends, since a sample is taken before it is delivered."""
    rows = np.diff(ends, prepend=-1)
    span_us = np.diff(time_us[ends], prepend=before_us)
    runs_on = (span_us > 0) & (span_us < 1.1 * rows * step_us + _LATENESS_US)
    each_us = np.where(runs_on, span_us / rows, step_us)
    to_go = np.repeat(ends, rows) - np.arange(len(time_us))
    return np.rint(np.repeat(time_us[ends], rows) - to_go * np.repeat(each_us, rows))
