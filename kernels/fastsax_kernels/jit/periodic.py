"""The autocorrelation period search.

Three things make it fast:

- The covariance at each shift is a running sum: two multiply-adds as the start moves on, in the
  mean-free form of Zimmerman et al. (SCAMP, 2019), vectorised over the shifts.
- A start needs every axis to reach the threshold, so one axis alone can rule it out. The axes take
  turns to run ahead to their next possible start; on noise, only one is at work at a time.
- The running sums only screen. They restart with each tile and carry a bound on their rounding,
  and whatever passes is computed afresh. So nothing drifts, and tile borders leave no trace.

Unsigned indices spare Numba the check for negative ones, which would keep loops scalar.
"""

import math

import numpy as np
from numba import uintp

from fastsax_kernels._cyclic import TIE
from fastsax_kernels._rules import flat_ratio
from fastsax_kernels.jit._compile import frozen, helper, kernel

__all__ = ["find_repeats", "follow_repeat"]

_TILE_STARTS = 768
_LANES = 16
"""The shifts are padded to a multiple of this, which leaves the hot loop no scalar remainder."""

# What a tile holds for the window at each position.
_MEAN, _SCALE, _STEP, _SWEEP = range(4)


def find_repeats(
    x: np.ndarray, starts: int, reference: int, max_shift: int, threshold: float
) -> np.ndarray:
    max_shift = min(max_shift, x.shape[1] - reference)
    if max_shift < reference:
        return np.empty((0, 3), np.int64)
    lanes = -(-(max_shift - reference + 1) // _LANES) * _LANES
    tile_starts = max(_TILE_STARTS, 2 * max_shift)
    repeats = np.empty((x.shape[1] // (2 * reference), 3), np.int64)
    count = _find_repeats(
        _widened(x),
        min(starts, x.shape[1]),
        reference,
        max_shift,
        threshold - TIE,
        flat_ratio(x.dtype),
        tile_starts,
        np.empty((len(x), 4, tile_starts + reference + lanes)),
        np.empty((len(x), lanes)),
        np.empty((2, len(x)), np.int64),
        np.empty(len(x)),
        np.empty(lanes),
        repeats,
    )
    return repeats[:count].copy()


def follow_repeat(x: np.ndarray, pattern: np.ndarray, shift: int, threshold: float) -> int:
    gaps = np.flatnonzero(~np.isfinite(x).all(axis=0))
    end = int(gaps[0]) if len(gaps) else x.shape[1]
    bar, flat = threshold - TIE, flat_ratio(x.dtype)
    stop = _first_miss(_widened(pattern), 0, _widened(x), 0, end, len(pattern.T), shift, bar, flat)
    return min(stop, end)


def _widened(x: np.ndarray) -> np.ndarray:
    return frozen(np.ascontiguousarray(x, np.float64))


@kernel
def _find_repeats(
    x: np.ndarray,
    starts: int,
    reference: int,
    max_shift: int,
    bar: float,
    flat: float,
    tile_starts: int,
    tiles: np.ndarray,
    sums: np.ndarray,
    positions: np.ndarray,
    slack: np.ndarray,
    ceiling: np.ndarray,
    repeats: np.ndarray,
) -> int:
    # For each axis: the first start of its tile, and the start that its sums stand at.
    base, at = positions[0], positions[1]
    axes, count, start, end, axis, agreeing = len(x), 0, 0, -1, 0, 0
    while start < starts:
        if start + 2 * reference > end:
            start = end + 1
            end, agreeing = _next_gap(x, start), 0
            for each in range(axes):
                base[each] = -tile_starts
            continue
        if start >= base[axis] + tile_starts:
            base[axis], at[axis] = start, -reference - 1
            slack[axis] = _fill_tile(x, axis, start, end, reference, flat, tiles)
        first = base[axis]
        if start - at[axis] > reference:
            _restart_sums(x, axis, start, end, reference, start - first, tiles, sums)
            at[axis] = start
        last = min(first + tile_starts, end - 2 * reference + 1, starts) - 1
        reached, possible = _run_ahead(
            tiles, sums, axis, at[axis] - first, start - first, last - first, reference,
            slack[axis], bar,
        )  # fmt: skip
        at[axis] = first + reached
        if not possible:
            start, agreeing = last + 1, 0
            continue
        agreeing = agreeing + 1 if at[axis] == start else 1
        start, axis = at[axis], (axis + 1) % axes
        if agreeing < axes:
            continue
        agreeing, shifts = 0, min(max_shift, end - start - reference) - reference + 1
        shift = _best_shift(
            x, start, reference, shifts, bar, flat, tiles, sums, base, slack, ceiling
        )
        stop = _first_miss(x, start, x, start, end, reference, shift, bar, flat) if shift else start
        if stop > start + shift:
            repeats[count, 0], repeats[count, 1], repeats[count, 2] = start, min(stop, end), shift
            count, start = count + 1, min(stop, end)
        else:
            start += 1
    return count


@helper
def _next_gap(x: np.ndarray, start: int) -> int:
    for i in range(start, x.shape[1]):
        for axis in range(len(x)):
            if not np.isfinite(x[axis, uintp(i)]):
                return i
    return x.shape[1]


@kernel
def _fill_tile(
    x: np.ndarray, axis: int, first: int, end: int, reference: int, flat: float, tiles: np.ndarray
) -> float:
    """Describe the windows from `first` on; returns how far rounding can take a running sum."""
    mean, scale = tiles[axis, _MEAN], tiles[axis, _SCALE]
    step, sweep, row = tiles[axis, _STEP], tiles[axis, _SWEEP], x[axis, first:end]
    windows = min(len(mean), len(row) - reference + 1)
    for i in range(len(mean)):
        mean[i] = scale[i] = step[i] = sweep[i] = 0.0
    # Measured from each window's first sample, so that an offset or a distant spike costs no digit.
    for k in range(uintp(reference)):
        for i in range(uintp(windows)):
            value = row[i + k] - row[i]
            mean[i] += value
            scale[i] += value * value
    largest = 0.0
    for i in range(windows):
        largest = max(largest, scale[i])
    for i in range(windows):
        mean[i] /= reference
        squares = scale[i] - reference * mean[i] ** 2
        varies = squares > reference * (flat * (row[i] + mean[i])) ** 2
        scale[i] = 1 / math.sqrt(squares) if varies else 0.0
    for i in range(windows - 1):
        entering = row[uintp(i + reference)]
        step[i] = (entering - row[i]) / 2
        sweep[i] = (entering - row[i + 1]) - mean[i + 1] - mean[i]
    return 2.0**-48 * len(mean) * reference * largest


@kernel
def _restart_sums(
    x: np.ndarray,
    axis: int,
    start: int,
    end: int,
    reference: int,
    place: int,
    tiles: np.ndarray,
    sums: np.ndarray,
) -> None:
    for lane in range(sums.shape[1]):
        sums[axis, lane] = 0.0
    lanes, ahead = min(sums.shape[1], end - start - 2 * reference + 1), uintp(start + reference)
    for k in range(uintp(reference)):
        deviation = (x[axis, uintp(start) + k] - x[axis, start]) - tiles[axis, _MEAN, place]
        for lane in range(uintp(lanes)):
            sums[axis, lane] += deviation * (x[axis, ahead + lane + k] - x[axis, ahead + lane])


@kernel(reorder=True)
def _run_ahead(
    tiles: np.ndarray,
    sums: np.ndarray,
    axis: int,
    place: int,
    earliest: int,
    last: int,
    reference: int,
    slack: float,
    bar: float,
) -> tuple[int, bool]:
    """Move the sums to the first start in `earliest` to `last` that may reach the bar."""
    a, lanes, step, sweep = uintp(axis), uintp(sums.shape[1]), 0.0, 0.0
    while True:
        # `step` and `sweep` are those of the start before, and 0 where the sums stand already.
        ahead, behind = uintp(place + reference), uintp(place + reference - 1)
        needed, hits = bar / tiles[a, _SCALE, uintp(place)], False
        for lane in range(lanes):
            total = sums[a, lane] + step * tiles[a, _SWEEP, behind + lane]
            total += sweep * tiles[a, _STEP, behind + lane]
            sums[a, lane] = total
            hits |= (total + slack) * tiles[a, _SCALE, ahead + lane] >= needed
        if (hits and place >= earliest) or place >= last:
            return place, hits
        step, sweep = tiles[a, _STEP, uintp(place)], tiles[a, _SWEEP, uintp(place)]
        place += 1


@kernel
def _best_shift(
    x: np.ndarray,
    start: int,
    reference: int,
    shifts: int,
    bar: float,
    flat: float,
    tiles: np.ndarray,
    sums: np.ndarray,
    base: np.ndarray,
    slack: np.ndarray,
    ceiling: np.ndarray,
) -> int:
    """The shift with the highest correlation on any axis, or 0 if that is under the bar."""
    for lane in range(shifts):
        ceiling[lane] = 0.0
    for axis in range(len(x)):
        scale, ahead = (
            tiles[axis, _SCALE, start - base[axis]],
            uintp(start - base[axis] + reference),
        )
        for lane in range(uintp(shifts)):
            most = (sums[axis, lane] + slack[axis]) * scale * tiles[axis, _SCALE, ahead + lane]
            ceiling[lane] = max(ceiling[lane], most)
    # Ceilings turn into exact values, the likeliest first, so that few others have to.
    likeliest = 0
    for lane in range(shifts):
        if ceiling[lane] > ceiling[uintp(likeliest)]:
            likeliest = lane
    highest = bar
    for turn in range(-1, shifts):
        lane = likeliest if turn < 0 else turn
        if turn != likeliest and ceiling[uintp(lane)] >= highest - 2 * TIE:
            exact = -1.0
            for axis in range(len(x)):
                ahead = start + reference + lane
                exact = max(exact, _correlation(x, start, x, ahead, axis, reference, flat))
            ceiling[lane], highest = exact, max(highest, exact)
    for lane in range(shifts):
        if ceiling[lane] >= highest - TIE:
            return reference + lane
    return 0


@kernel
def _first_miss(
    pattern: np.ndarray,
    origin: int,
    x: np.ndarray,
    start: int,
    end: int,
    reference: int,
    shift: int,
    bar: float,
    flat: float,
) -> int:
    """Step on from `start` to the first window that does not match or does not fit."""
    place = start + shift
    while place + reference <= end:
        for axis in range(len(x)):
            if _correlation(pattern, origin, x, place, axis, reference, flat) < bar:
                return place
        place += shift
    return place


@helper(reorder=True)
def _correlation(
    a: np.ndarray, i: int, b: np.ndarray, j: int, axis: int, samples: int, flat: float
) -> float:
    origin_a, origin_b = a[axis, i], b[axis, j]
    sum_a = sum_b = squares_a = squares_b = products = 0.0
    for k in range(uintp(samples)):
        u, v = a[axis, uintp(i) + k] - origin_a, b[axis, uintp(j) + k] - origin_b
        sum_a, sum_b, products = sum_a + u, sum_b + v, products + u * v
        squares_a, squares_b = squares_a + u * u, squares_b + v * v
    mean_a, mean_b = sum_a / samples, sum_b / samples
    squares_a, squares_b = squares_a - sum_a * mean_a, squares_b - sum_b * mean_b
    if squares_a <= samples * (flat * (origin_a + mean_a)) ** 2:
        return 0.0
    if squares_b <= samples * (flat * (origin_b + mean_b)) ** 2:
        return 0.0
    return (products - sum_a * mean_b) / (math.sqrt(squares_a) * math.sqrt(squares_b))
