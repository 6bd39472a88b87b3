"""When the sensor was not worn."""

import numpy as np

from fastsax.base.runs import NONE, Runs
from fastsax.measures.base import Findings, Measure
from fastsax.measures.frames import Frames
from fastsax.measures.options import ResultOptions

_STILL, _UNKNOWN = 0, 1


class Wear(Measure):
    def conclude(self, whole: None, found: Findings) -> None:
        found.non_wear = find_non_wear(found.frames, found.filled, self.entry.rate_hz, self.options)


def find_non_wear(frames: Frames, filled: Runs, rate_hz: float, options: ResultOptions) -> Runs:
    """Label 0 where nothing moves for long enough. A gap neither ends that nor counts toward it."""
    edges, std_g = frames.frame_edges, frames.std_g
    if not options.non_wear_mg or not len(std_g):
        return Runs.of(edges[[0, -1]], np.array([NONE]))
    moving = (std_g >= options.non_wear_mg / 1000).any(axis=0)
    state = np.where(moving, NONE, np.where(np.isnan(std_g).any(axis=0), _UNKNOWN, _STILL))
    gaps = Runs(frames.gaps.edges, np.where(frames.gaps.label == NONE, NONE, _UNKNOWN))
    states = Runs.of(edges, state).covered_by(filled)
    seen = states.covered_by(gaps)
    still_before = np.append(0, np.cumsum(seen.lengths * (seen.label == _STILL)))

    calm = Runs.of(states.edges, np.where(states.label == NONE, NONE, _STILL))
    still_samples = np.diff(np.interp(calm.edges, seen.edges, still_before)).round()
    long_enough = still_samples >= max(round(options.non_wear_minutes * 60 * rate_hz), 1)
    found = Runs.of(calm.edges, np.where(long_enough, _STILL, NONE)).covered_by(gaps)
    return Runs.of(found.edges, np.where(found.label == _STILL, _STILL, NONE))
