"""The median and Butterworth filter, its design and the context that it needs."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from fastsax.arrays import checks
from fastsax.arrays.mapping import kernels_of, map_samples
from fastsax.arrays.operands import signal
from fastsax.base.errors import InputError
from fastsax_kernels.rules.symbols import settling_samples

MAX_MEDIAN = 10_001
MAX_ORDER = 20
# Closer than this share of the rate to 0 Hz or to Nyquist, float64 no longer holds the filter.
MIN_CUTOFF_SHARE = 1e-5


def denoise(
    x: Any,
    rate_hz: float,
    *,
    median: int = 5,
    cutoff_hz: float = 20.0,
    order: int = 5,
    backend: str = "numba",
) -> Any:
    """A running median, then a causal Butterworth low-pass, along the last axis.

    The median repeats the edge value, and the low-pass starts at rest on the first value. Both
    start afresh after a gap (NaN). `median=1` leaves out the median, and a `cutoff_hz` at or above
    half of `rate_hz` the low-pass.
    """
    kernels, series = kernels_of(backend), signal("x", x, refuse_infinity=False)
    median = checks.odd("median", median, MAX_MEDIAN)
    sos = design_lowpass(
        checks.real("rate_hz", rate_hz, positive=True),
        checks.real("cutoff_hz", cutoff_hz, positive=True),
        checks.whole("order", order, 1, MAX_ORDER),
    )
    return map_samples(
        lambda rows: kernels.filters.denoise(rows, median, sos),
        series,
        halo_samples(median, sos),
        series.dtype,
    )


@lru_cache(maxsize=256)
def design_lowpass(rate_hz: float, cutoff_hz: float, order: int) -> np.ndarray:
    """A Butterworth low-pass as second-order sections; none at or above Nyquist.

    Each section has gain 1 at 0 Hz, which the kernels rely on to start at rest.
    """
    if cutoff_hz < MIN_CUTOFF_SHARE * rate_hz:
        raise InputError(
            f"cutoff_hz is {cutoff_hz:g}; at {rate_hz:g} Hz it must be at least "
            f"{MIN_CUTOFF_SHARE * rate_hz:g}, so lower the rate first"
        )
    sections = []
    if cutoff_hz < rate_hz / 2 * (1 - 2 * MIN_CUTOFF_SHARE):
        k = math.tan(math.pi * cutoff_hz / rate_hz)
        if order % 2:
            sections.append(np.array([k, k, 0, k + 1, k - 1, 0]))
        for pair in reversed(range(order // 2)):
            damping = 2 * k * math.sin(math.pi * (2 * pair + 1) / (2 * order))
            poles = [k * k + damping + 1, 2 * (k * k - 1), k * k - damping + 1]
            sections.append(np.array([k * k, 2 * k * k, k * k, *poles]))
    sos = np.array([section / section[3] for section in sections]).reshape(-1, 6)
    sos.setflags(write=False)
    return sos


def halo_samples(median: int, sos: np.ndarray) -> tuple[int, int]:
    """The context before and after a block that gives it the whole signal's output, to rounding."""
    return median // 2 + settling_samples(sos), median // 2
