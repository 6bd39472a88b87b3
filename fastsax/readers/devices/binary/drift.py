"""A sensor's own pace is not quite the nominal one, which the stamps of its pages show."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from fastsax.readers.devices.binary.pages import Pages, paced_us

_DRIFT_ROWS = 2**18
"""A drift is spread over fewer rows than this, which bounds how far ahead we read."""
_SEAMLESS_US = 2


def with_drift(batches: Iterator[Pages], rate_hz: float) -> Iterator[Pages]:
    """Spreads each page's samples up to the next stamp.

    Pages that follow each other seamlessly count as one run. What is too much for a drift stays
    a gap, or a step back.
    """
    held: deque[Pages] = deque()
    unsettled = [np.empty(0, np.int64), np.empty(0), np.empty(0, np.int64)]
    settled = [np.empty(0, np.int64), np.empty(0)]
    settled_rows = 0  # at the start of the first unsettled page, known not to drift
    for fresh in chain(batches, [None]):
        if fresh:
            held.append(fresh)
            columns = fresh.start_ns, fresh.step_ns, fresh.counts
            unsettled = [np.append(*pair) for pair in zip(unsettled, columns, strict=True)]
        elif not held:
            return
        drifted_rows, drift_us, page = _drift(unsettled, settled_rows, 1e6 / rate_hz)
        ready, settled_rows = page if fresh else len(drift_us), -int(drifted_rows[page])
        unsettled = [column[ready:] for column in unsettled]
        drift = drifted_rows[:ready], drift_us[:ready]
        settled = [np.append(*pair) for pair in zip(settled, drift, strict=True)]
        while held and (count := len(held[0])) <= len(settled[0]):
            yield replace(held.popleft(), drift=(settled[0][:count], settled[1][:count]))
            settled = [column[count:] for column in settled]


def _drift(
    pages: list[np.ndarray], settled_rows: int, step_us: float
) -> tuple[np.ndarray, np.ndarray, int]:
    """`Pages.drift`, and the page from which it depends on what is yet to be read."""
    start_ns, step_ns, counts = pages

    ends = np.cumsum(counts) - settled_rows
    firsts = ends - counts
    start_us = start_ns // 1000
    seams_us = start_us[1:] - paced_us(start_ns, step_ns, counts - 1)[:-1] - step_us
    breaks = np.flatnonzero(np.abs(seams_us) > _SEAMLESS_US) + 1
    run_ends = np.append(firsts[breaks], ends[-1])
    rows = np.diff(run_ends, prepend=0) % _DRIFT_ROWS
    onsets = run_ends - rows
    page = np.append(0, breaks)
    onset_us = start_us[page].astype(float)
    if len(late := np.flatnonzero(onsets != firsts[page])):  # in runs that are too long
        page[late] = own = np.searchsorted(firsts, onsets[late], "right") - 1
        onset_us[late] = paced_us(start_ns[own], step_ns[own], onsets[late] - firsts[own])
    surplus_us = start_us[breaks] - onset_us[:-1]
    surplus_us = np.append(surplus_us - rows[:-1] * step_us, 0)
    # A stamp of whole seconds may lie a second from its page, which at high rates is many pages.
    slack_us = np.minimum(40_000, 0.5 * counts[page] * step_us)
    slack_us = np.maximum(0.08 * np.minimum(rows, 300) * step_us, slack_us)
    drift_us = np.where(np.abs(surplus_us) < slack_us, surplus_us / np.maximum(rows, 1), 0)
    sizes = np.diff(breaks, prepend=0, append=len(counts))
    return firsts - np.repeat(onsets, sizes), np.repeat(drift_us, sizes), int(page[-1])
