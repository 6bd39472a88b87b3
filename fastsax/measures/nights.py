"""Where each night's sleep begins and ends: the rules of van Hees et al. on the arm's angle.

Time in which the sensor was not worn is left out: it is neither still nor restless.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from fastsax.base.runs import NONE, Runs
from fastsax.measures.cells import EPOCH_S
from fastsax_kernels import Kernels

_MINUTE = 60 // EPOCH_S  # in epochs, like the lengths below
_HOUR, _DAY = 60 * _MINUTE, 1440 * _MINUTE
_TURN_DEGREES, _INACTIVE = 5, 5 * _MINUTE
_PERCENTILE, _FACTOR, _THRESHOLD_DEGREES = 10, 15, (0.13, 0.5)
_SHORTEST_RUN, _LONGEST_BREAK = 30 * _MINUTE, 60 * _MINUTE
# A calm sleeper can pass for non-wear for an hour or two, but no night is joined across more.
_LONGEST_UNWORN_BREAK = 3 * _HOUR
_USUAL_NIGHT, _SHORTEST_DAY = 8 * _HOUR, 16 * _HOUR


@dataclass(frozen=True)
class Night:
    """In samples. Onset and wake are equal if no sleep was found."""

    day: int
    """Of its first noon, with 0 for the recording's first day."""
    start: int
    stop: int
    """Its two noons, which may lie outside the recording."""
    onset: int
    wake: int


@dataclass(frozen=True)
class Arm:
    """A recording's epochs."""

    edges: np.ndarray
    degrees: np.ndarray
    worn: np.ndarray
    kernels: Kernels

    @cached_property
    def inactive(self) -> np.ndarray:
        """Whether each epoch lies between two turns that are far enough apart."""
        known = np.flatnonzero(~np.isnan(self.degrees))
        turns = np.flatnonzero(np.abs(np.diff(self.degrees[known])) > _TURN_DEGREES)
        apart = np.diff(turns) > _INACTIVE
        starts, stops = known[turns[:-1][apart] + 1], known[turns[1:][apart]] + 1
        inactive = Runs.from_spans(starts, stops, 0, len(self.degrees))
        # The epoch of a turn is no sleep, so two spells never touch.
        still = inactive.to_samples(0, len(self.degrees)) != NONE
        still[starts] = False
        return still & self.worn

    @cached_property
    def inactivity(self) -> Runs:
        return Runs.of(self.edges, np.where(self.inactive, 0, NONE))

    @cached_property
    def restlessness(self) -> np.ndarray:
        """The running median of the changes in angle, for each worn epoch; else NaN."""
        restlessness, degrees = np.full(len(self.worn), np.nan, np.float32), self.degrees[self.worn]
        if len(degrees) > 1:
            half = _INACTIVE // 2 - 1
            changes = np.pad(np.abs(np.diff(degrees)), (half, half + 1), "reflect")
            restlessness[self.worn] = self.kernels.wearing.running_median(changes, 2 * half + 1)
        return restlessness

    def longest_rest(self, first: int, last: int) -> tuple[int, int]:
        """Among these epochs; empty if there is none."""
        worn = first + np.flatnonzero(self.worn[first:last])
        if not len(worn):
            return first, first
        restlessness = self.restlessness[worn]
        threshold = _threshold_degrees(restlessness, last - first)
        stretch = np.cumsum(np.diff(worn, prepend=worn[0]) > _LONGEST_UNWORN_BREAK)
        runs = Runs.from_samples(np.where(restlessness < threshold, stretch, NONE))
        starts, stops = (ends[np.subtract(*runs.spans) < -_SHORTEST_RUN] for ends in runs.spans)
        if not len(starts):
            return first, first
        apart = (starts[1:] - stops[:-1] >= _LONGEST_BREAK) | (np.diff(stretch[starts]) > 0)
        starts, stops = starts[np.append(True, apart)], stops[np.append(apart, True)]
        longest = np.argmax(stops - starts)
        return int(worn[starts[longest]]), int(worn[stops[longest] - 1]) + 1


def _threshold_degrees(restlessness: np.ndarray, epochs: int) -> float:
    """The percentile is meant for a whole day, so time that is missing counts as restless."""
    percentile = min(_PERCENTILE * max(epochs, _SHORTEST_DAY) / len(restlessness), 50)
    calm = float(np.percentile(restlessness, percentile))
    # A sensor too coarse to show any noise at rest gives no scale, and flickers by whole steps.
    return float(np.clip(_FACTOR * calm, *_THRESHOLD_DEGREES)) if calm else _THRESHOLD_DEGREES[1]


def find_nights(arm: Arm, noons_s: np.ndarray | None, rate_hz: float) -> list[Night]:
    """One for each time from noon to noon of which some lies between midnight and 04:00."""
    is_dated, samples = noons_s is not None, int(arm.edges[-1])
    noons = np.rint((_likely_noons_s(arm) if noons_s is None else noons_s) * rate_hz).astype(int)
    spell_starts, spell_stops = Runs.from_samples(np.where(arm.inactive, 0, NONE)).spans
    nights, awake_from, epochs = [], 0, len(arm.worn)
    for day, (start, stop) in enumerate(pairwise(noons.tolist()), -1):
        midnight, four = (start + hours * 3600 * rate_hz for hours in (12, 16))
        if is_dated and (samples <= midnight or four <= 0):
            continue
        first, last = np.searchsorted(arm.edges[:-1], [start, stop]).tolist()
        rest = arm.longest_rest(max(first, awake_from), last)
        if rest[1] > max(rest[0], last - _HOUR) and last < epochs:
            later = first + 6 * _HOUR if start >= 0 else last - 18 * _HOUR
            rest = arm.longest_rest(max(later, awake_from), last + 6 * _HOUR)
        overlap = (spell_starts < rest[1]) & (spell_stops > rest[0]) & (spell_starts >= awake_from)
        onset = wake = 0
        if rest[1] > rest[0] and overlap.any():
            awake_from = int(spell_stops[overlap][-1])
            onset, wake = arm.edges[[spell_starts[overlap][0], awake_from]].tolist()
        if is_dated or wake > onset:
            nights.append(Night(day, start, stop, onset, wake))
    return nights


def _likely_noons_s(arm: Arm) -> np.ndarray:
    """Without a clock, nights are parted opposite the stillest hours of the 24."""
    epochs = len(arm.worn)
    if epochs <= _DAY:
        first = (epochs - _DAY) // 2
    else:
        phase = np.arange(epochs) % _DAY
        inactive = np.bincount(phase, arm.inactive) / np.bincount(phase)
        before = np.cumsum(np.append(0, np.tile(inactive, 2)))
        calmest = int(np.argmax((before[_USUAL_NIGHT:] - before[:-_USUAL_NIGHT])[:_DAY]))
        first = -(-(calmest + _USUAL_NIGHT // 2 + _DAY // 2) % _DAY)
    return np.arange(first - _DAY, epochs + _DAY, _DAY) * float(EPOCH_S)
