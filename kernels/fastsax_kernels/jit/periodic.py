"""The autocorrelation period search.

Three things make it fast:

- The covariance at each shift is a running sum: two multiply-adds as the start moves on, in a form
  that never adds up the signal's offset, vectorised over the shifts.
- A start needs every axis to reach the threshold, so one axis alone can rule it out. The axes take
  turns to run ahead to their next possible start; on noise, only one is at work at a time.
- The running sums only screen. They restart with each tile and carry a bound on their rounding,
  and whatever passes is computed afresh. So nothing drifts, and tile borders leave no trace.
"""

import math

import numpy as np

from fastsax_kernels.jit import _simd as simd
from fastsax_kernels.jit._compile import helper, kernel
from fastsax_kernels.rules.cyclic import TIE
from fastsax_kernels.rules.symbols import flat_ratio

__all__ = ["find_repeats", "follow_repeat"]

_TILE_STARTS = 512
_LANES = 16

# A tile's rows, for the window at each position: its mean above its first sample, 1 over the length
# of its deviations, and the two factors by which its covariances change when it moves on.
_MEAN, _SCALE, _STEP, _SWEEP = range(4)


def find_repeats(
    x: np.ndarray, starts: int, reference: int, max_shift: int, threshold: float
) -> np.ndarray:
    samples = x.shape[1]
    max_shift = min(max_shift, samples - reference)
    if max_shift < reference:
        return np.empty((0, 3), np.int64)
    lanes = _whole_vectors(max_shift - reference + 1)
    tile_starts = max(_TILE_STARTS, 4 * max_shift)
    tiles = np.empty((len(x), 4, _whole_vectors(tile_starts + reference + lanes)))
    sums, positions = np.empty((len(x) + 1, lanes)), np.empty((2, len(x)), np.int64)
    repeats = np.empty((samples // (2 * reference), 3), np.int64)
    limits = min(starts, samples), reference, max_shift, threshold - TIE, flat_ratio(x.dtype)
    work = tile_starts, tiles, sums, positions, np.empty(len(x))
    return repeats[: _find_repeats(_ended_by_a_gap(x), *limits, *work, repeats)].copy()


def follow_repeat(x: np.ndarray, pattern: np.ndarray, shift: int, threshold: float) -> int:
    end = int(np.append(np.isfinite(x).all(axis=0), False).argmin())
    limits = pattern.shape[1], shift, threshold - TIE, flat_ratio(x.dtype)
    return min(_first_miss(_ended_by_a_gap(pattern), 0, _ended_by_a_gap(x), 0, end, *limits), end)


def _whole_vectors(count: int) -> int:
    return -(-count // _LANES) * _LANES


def _ended_by_a_gap(x: np.ndarray) -> np.ndarray:
    """A float64 copy from which a whole vector can be loaded at every sample."""
    padded = np.empty((len(x), x.shape[1] + _LANES + 1))
    padded[:, : x.shape[1]], padded[:, x.shape[1] :] = x, np.nan
    return padded


@kernel(allocates=False)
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
        row, tile, own_sums = x[axis], tiles[axis], sums[axis]
        if start >= base[axis] + tile_starts:
            base[axis], at[axis] = start, -reference - 1
            slack[axis] = _fill_tile(row, start, end, reference, flat, tile)
        first = base[axis]
        if start - at[axis] > reference:
            _restart_sums(row, start, end, reference, tile[_MEAN, start - first], own_sums)
            at[axis] = start
        last = min(first + tile_starts, end - 2 * reference + 1, starts) - 1
        places = at[axis] - first, start - first, last - first
        reached, possible = _run_ahead(tile, own_sums, places, reference, slack[axis], bar)
        at[axis] = first + reached
        if not possible:
            start, agreeing = last + 1, 0
            continue
        agreeing = agreeing + 1 if at[axis] == start else 1
        start, axis = at[axis], (axis + 1) % axes
        if agreeing < axes:
            continue

        agreeing, shifts = 0, min(max_shift, end - start - reference) - reference + 1
        _fill_ceilings(tiles, sums, base, slack, start, reference)
        shift = _best_shift(x, start, reference, sums[axes], shifts, bar, flat)
        stop = _first_miss(x, start, x, start, end, reference, shift, bar, flat) if shift else start
        if stop > start + shift:
            repeats[count, 0], repeats[count, 1], repeats[count, 2] = start, min(stop, end), shift
            count, start = count + 1, min(stop, end)
        else:
            start += 1
    return count


@helper
def _next_gap(x: np.ndarray, start: int) -> int:
    while True:
        gaps = 0
        for axis in range(len(x)):
            value = simd.load(x[axis], start, _LANES)
            gaps |= simd.bits(value - value != 0)
        if gaps:
            return start + simd.lowest_bit(gaps)
        start += _LANES


@helper
def _fill_tile(
    row: np.ndarray, first: int, end: int, reference: int, flat: float, tile: np.ndarray
) -> float:
    """Describe the windows from `first` on; returns how far rounding can take a running sum."""
    room, windows = tile.shape[1], end - first - reference + 1
    zero = largest = simd.full(0.0, _LANES, np.float64)
    for i in range(0, room, _LANES):
        mean = scale = step = sweep = zero
        if i < windows:
            # Measured from each window's first sample, an offset or a distant spike costs no digit.
            origin, total, squares = simd.load(row, first + i, _LANES), zero, zero
            for k in range(1, reference):
                value = simd.load(row, first + i + k, _LANES) - origin
                total, squares = total + value, simd.multiply_add(value, value, squares)
            left = (windows - i) - simd.lane_numbers(_LANES, np.float64)
            largest = simd.maximum(simd.where(left > 0, squares, zero), largest)
            mean = total * (1 / reference)
            squares, rounding = squares - total * mean, flat * (origin + mean)
            varies = (left > 0) & (squares > reference * rounding * rounding)
            scale = simd.where(varies, 1.0 / simd.sqrt(squares), zero)
            change = simd.load(row, first + i + reference, _LANES) - origin
            step = simd.where(left > 1, change * 0.5, zero)
            sweep = simd.where(left > 1, change * (1 - 1 / reference) - 2.0 * mean, zero)
        simd.store(tile[_MEAN], i, mean)
        simd.store(tile[_SCALE], i, scale)
        simd.store(tile[_STEP], i, step)
        simd.store(tile[_SWEEP], i, sweep)
    return 2.0**-50 * room * (reference + 8) * simd.sum_all(largest)


@helper
def _restart_sums(
    row: np.ndarray, start: int, end: int, reference: int, mean: float, sums: np.ndarray
) -> None:
    for lane in range(0, len(sums), _LANES):
        ahead, total = start + reference + lane, simd.full(0.0, _LANES, np.float64)
        if ahead + reference <= end:
            origin = simd.load(row, ahead, _LANES)
            for k in range(1, reference):
                value = simd.load(row, ahead + k, _LANES) - origin
                total = simd.multiply_add(value, (row[start + k] - row[start]) - mean, total)
            fits = simd.lane_numbers(_LANES, np.float64) <= end - reference - ahead
            total = simd.where(fits, total, 0.0)
        simd.store(sums, lane, total)


@helper
def _run_ahead(
    tile: np.ndarray,
    sums: np.ndarray,
    places: tuple[int, int, int],
    reference: int,
    slack: float,
    bar: float,
) -> tuple[int, bool]:
    """Move the sums to the first start from `earliest` to `last` that may reach the bar."""
    (place, earliest, last), step, sweep = places, 0.0, 0.0
    scales, steps, sweeps = tile[_SCALE], tile[_STEP], tile[_SWEEP]
    while True:
        # `step` and `sweep` are those of the start before, and 0 where the sums stand already.
        best = simd.full(0.0, _LANES, np.float64)
        for lane in range(0, len(sums), _LANES):
            ahead, total = place + reference + lane, simd.load(sums, lane, _LANES)
            total = simd.multiply_add(simd.load(sweeps, ahead - 1, _LANES), step, total)
            total = simd.multiply_add(simd.load(steps, ahead - 1, _LANES), sweep, total)
            simd.store(sums, lane, total)
            best = simd.maximum((total + slack) * simd.load(scales, ahead, _LANES), best)
        possible = simd.bits(best * scales[place] >= bar) != 0
        if (possible and place >= earliest) or place >= last:
            return place, possible
        step, sweep, place = steps[place], sweeps[place], place + 1


@helper
def _fill_ceilings(
    tiles: np.ndarray,
    sums: np.ndarray,
    base: np.ndarray,
    slack: np.ndarray,
    start: int,
    reference: int,
) -> None:
    """The last row of `sums` gets the most that any axis can correlate at each shift."""
    for lane in range(0, sums.shape[1], _LANES):
        ceiling = simd.full(0.0, _LANES, np.float64)
        for axis in range(len(tiles)):
            scales, place = tiles[axis, _SCALE], start - base[axis]
            most = (simd.load(sums[axis], lane, _LANES) + slack[axis]) * scales[place]
            most *= simd.load(scales, place + reference + lane, _LANES)
            ceiling = simd.maximum(most, ceiling)
        simd.store(sums[len(tiles)], lane, ceiling)


@helper
def _best_shift(
    x: np.ndarray,
    start: int,
    reference: int,
    ceiling: np.ndarray,
    shifts: int,
    bar: float,
    flat: float,
) -> int:
    """The shift with the highest correlation on any axis, or 0 if that is under the bar."""
    # Ceilings turn into exact values, the likeliest first, so that few others have to.
    likeliest, most = 0, 0.0
    for lane in range(shifts):
        if ceiling[lane] > most:
            likeliest, most = lane, ceiling[lane]
    highest = bar
    for turn in range(-1, shifts):
        lane = likeliest if turn < 0 else turn
        if turn != likeliest and ceiling[lane] >= highest - 2 * TIE:
            exact, ahead = -1.0, start + reference + lane
            for axis in range(len(x)):
                exact = max(exact, _correlation(x[axis], start, x[axis], ahead, reference, flat))
            ceiling[lane], highest = exact, max(highest, exact)
    for lane in range(shifts):
        if ceiling[lane] >= highest - TIE:
            return reference + lane
    return 0


@kernel(allocates=False)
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
            if _correlation(pattern[axis], origin, x[axis], place, reference, flat) < bar:
                return place
        place += shift
    return place


@helper
def _correlation(a: np.ndarray, i: int, b: np.ndarray, j: int, samples: int, flat: float) -> float:
    us = vs = uu = vv = uv = simd.full(0.0, 8, np.float64)
    for k in range(0, samples, 8):
        inside = simd.lane_numbers(8, np.float64) < samples - k
        u = simd.where(inside, simd.load(a, i + k, 8) - a[i], 0.0)
        v = simd.where(inside, simd.load(b, j + k, 8) - b[j], 0.0)
        us, vs, uu, vv, uv = us + u, vs + v, uu + u * u, vv + v * v, uv + u * v
    mean_a, mean_b = simd.sum_all(us) / samples, simd.sum_all(vs) / samples
    variance_a = simd.sum_all(uu) / samples - mean_a**2
    variance_b = simd.sum_all(vv) / samples - mean_b**2
    if variance_a <= (flat * (a[i] + mean_a)) ** 2 or variance_b <= (flat * (b[j] + mean_b)) ** 2:
        return 0.0
    covariance = simd.sum_all(uv) / samples - mean_a * mean_b
    return covariance / (math.sqrt(variance_a) * math.sqrt(variance_b))
