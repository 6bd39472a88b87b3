"""Features of segments (Bernecker et al., section V), and the length of their cycle.

`x` is `(rows, time)`. `bounds` is int64 `(k, 2)`: half-open ranges that are not empty and, but
for `cycle_lengths`, hold no gap. All answers are float64.
"""

import numpy as np

from fastsax_kernels.rules.cyclic import NEARLY_BEST, PEAK_BAR_STEP, PEAK_COUNT, RIDGE
from fastsax_kernels.rules.symbols import flat_ratio

__all__ = ["autoregression", "cycle_lengths", "peak_amplitude", "triaxial_features"]


def autoregression(x: np.ndarray, bounds: np.ndarray, order: int) -> np.ndarray:
    """`(rows, k, order)`: the least-squares weights that predict a sample from those before it.

    The span's mean is removed first. A flat span, or one of at most `order` samples, gets 0.
    """
    weights = np.zeros((len(x), len(bounds), order))
    for span, (start, stop) in enumerate(bounds):
        for row, series in enumerate(_deviations(x[:, start:stop])):
            if len(series) > order and series.any():
                past = np.stack([series[order - lag : -lag] for lag in range(1, order + 1)])
                normal = past @ past.T + RIDGE * (series @ series) * np.eye(order)
                weights[row, span] = np.linalg.solve(normal, past @ series[order:])
    return weights


def peak_amplitude(x: np.ndarray, bounds: np.ndarray, distance: int, floor: float) -> np.ndarray:
    """`(rows, k)`: the mean of the highest peaks on the side of the largest magnitude.

    The bar comes down from that extreme until 3 peaks, more than `distance` apart, reach it or
    it is down to `floor`. With fewer than 3, the answer is the extreme's sign.
    """
    amplitude = np.empty((len(x), len(bounds)))
    for span, (start, stop) in enumerate(bounds):
        for row, series in enumerate(x[:, start:stop].astype(np.float64)):
            sign = np.sign(series[np.argmax(np.abs(series))])
            heights, peaks = sign * series, []
            extreme = bar = heights.max()
            lowered = 0
            while True:
                while heights.max() >= bar:
                    place = int(np.argmax(heights))
                    peaks.append(heights[place])
                    heights[max(place - distance, 0) : place + distance + 1] = -np.inf
                if len(peaks) >= PEAK_COUNT or bar <= floor:
                    break
                lowered += 1
                bar = extreme * (1 - PEAK_BAR_STEP * lowered)
            amplitude[row, span] = sign * (np.mean(peaks) if len(peaks) >= PEAK_COUNT else 1)
    return amplitude


def triaxial_features(x: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """`(k, 5)` from the rows x, y, z: magnitude area, tilt, and the correlations xy, xz, yz."""
    features = np.empty((len(bounds), 5))
    for span, (start, stop) in enumerate(bounds):
        axes, deviations = x[:, start:stop].astype(np.float64), _deviations(x[:, start:stop])
        lengths = np.sqrt((deviations**2).sum(axis=1, keepdims=True))
        unit = deviations / np.where(lengths > 0, lengths, 1)
        features[span, 0] = np.abs(axes).sum(axis=0).mean()
        features[span, 1] = np.arccos(np.clip(axes[2], -1, 1)).mean()
        features[span, 2:] = (unit @ unit.T)[np.triu_indices(3, 1)]
    return features


def cycle_lengths(x: np.ndarray, bounds: np.ndarray, longest: int) -> np.ndarray:
    """`(k, 2)`: each span's period in samples, and its autocorrelation there; 0 and 0 for none.

    The rows are pooled, so each counts by its variance. The period is the first peak, after
    the autocorrelation has been negative, that is nearly the highest; a parabola refines it.
    Lags go up to `longest` and to two thirds of the span. A span with a gap has no period.
    """
    found = np.zeros((len(bounds), 2))
    for span, (start, stop) in enumerate(bounds):
        n = stop - start
        lags = np.arange(min(longest, 2 * n // 3) + 2)
        if len(lags) > n or not np.isfinite(x[:, start:stop]).all():
            continue
        rows = _deviations(x[:, start:stop])
        products = sum(np.correlate(np.pad(row, (0, lags[-1])), row) for row in rows)
        energy = (rows**2).sum(axis=0)
        early, late = np.cumsum(energy)[n - 1 - lags], np.cumsum(energy[::-1])[n - 1 - lags]
        r = products / np.where(early * late > 0, np.sqrt(early * late), np.inf)
        r = np.round(r, 9)  # Rounding must neither make a peak nor break a tie.
        is_peak = (r[1:-1] > np.maximum(r[:-2], 0)) & (r[1:-1] >= r[2:])
        peaks = 1 + np.flatnonzero(is_peak & (np.minimum.accumulate(r)[:-2] < 0))
        if len(peaks):
            # A short period falls between two lags, so the parabolas' summits are compared.
            before, top, after = r[peaks - 1], r[peaks], r[peaks + 1]
            summit = top + (after - before) ** 2 / (8 * (2 * top - before - after))
            lag = peaks[np.argmax(summit >= NEARLY_BEST * r[peaks].max())]
            before, top, after = r[lag - 1 : lag + 2]
            found[span] = lag + (before - after) / (2 * (before - 2 * top + after)), top
    return found


def _deviations(rows: np.ndarray) -> np.ndarray:
    """Each row less its mean; all 0 for one that is constant up to rounding."""
    origin = rows[:, :1].astype(np.float64)
    mean = (rows - origin).mean(axis=1, keepdims=True)
    deviations = rows - origin - mean
    variance = (deviations**2).mean(axis=1, keepdims=True)
    return deviations * (variance > (flat_ratio(rows.dtype) * (origin + mean)) ** 2)
