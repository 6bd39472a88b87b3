"""When the sensor was not worn: it lay still for long, but for a bump now and then."""

import numpy as np

from fastsax.base.runs import NONE, Runs
from fastsax.measures.base import Findings, Measure
from fastsax.measures.frames import FRAME_S, Frames
from fastsax.measures.options import ResultOptions

_STILL, _UNKNOWN = 0, 1
_LONGEST_BUMP = 2  # frames
_CALM_AROUND_BUMP = 10 * 60 // FRAME_S
_LARGEST_SHIFT_G = 0.05


class Wear(Measure):
    @property
    def applies(self) -> bool:
        return self.options.non_wear_rule == "frames" or self.setup.accelerometer is None

    def conclude(self, whole: None, found: Findings) -> None:
        found.non_wear = find_non_wear(found.frames, found.filled, self.entry.rate_hz, self.options)


def find_non_wear(frames: Frames, filled: Runs, rate_hz: float, options: ResultOptions) -> Runs:
    """Label 0 where nothing moves for long enough. A gap neither ends that nor counts toward it."""
    edges, std_g = frames.frame_edges, frames.std_g
    if not options.non_wear_mg or not len(std_g):
        return Runs.none(edges[-1])
    moving = np.asarray((std_g >= options.non_wear_mg / 1000).any(axis=0))
    if options.results_format > 1:
        moving = _without_bumps(moving, frames.mean_g)
    state = np.where(moving, NONE, np.where(np.isnan(std_g).any(axis=0), _UNKNOWN, _STILL))
    gaps = frames.gaps.relabelled(_UNKNOWN)
    states = Runs.of(edges, state).covered_by(filled)
    seen = states.covered_by(gaps)
    still_before = np.append(0, np.cumsum(seen.lengths * (seen.label == _STILL)))

    calm = states.relabelled(_STILL)
    still_samples = np.diff(np.interp(calm.edges, seen.edges, still_before)).round()
    long_enough = still_samples >= max(round(options.non_wear_minutes * 60 * rate_hz), 1)
    found = Runs.of(calm.edges, np.where(long_enough, _STILL, NONE)).covered_by(gaps)
    return Runs.of(found.edges, np.where(found.label == _STILL, _STILL, NONE))


def _without_bumps(moving: np.ndarray, mean_g: np.ndarray) -> np.ndarray:
    """A bump is brief, stands alone, and leaves the sensor as it lay. A sleeper's turn does not."""
    starts, stops = Runs.from_samples(np.where(moving, 0, NONE)).spans
    before, after = starts - np.append(0, stops[:-1]), np.append(starts[1:], len(moving)) - stops
    alone = (stops - starts <= _LONGEST_BUMP) & (np.minimum(before, after) >= _CALM_AROUND_BUMP)
    # A quick turn can fall between two frames, and leave both still.
    turned = (np.abs(np.diff(mean_g)) >= _LARGEST_SHIFT_G).any(axis=0) & ~moving[:-1]
    moving = moving | np.append(False, turned)
    for start, stop in zip(starts[alone], stops[alone], strict=True):
        if np.abs(mean_g[:, stop] - mean_g[:, start - 1]).max() < _LARGEST_SHIFT_G:
            moving[start:stop] = False
    return moving
