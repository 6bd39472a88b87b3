"""Steps: the rhythm of the signal, counted through the time that the timeline calls gait.

Counting peaks would count an arm's swing once and a thigh's shudder twice. A stride shows as a
whole series of tones at every place, so the cadence is the one whose series fits best.
"""

import re
from collections.abc import Sequence
from functools import reduce

import numpy as np

from fastsax.base.runs import NONE
from fastsax.measures.base import Findings, Measure, Signal
from fastsax_kernels import Kernels
from fastsax_kernels.rules.cadence import CADENCES_HZ
from fastsax_kernels.rules.everyday import FRAME, WINDOW

_GAITS = {
    "walking": (r"walk|stair|hik(e|ing)|march|stroll|treadmill", 1.75, 0.3),
    "running": (r"(?<![a-z])(run|jog|sprint)", 2.7, 0.25),
}
"""The activities' names that carry steps, the usual steps a second, and their log's spread."""
_SLOT = WINDOW // 2
"""Each slot has one cadence, from the window around it."""
_NEIGHBOURS = (0.25, 0.5, 1, 0.5, 0.25)
_REACH = len(_NEIGHBOURS) // 2
_STILL_G = 0.02
_FRAMES_PER_SLOT = _SLOT // FRAME
_PAUSE = 0.45
"""A frame holds no step if it swings by less than this share of the frames before or after it."""
_FRAMES_COMPARED = 6
_UNIT_HZ = 1 / 64
"""Cadences are kept as bytes, since ten weeks have over two million slots."""
_SLOTS_IN_CACHE, _BATCH_SLOTS = 1 << 11, 1 << 14


class Steps(Measure):
    stage = "after"
    since = 2

    @property
    def applies(self) -> bool:
        return self.setup.method == "everyday"

    def take(self, signal: Signal, start: int, stop: int) -> tuple[np.ndarray, float]:
        """Bytes `(row, slot)`, and how many of the recording's samples a frame has.

        A row for each gait holds the cadence if it is that gait. The last marks frames with steps.
        """
        first, last = (-(-at * signal.ratio // _SLOT) for at in (start, stop))
        margin = _REACH * _SLOT + (WINDOW - _SLOT) // 2
        wanted = first * _SLOT - margin, last * _SLOT + margin
        inside = max(wanted[0], 0), min(wanted[1], signal.samples)
        x = np.full((4, wanted[1] - wanted[0]), np.nan, np.float32)
        x[1:, inside[0] - wanted[0] : inside[1] - wanted[0]] = signal.read(*inside)
        with np.errstate(all="ignore"):  # Gaps and corrupt samples have no rhythm.
            x[0] = np.sqrt(sum(x[1:] ** 2))
            frames = np.ascontiguousarray(x[0].reshape(-1, FRAME).T)
            swing = np.nan_to_num(np.fmax.reduce(frames) - np.fmin.reduce(frames))
            rows = np.zeros((len(_GAITS) + 1, last - first), np.uint8)
            rows[-1] = _stepping(swing, margin // FRAME)
            for at in range(0, last - first, _SLOTS_IN_CACHE):
                _find_cadences(x, swing, at, rows[:-1, at : at + _SLOTS_IN_CACHE], self.kernels)
        return rows, float(FRAME / signal.ratio)

    def join(self, consecutive: Sequence[tuple[np.ndarray, float]]) -> tuple[np.ndarray, float]:
        return np.hstack([rows for rows, _ in consecutive]), consecutive[0][1]

    def conclude(self, whole: tuple[np.ndarray, float], found: Findings) -> None:
        gait_of = np.array([*map(gait_named, found.names), NONE])
        if (gait_of == NONE).all():
            found.notes.append("no activity is named as walking or running, so steps stay empty")
            return
        (rows, frame), timeline = whole, found.timeline
        samples, steps, so_far = int(timeline.edges[-1]), [], 0.5
        for first in range(0, rows.shape[1], _BATCH_SLOTS):
            batch = rows[:, first : first + _BATCH_SLOTS]
            stepping = np.unpackbits(batch[-1:], axis=0, count=_FRAMES_PER_SLOT).T.ravel()
            cadences = np.repeat(batch[:-1], _FRAMES_PER_SLOT, axis=1) * stepping
            frames = first * _FRAMES_PER_SLOT + np.arange(len(stepping) + 1)
            changes = np.flatnonzero(np.diff(cadences, prepend=0, append=0).any(axis=0))
            changes = np.union1d(changes, [0, len(stepping)])
            marks = np.minimum(frames[changes] * frame, samples)
            within = slice(*np.searchsorted(timeline.edges, marks[[0, -1]]))
            edges = np.union1d(marks, timeline.edges[within])
            gait = gait_of[timeline.at(edges[:-1])]
            own = cadences[gait, changes[np.searchsorted(marks, edges[:-1], side="right") - 1]]
            gained = (gait != NONE) * own * np.diff(edges) * (_UNIT_HZ / self.entry.rate_hz)
            count = so_far + np.append(0, np.cumsum(gained))
            each = np.arange(np.ceil(so_far), count[-1])
            span = np.searchsorted(count, each, side="right") - 1
            at = edges[span] + (each - count[span]) / gained[span] * np.diff(edges)[span]
            steps.append(np.minimum(at, np.ceil(edges[span + 1]) - 1).astype(np.int64))
            so_far = count[-1]
        found.steps = np.concatenate([np.empty(0, np.int64), *steps])


def gait_named(activity: str) -> int:
    """An index into the gaits. `treadmill_running` is running."""
    fitting = [
        i for i, (words, *_) in enumerate(_GAITS.values()) if re.search(words, activity.lower())
    ]
    return max(fitting, default=NONE)


def _find_cadences(
    x: np.ndarray, swing: np.ndarray, first: int, cadences: np.ndarray, kernels: Kernels
) -> None:
    """Fill in the slots from `first` on. `x` begins with the window of the earliest neighbour."""
    slots = cadences.shape[1]
    starts = (first + np.arange(slots + 2 * _REACH)) * _SLOT
    frames = starts // FRAME + np.arange(WINDOW // FRAME)[:, None]
    moving = np.flatnonzero(swing[frames].max(axis=0) > 3 * _STILL_G)
    fit = np.zeros((len(CADENCES_HZ), len(starts)), np.float32)
    fit[:, moving] = kernels.cadence.cadence_fits(x, starts[moving])
    pooled = reduce(np.add, (w * fit[:, at : at + slots] for at, w in enumerate(_NEIGHBOURS)))
    rows = np.flatnonzero(pooled.any(axis=0))
    pooled, columns = pooled[:, rows], np.arange(len(rows))
    for own, (_, usual_hz, spread) in zip(cadences, _GAITS.values(), strict=True):
        prior = np.exp(-0.5 * (np.log(CADENCES_HZ / usual_hz) / spread) ** 2, dtype=np.float32)
        best = (pooled * prior[:, None]).argmax(axis=0).clip(2, len(prior) - 3)
        # The prior only chooses among the peaks. A parabola finds the top of that one.
        below, top, above = (pooled[best + side, columns] for side in (-2, 0, 2))
        shift = ((above - below) / np.maximum(2 * top - below - above, 1e-6)).clip(-2, 2)
        own[rows] = np.rint(np.interp(best + shift, np.arange(len(prior)), CADENCES_HZ) / _UNIT_HZ)


def _stepping(swing: np.ndarray, margin: int) -> np.ndarray:
    """A bit for each frame. The timeline is too coarse for a walk's first and last step."""
    n, first, last = _FRAMES_COMPARED, margin - 1, len(swing) - margin + 1
    usual = reduce(np.add, (swing[at : len(swing) - n + at] for at in range(n))) / n
    least = _PAUSE * np.maximum(usual[first - n : last - n], usual[first + 1 : last + 1])
    swings = swing[first:last] > np.maximum(least, _STILL_G)
    stepping = swings[1:-1] | swings[:-2] & swings[2:]  # A limp makes every other step faint.
    return np.packbits(stepping.reshape(-1, _FRAMES_PER_SLOT), axis=1)[:, 0]
