"""Seeded synthetic recordings of any length, for tests and benchmarks. No person made them."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from fastsax.base.recording import Header, Reading, Source, Stretch

SIX_CHANNELS = ("acc_x", "acc_y", "acc_z", "gyro_x", "gyro_y", "gyro_z")

# Direction of gravity, cycles per second, and amplitude in g or rad/s.
_MOVEMENTS = {
    "cycling": ((0.6, 0.0, 0.8), 1.1, 0.25),
    "running": ((0.95, 0.3, 0.0), 2.7, 0.9),
    "sitting": ((0.0, 0.6, 0.8), 0.0, 0.0),
    "walking": ((1.0, 0.0, 0.0), 1.8, 0.35),
}
ACTIVITIES = tuple(_MOVEMENTS)
_NOISE = 0.03
_HARMONIC_SHARE = 0.3


def synthetic_sources(
    *,
    subjects: int = 3,
    duration_s: float = 240.0,
    rate_hz: float = 50.0,
    bout_s: float = 30.0,
    channels: Sequence[str] = SIX_CHANNELS,
    start_time: str | None = None,
    time_zone: str | None = None,
    seed: int = 0,
) -> list[Source]:
    """One labelled recording for each subject, going through `ACTIVITIES` in shuffled rounds."""
    sources = []
    for subject in range(1, subjects + 1):
        options: dict[str, Any] = {
            "seed": [seed, subject],
            "samples": round(duration_s * rate_hz),
            "bout_samples": round(bout_s * rate_hz),
            "rate_hz": rate_hz,
            "channels": list(channels),
            "start_time": start_time,
            "time_zone": time_zone,
        }
        read = partial(_generate, **options)
        sources.append(
            Source(f"synthetic_{subject}", f"s{subject}", "synthetic", (), read, options)
        )
    return sources


def _generate(
    seed: list[int],
    samples: int,
    bout_samples: int,
    rate_hz: float,
    channels: list[str],
    start_time: str | None,
    time_zone: str | None,
) -> Reading:
    # Separate streams, so that another rate gives the same movements.
    rng, noise = np.random.default_rng(seed).spawn(2)
    pace, vigour = rng.uniform(0.93, 1.07, 2)
    axis = np.array(["xyz".index(name[-1]) for name in channels])
    is_acceleration = np.array(["acc_" in name for name in channels])
    phase = (0.9 * np.arange(len(channels), dtype=np.float32))[:, None]
    upcoming: list[int] = []
    for start in range(0, samples, bout_samples):
        upcoming = upcoming or rng.permutation(len(ACTIVITIES)).tolist()
        label = upcoming.pop()
        gravity, frequency_hz, amplitude = _MOVEMENTS[ACTIVITIES[label]]
        time_s = np.arange(min(bout_samples, samples - start)) / rate_hz
        angle = (2 * np.pi * (pace * frequency_hz * time_s % 1)).astype(np.float32) + phase
        signal = _NOISE * noise.standard_normal(angle.shape, np.float32)
        signal += float(vigour * amplitude) * (np.sin(angle) + _HARMONIC_SHARE * np.sin(2 * angle))
        signal += (np.array(gravity, np.float32)[axis] * is_acceleration)[:, None]
        yield Stretch(signal, np.full(len(time_s), label, np.int16))
    return Header(rate_hz, tuple(channels), True, ACTIVITIES, start_time, time_zone, ("synthetic",))
