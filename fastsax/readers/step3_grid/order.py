"""Makes time stamps strictly increasing: stray, repeated and out-of-order ones."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fastsax.base.errors import InputError
from fastsax.readers.notes import Notes
from fastsax.readers.step3_grid.stream import Block

WINDOW_ROWS = 2**16
"""A row may be this far from its place. Fixed, so that results do not depend on a file's bytes."""
STRAY_ROWS = 5
STRAY_AT_AN_END_US = 600e6


def typical_step_us(time_us: np.ndarray, rounding: float = 1000.0) -> float:
    """The time per row, gaps aside; 0 if the stamps do not advance.

    `rounding` is how far apart two equal steps may look once the stamps were rounded.
    """
    steps = np.diff(time_us)
    if np.count_nonzero(steps < 0) > len(steps) / 5:
        steps = np.diff(np.sort(time_us))
    moves = np.flatnonzero(steps)
    rows = np.diff(moves, prepend=-1)  # that share the stamp before each move
    steps = steps[moves]
    if len(rows) > 1 and rows[0] < rows[1]:
        rows, steps = rows[1:], steps[1:]
    forward = steps > 0
    if not forward.any():
        return 0.0
    median = float(np.median(steps[forward]))
    near = np.abs(steps - median) <= median / 4
    second = max(1000 * rounding or 1000 * median, 5 * median)
    if near.mean() >= 0.75 and steps[near].sum() >= steps[forward & (steps <= second)].sum() / 2:
        longest = max(1.5 * median, median + 1.01 * rounding)
        usual = forward & (steps <= longest)
    else:  # jitter or bursts: frequent pauses are part of the pace
        pause = float(np.quantile(steps[forward], 0.99, method="lower"))
        usual = np.abs(steps) <= max(3.25 * median, min(1.5 * pause, second))
    if steps[usual].sum() <= 0:
        return median
    return float(steps[usual].sum() / rows[usual].sum())


def in_order(blocks: Iterator[Block], origin: str, notes: Notes) -> Iterator[Block]:
    held: Block | None = None
    done_us = -np.inf
    step_us = 0.0
    for fresh, is_last in _windows(blocks):
        if held and not is_last and _runs_on(held, fresh) and done_us > -np.inf:
            done_us = held.time_us[-1]
            yield held
            held = fresh
            continue
        window = Block.join([held, fresh]) if held else fresh
        step_us = step_us or typical_step_us(window.time_us)
        if window.shortest_us < 0:
            window = _sorted(window, step_us, is_last, origin, notes)
        is_first = done_us == -np.inf
        window = _without_stray_ends(window, is_first, is_last, notes)
        if window.time_us[0] <= done_us:
            raise _went_back(origin, done_us - window.time_us[0])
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
        done_us = window.time_us[cut - 1]
        yield window[:cut]


def _runs_on(held: Block, fresh: Block) -> bool:
    return min(held.shortest_us, fresh.shortest_us, fresh.time_us[0] - held.time_us[-1]) > 0


def _windows(blocks: Iterator[Block]) -> Iterator[tuple[Block, bool]]:
    """Blocks of `WINDOW_ROWS`, and whether each is the last, which may be longer or shorter."""
    waiting: list[Block] = []
    rows = 0
    for block in filter(len, blocks):
        waiting.append(block)
        rows += len(block)
        while rows > WINDOW_ROWS:
            parts, needed = [], WINDOW_ROWS
            while needed:
                parts.append(waiting[0][:needed])
                waiting[:1] = filter(len, [waiting[0][needed:]])
                needed -= len(parts[-1])
            rows -= WINDOW_ROWS
            yield Block.join(parts), False
    if waiting:
        yield Block.join(waiting), True


def _sorted(window: Block, step_us: float, is_last: bool, origin: str, notes: Notes) -> Block:
    """Sort the rows, unless that would weave two stretches of time into one."""
    far_us = 8 * step_us
    back = window.steps_us < 0
    notes.say("rows were put in the order of their time stamps")
    stray = np.zeros(len(window), bool)
    if back.mean() <= 0.2 and len(window) > 2 * STRAY_ROWS:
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
    kept_us = window.time_us[~stray]
    order = np.argsort(window.time_us, kind="stable")
    window, stray = window[order], stray[order]

    spacing = np.diff(window.time_us, prepend=np.nan, append=np.nan) / step_us
    fits = np.isnan(spacing) | ((spacing > 0.5) & (spacing < 2.5))
    stray &= ~(fits[:-1] & fits[1:])  # a row that fills a hole was only out of place
    if not is_last:  # or its hole may be in the next window
        ahead_us = window.time_us - kept_us.max(initial=-np.inf)
        stray &= (ahead_us < 0) | (ahead_us > WINDOW_ROWS * step_us)
    notes.count("rows with a stray time stamp, left out", int(stray.sum()))
    window = window[~stray]

    jumps = np.flatnonzero(np.diff(kept_us) < -far_us)
    if len(jumps) and np.median(window.steps_us) <= 2 * step_us:
        same = (window.steps_us == 0) & (window.values[:, 1:] == window.values[:, :-1]).all(axis=0)
        within = np.searchsorted(np.sort(kept_us[jumps + 1]), window.time_us[1:], "right")
        within -= np.searchsorted(np.sort(kept_us[jumps]), window.time_us[1:], "left")
        same &= within > 0
        notes.count("rows written twice, left out", int(same.sum()))
        window = window[np.append(True, ~same)]
    if len(jumps) <= len(window) / 5:
        _check_jumps(window.time_us, kept_us, jumps, step_us, is_last, origin)
    return window


def _check_jumps(
    sorted_us: np.ndarray,
    written_us: np.ndarray,
    jumps: np.ndarray,
    step_us: float,
    is_last: bool,
    origin: str,
) -> None:
    """Rows that were only out of place fill a hole, so sorted they are as dense as the others."""
    high_us, low_us = written_us[jumps], written_us[jumps + 1]

    def density(until_us: np.ndarray) -> np.ndarray:
        rows = np.searchsorted(sorted_us, until_us) - np.searchsorted(sorted_us, low_us)
        return rows * step_us / (until_us - low_us)

    run_end_us = written_us[np.append(jumps, len(written_us) - 1)[1:]]
    woven = density(np.clip(run_end_us, low_us + 8 * step_us, high_us)) > 1.5
    rows_back = (high_us - low_us) / step_us
    may_yet_fill = (rows_back > len(written_us) - jumps) & (rows_back < WINDOW_ROWS) & (not is_last)
    if (wrong := woven | ((density(high_us) < 0.7) & ~may_yet_fill)).any():
        raise _went_back(origin, (high_us - low_us)[wrong][0])


def _went_back(origin: str, by_us: float) -> InputError:
    return InputError(
        f"{origin}: the clock goes back by {by_us / 1e6:,.6g} s, as when it was reset or several "
        "recordings were joined; split the file there, or sort it by time"
    )


def _without_stray_ends(window: Block, is_first: bool, is_last: bool, notes: Notes) -> Block:
    rows = len(window)
    if rows > 2 * STRAY_ROWS + 2:
        early = np.flatnonzero(window.steps_us[:STRAY_ROWS] > STRAY_AT_AN_END_US)
        late = np.flatnonzero(window.steps_us[-STRAY_ROWS:] > STRAY_AT_AN_END_US)
        start = early[-1] + 1 if is_first and len(early) else 0
        stop = rows - STRAY_ROWS + late[0] if is_last and len(late) else rows
        if stop - start < rows:
            notes.count("rows with a stray time stamp, left out", rows - (stop - start))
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
