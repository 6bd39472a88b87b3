"""The sizes and floors of the everyday method's statistics, for acceleration in g at 12.5 Hz."""

import numpy as np

RATE_HZ = 12.5
WINDOW = 64
FRAME = 8
N_FRAMES = WINDOW // FRAME
SIGNALS = ("norm", "vertical", "major", "minor")
"""Major and minor are the level axes of most and least movement. Neither has a sign."""

BAND_BINS = (1, 3, 4, 5, 6, 7, 8, 9, 10, 11, 13, 15, 17, 20, 23, 27)
"""Band edges in bins of 0.195 Hz. They end near 5 Hz, which is all that a 10 Hz sensor sees."""
N_BANDS = len(BAND_BINS) - 1
LONGEST_LAGS = (12, 32)
"""In samples: of a slow step, and of a slow stride."""
PAIRS = ((1, 2), (1, 3), (2, 3))

# Below these a device's own noise would show, and that differs from make to make.
POWER_FLOOR = 0.004**2
SPREAD_FLOOR = 0.015**2
WEIGHT_FLOOR = 1e-6

TAPER = np.sin(np.pi * (np.arange(WINDOW) + 0.5) / WINDOW) ** 2

_BANDS = [f"power from {k * RATE_HZ / WINDOW:.1f} Hz" for k in BAND_BINS[:-1]]
_SIZES = (
    *(f"{signal} {size}" for signal in SIGNALS for size in (*_BANDS, "power", "jerk", "kurtosis")),
    *(f"{what} in frame {at + 1}" for what in ("norm power", "power") for at in range(N_FRAMES)),
    *(f"shift after frame {at + 1}" for at in range(N_FRAMES - 1)),
)
"""These are given as logarithms."""


def _rhythm_names(lag: str) -> list[str]:
    names = [f"{s} {what} within a {lag}" for what in ("repeats", "reverses") for s in SIGNALS]
    for guide in ("norm", "major"):
        names += [*(f"{s} echo at {guide}'s {lag}" for s in SIGNALS), f"{guide}'s {lag}"]
    return names


STATISTICS = (
    *_SIZES,
    *(f"{s} {shape}" for s in SIGNALS for shape in ("skew", "jerk skew", "lean", "range")),
    *(
        f"{SIGNALS[a]} {how} {SIGNALS[b]}"
        for a, b in PAIRS
        for how in ("with", "ahead of", "around")
    ),
    *_rhythm_names("step"),
    *_rhythm_names("stride"),
)
N_SIZES, N_STATISTICS = len(_SIZES), len(STATISTICS)
