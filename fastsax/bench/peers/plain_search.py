"""The period search as the paper writes it, compiled by Numba: the yardstick for the tuned one."""

import math

import numpy as np

from fastsax_kernels.jit._compile import kernel


@kernel
def plain_periodic_segments(
    x: np.ndarray, reference: int, max_shift: int, threshold: float, min_length: int
) -> list[tuple[int, int, int]]:
    """Start, stop and shift of the periodic segments of a signal without gaps."""
    axes, samples = x.shape
    segments, start = [], 0
    while start + 2 * reference <= samples:
        highest, lowest_there, best = -1.0, -1.0, 0
        for shift in range(reference, min(max_shift, samples - start - reference) + 1):
            high, low = _extremes(x, axes, start, start + shift, reference)
            if high > highest:
                highest, lowest_there, best = high, low, shift
        if lowest_there < threshold:
            start += 1
            continue
        stop = start + 2 * best
        while stop + reference <= samples:
            if _extremes(x, axes, start, stop, reference)[1] < threshold:
                break
            stop += best
        if min(stop, samples) - start >= min_length:
            segments.append((start, min(stop, samples), best))
        start = stop
    return segments


@kernel
def _extremes(x: np.ndarray, axes: int, i: int, j: int, n: int) -> tuple[float, float]:
    """The highest and the lowest correlation among the axes."""
    high, low = -1.0, 1.0
    for axis in range(axes):
        a = b = aa = bb = ab = 0.0
        for k in range(n):
            u, v = x[axis, i + k], x[axis, j + k]
            a, b, aa, bb, ab = a + u, b + v, aa + u * u, bb + v * v, ab + u * v
        spread = (n * aa - a * a) * (n * bb - b * b)
        correlation = (n * ab - a * b) / math.sqrt(spread) if spread > 0 else 0.0
        high, low = max(high, correlation), min(low, correlation)
    return high, low
