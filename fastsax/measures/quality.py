"""Whether the signal is sound: time that was filled in, clipping, and the error at rest."""

import numpy as np

from fastsax.base.channels import accelerometers, quantity
from fastsax.base.columns import Column, seconds
from fastsax.base.runs import NONE, Runs
from fastsax.measures.base import Findings, Measure
from fastsax.measures.frames import Frames
from fastsax_kernels.rules.quality import STEPS_PER_UNIT

# No sensor's range ends below this, in g or rad/s, and chance hardly repeats an extreme so often.
_LOWEST_RAIL = 1.5
_FEWEST_AT_RAIL = 8
_COLUMNS = {
    "filled_s": seconds("Time that was filled in at ingest, such as a device's idle sleep."),
    "clipped_s": seconds("Time at the end of the sensor's range, on the channel with most."),
    "rest_s": seconds("The time at rest from which rest_error_mg was measured."),
    "rest_error_mg": Column("number", "The mean distance from 1 g at rest.", "mg", 1),
}


class Quality(Measure):
    columns = {"quality": _COLUMNS}

    def conclude(self, whole: None, found: Findings) -> None:
        filled, rate_hz = found.filled, self.entry.rate_hz
        found.quality |= {
            "filled_s": int(filled.lengths[filled.label != NONE].sum()) / rate_hz,
            "clipped_s": _clipped_samples(found.frames) / rate_hz,
        }
        if self.entry.gravity_included:
            found.quality |= _rest_figures(found.frames, filled, rate_hz)


def _clipped_samples(frames: Frames) -> int:
    """On the channel that has most."""
    size, samples = frames.extremes
    at_rail = (size >= _LOWEST_RAIL * STEPS_PER_UNIT) & (samples >= _FEWEST_AT_RAIL)
    has_rails = [quantity(name) in ("acc", "gyro") for name in frames.channels]
    return int((samples * at_rail * has_rails).sum(axis=0).max())


def _rest_figures(frames: Frames, filled: Runs, rate_hz: float) -> dict[str, float]:
    """Of the accelerometer that is furthest from 1 g."""
    found = []
    for sensor in accelerometers(frames.channels):
        points, samples = frames.at_rest(sensor, filled)
        if samples:
            error_g = np.abs(np.linalg.norm(points, axis=0) - 1)
            found.append((1000 * float(error_g.mean()), samples / rate_hz))
    return dict(zip(("rest_error_mg", "rest_s"), max(found), strict=True)) if found else {}
