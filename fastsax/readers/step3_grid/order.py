"""Makes time stamps strictly increasing: stray, repeated and out-of-order ones."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fastsax.base.errors import InputError
from fastsax.readers.notes import Notes, in_seconds
from fastsax.readers.step3_grid.doubles import WRITTEN_TWICE, Doubles, same_as_above
from fastsax.readers.step3_grid.pace import typical_step_us
from fastsax.readers.step3_grid.stream import Block

WINDOW_ROWS = 2**16
"""A row may be this far from its place. Fixed, so that results do not depend on a file's bytes."""
FAR_STEPS = 8
"""A stamp that is off by more than this many steps is no jitter."""
STRAY_ROWS = 5
STRAY_AT_AN_END_US = 600e6
_STRAY = "rows with a stray time stamp, left out"


def in_order(
    blocks: Iterator[Block], origin: str, notes: Notes, known_step_us: float = 0.0
) -> Iterator[Block]:
    """`known_step_us` serves where the rows are too few to show their pace."""
    held: Block | None = None
    first_us, done_us = None, -np.inf
    step_us = 0.0
    for fresh, is_last in windows(blocks):
        if held and not is_last and _runs_on(held, fresh) and done_us > -np.inf:
            done_us = held.ends_us[1]
            yield held
            held = fresh
            continue
        window = Block.join([held, fresh]) if held else fresh
        step_us = step_us or typical_step_us(window.time_us) or known_step_us
        is_first = done_us == -np.inf
        if window.shortest_us < 0:
            window = _sorted(window, step_us, is_last, first_us, notes)
            window = Doubles(notes).without(window)
        window = _without_stray_ends(window, is_first, is_last, notes)
        if late := int(np.searchsorted(window.time_us, done_us, "right")):
            if late > len(window) / 20:
                raise InputError(
                    f"{origin}: many rows are over {WINDOW_ROWS:,} rows from their place in time, "
                    "as when the newest come first; sort the file by time"
                )
            notes.count(_STRAY, late)
            window = window[late:]
        if not is_last and len(window) < 1.5 * WINDOW_ROWS:
            held = window
            continue
        cut = (
            len(window)
            if is_last
            else int(np.searchsorted(window.time_us, window.time_us[-WINDOW_ROWS]))
        )
        if len(window) > 1 and not (cut and step_us):
            raise InputError(
                f"{origin}: the time stamps do not advance; correct them, or leave the column out "
                "with --columns and pass --rate HZ"
            )
        held = window[cut:]
        if window.shortest_us == 0:
            window = _spread(window, step_us, is_first)
            notes.say("rows that share a time stamp were spread evenly up to the next stamp")
        first_us = window.time_us[0] if is_first else first_us
        done_us = window.time_us[cut - 1]
        yield window[:cut]


def _runs_on(held: Block, fresh: Block) -> bool:
    return min(held.shortest_us, fresh.shortest_us, fresh.ends_us[0] - held.ends_us[1]) > 0


def windows(blocks: Iterator[Block]) -> Iterator[tuple[Block, bool]]:
    """Blocks of `WINDOW_ROWS`, and whether each is the last, which may be longer or shorter."""
    waiting: list[Block] = []
    rows = 0
    for block in filter(len, blocks):
        waiting.append(block)
        rows += len(block)
        while rows > WINDOW_ROWS:
            parts, needed = [], WINDOW_ROWS
            while needed:
                if len(waiting[0]) > needed:
                    waiting[:1] = waiting[0][:needed], waiting[0][needed:]
                parts.append(waiting.pop(0))
                needed -= len(parts[-1])
            rows -= WINDOW_ROWS
            yield Block.join(parts), False
    if waiting:
        yield Block.join(waiting), True


def lone_strays(window: Block, step_us: float) -> np.ndarray:
    """Whether each row is stamped far from the few around it."""
    far_us = FAR_STEPS * step_us
    back = window.steps_us < 0
    stray = np.zeros(len(window), bool)
    if len(window) > 2 * STRAY_ROWS and 0 < back.mean() <= 0.2:
        reach = 2 * STRAY_ROWS + 1
        near_disorder = np.convolve(np.append(back, False), np.ones(reach), "same") > 0
        around = sliding_window_view(np.pad(window.time_us, STRAY_ROWS, "reflect"), reach)
        rows = np.flatnonzero(near_disorder)
        middle_us = np.median(around[rows], axis=1)
        # Beside a gap the median is far away too, but such a row is in order with its neighbours.
        own_us = window.time_us[rows, None]
        crossed = (around[rows, :STRAY_ROWS] > own_us + far_us).sum(axis=1)
        crossed += (around[rows, STRAY_ROWS + 1 :] < own_us - far_us).sum(axis=1)
        stray[rows] = (np.abs(own_us[:, 0] - middle_us) > far_us) & (crossed > 0)
    return stray


def _sorted(
    window: Block, step_us: float, is_last: bool, first_us: float | None, notes: Notes
) -> Block:
    notes.say("rows were put in the order of their time stamps")
    stray = lone_strays(window, step_us)
    kept_us = window.time_us[~stray]
    order = np.argsort(window.time_us, kind="stable")
    window, lone = window[order], stray[order]

    spacing = np.diff(window.time_us, prepend=np.nan, append=np.nan) / step_us
    fits = np.isnan(spacing) | ((spacing > 0.5) & (spacing < 2.5))
    stray = lone & ~(fits[:-1] & fits[1:])  # a row that fills a hole was only out of place
    if not is_last:  # or its hole may be in the next window
        ahead_us = window.time_us - kept_us.max(initial=-np.inf)
        stray &= (ahead_us < 0) | (ahead_us > WINDOW_ROWS * step_us)
    if stray.any():
        row = order[stray].min()
        near_us = kept_us[min(row - np.count_nonzero(order[lone] < row), len(kept_us) - 1)]
        where = in_seconds(near_us - (kept_us[0] if first_us is None else first_us))
        notes.count(_STRAY, int(stray.sum()), where=f"at {where}")
        window = window[~stray]

    jumps = np.flatnonzero(np.diff(kept_us) < -FAR_STEPS * step_us)
    if len(jumps) and np.median(window.steps_us) <= 2 * step_us:
        same = (window.steps_us == 0) & same_as_above(window)
        within = np.searchsorted(np.sort(kept_us[jumps + 1]), window.time_us[1:], "right")
        within -= np.searchsorted(np.sort(kept_us[jumps]), window.time_us[1:], "left")
        same &= within > 0
        notes.count(WRITTEN_TWICE, int(same.sum()))
        window = window[np.append(True, ~same)]
    return window


def _without_stray_ends(window: Block, is_first: bool, is_last: bool, notes: Notes) -> Block:
    rows = len(window)
    if rows > 2 * STRAY_ROWS + 2:
        early = np.flatnonzero(window.steps_us[:STRAY_ROWS] > STRAY_AT_AN_END_US)
        late = np.flatnonzero(window.steps_us[-STRAY_ROWS:] > STRAY_AT_AN_END_US)
        start = early[-1] + 1 if is_first and len(early) else 0
        stop = rows - STRAY_ROWS + late[0] if is_last and len(late) else rows
        if stop - start < rows:
            where = "at the start" if start else "at the end"
            notes.count(_STRAY, rows - (stop - start), where=where)
            return window[start:stop]
    return window


def _spread(window: Block, step_us: float, is_first: bool) -> Block:
    starts = np.flatnonzero(np.append(True, window.steps_us > 0))
    rows = np.diff(starts, append=len(window))
    each_us = np.diff(window.time_us[starts], append=np.inf) / rows
    partial_start = is_first and len(rows) > 1 and 2 < rows[1] > rows[0] + 1
    ends_early = each_us > 1.5 * step_us
    each_us[ends_early] = step_us
    first_us = window.time_us[starts]
    if partial_start and first_us[1] - first_us[0] < 1.5 * rows[1] * step_us:
        # The recording began part of the way through its first stamp.
        each_us[0] = each_us[1]
        first_us[0] = first_us[1] - rows[0] * each_us[0]
    within = np.arange(len(window)) - np.repeat(starts, rows)
    time_us = np.repeat(first_us, rows) + within * np.repeat(each_us, rows)
    return Block(time_us, window.values, window.label)
