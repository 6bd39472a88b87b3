"""Choosing the cut channel and the Gaussian's width from the training signals, without labels."""

import numpy as np

from fastsax.methods.pieces import Track
from fastsax.methods.settings import to_samples
from fastsax_kernels import Kernels

# Periods are counted in bins a third of an octave wide. So coarse a choice is the same for most
# folds of an evaluation, which then share their pieces.
PERIODS_S = 2.0 ** (np.arange(-9, 22) / 3)
_SURVEY_HZ = 25
_MIN_CORRELATION = 0.5
_PERIOD_WITHOUT_RHYTHM_S = 1.0


def count_periods(
    track: Track,
    start: int,
    stop: int,
    rate_hz: float,
    longest_s: float,
    rest: dict[int, float],
    kernels: Kernels,
) -> np.ndarray:
    """`(channel, period)`: rhythmic time, weighted by its autocorrelation, in whole numbers.

    `rest` has the rows to look at, each with the swing under which it is at rest. A block answers
    for the windows that start in it.
    """
    thinning = max(round(rate_hz / _SURVEY_HZ), 1)
    longest = max(to_samples(longest_s, rate_hz / thinning), 2)
    window = 3 * longest // 2
    first, last = (-(-edge // (window * thinning)) * window for edge in (start, stop))
    last = min(last, track.samples // thinning)
    counts = np.zeros((len(rest), len(PERIODS_S)), np.int64)
    if first >= last:
        return counts
    signal = track.read(first * thinning, last * thinning)
    edges = np.append(np.arange(0, last - first, window), last - first)
    windows = np.column_stack([edges[:-1], edges[1:]])
    for of_channel, (row, swing) in zip(counts, rest.items(), strict=True):
        series = np.mean([signal[row, phase::thinning] for phase in range(thinning)], axis=0)
        # A sine swings by the root of 8 times its variance.
        moving = windows[8 * np.fmax(_variances(series, edges), 0) > swing**2]
        period, correlation = kernels.segments.cycle_lengths(series[None], moving, longest).T
        weight = np.rint(np.diff(moving)[:, 0] * correlation * (correlation >= _MIN_CORRELATION))
        bins = np.searchsorted(PERIODS_S[:-1] * 2 ** (1 / 6), period * thinning / rate_hz)
        np.add.at(of_channel, bins, weight.astype(np.int64))
    return counts


def sigma_for(counts: np.ndarray) -> float:
    """The Gaussian's width in seconds, from one channel's counts.

    A sixth of the median period leaves 58% of that cycle and 11% of its second harmonic. It is
    narrowed to a quarter of the period of the quickest twentieth, which would else look like rest.
    """
    if not counts.any():
        return _PERIOD_WITHOUT_RHYTHM_S / 6
    quick, median = PERIODS_S[np.searchsorted(counts.cumsum() / counts.sum(), [0.05, 0.5])]
    return min(median / 6, quick / 4)


def _variances(series: np.ndarray, edges: np.ndarray) -> np.ndarray:
    values, lengths = series.astype(np.float64), np.diff(edges)
    mean, squares = (np.add.reduceat(v, edges[:-1]) / lengths for v in (values, values**2))
    return squares - mean**2
