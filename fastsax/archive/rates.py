"""How a recording's samples map to those at another rate."""

import functools
from fractions import Fraction

from fastsax.archive.catalog import Entry

# Device clocks are off by more than this, so a closer ratio would only lengthen the filter.
_RATE_TOLERANCE = 0.005


@functools.cache
def resampling_ratio(recording_hz: float, model_hz: float) -> Fraction:
    """The simplest fraction that is close enough. Times are mapped back by the same fraction."""
    exact = Fraction(model_hz / recording_hz)
    denominator = 1
    while abs(exact.limit_denominator(denominator) / exact - 1) > _RATE_TOLERANCE:
        denominator += 1
    return exact.limit_denominator(denominator)


def track_samples(entry: Entry, rate_hz: float) -> int:
    ratio = resampling_ratio(entry.rate_hz, rate_hz)
    return -(-entry.samples * ratio.numerator // ratio.denominator)
