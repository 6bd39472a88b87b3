"""What fusion's second recipe adds: textures of a window, and means over neighbouring windows.

As in `fusion`, sixteen windows lie side by side in the lanes of a vector. A filter has no weights
to multiply by, and its output is compared with the cuts before it ever leaves the registers.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastsax_kernels.jit._compile import frozen, helper, kernel
from fastsax_kernels.jit._fusion_statistics import size_of
from fastsax_kernels.jit._fusion_tile import (
    LANES,
    Lanes,
    derive,
    every,
    gather,
    get,
    new_tile,
    put,
    scatter,
)
from fastsax_kernels.jit._simd import maximum, minimum, multiply_add, sqrt, where
from fastsax_kernels.rules.fusion import SPREAD_FLOOR
from fastsax_kernels.rules.symbols import count_windows
from fastsax_kernels.rules.textures import MOST_PARTS, N_CUTS, PART_STATISTICS, Textures

__all__ = ["blend", "textures"]

_PER_SIGNAL = len(PART_STATISTICS)


def textures(x: np.ndarray, step: int, units: Sequence[Textures]) -> np.ndarray:
    n_windows = count_windows(x.shape[1], units[0].unit.window, step)
    out = np.empty((n_windows, sum(each.n_features for each in units)), np.float32)
    column = 0
    for each in units:
        unit, filters = each.unit, each.filters
        pitch = unit.n_frames | 1  # An even one would crowd the signals into few sets of the cache.
        plan = _Plan(
            np.array(unit.rows),
            *(unit.n_sensors, unit.upright, unit.window, unit.frame, unit.n_frames, unit.n_signals),
            part_edges=each.part_edges,
            taps=filters.signal * pitch + filters.offset,
            lengths=unit.n_frames - filters.offset.max(axis=1),
            cuts=filters.cuts,
            pitch=pitch,
        )
        rows = unit.n_signals * pitch, 3 * MOST_PARTS, each.n_features
        _textures(frozen(x), step, plan, *map(new_tile, rows), out, column)
        column += each.n_features
    return out


def blend(tables: Sequence[np.ndarray], members: np.ndarray, weights: np.ndarray) -> np.ndarray:
    out = np.empty((len(members), sum(table.shape[1] for table in tables)), np.float32)
    column = 0
    for table in tables:
        _blend(frozen(table), frozen(members), frozen(weights), out, column)
        column += table.shape[1]
    return out


class _Plan(NamedTuple):
    """A unit and its filters in types that Numba knows."""

    rows: np.ndarray
    n_sensors: int
    upright: bool
    window: int
    frame: int
    n_frames: int
    n_signals: int
    part_edges: np.ndarray
    taps: np.ndarray
    lengths: np.ndarray
    cuts: np.ndarray
    pitch: int


@kernel(allocates=False)
def _textures(
    x: np.ndarray,
    step: int,
    plan: _Plan,
    tile: np.ndarray,
    parts: np.ndarray,
    found: np.ndarray,
    out: np.ndarray,
    column: int,
) -> None:
    for first in range(0, len(out), LANES):
        lanes = min(LANES, len(out) - first)
        for channel, row in enumerate(plan.rows):
            samples, target = x[row, first * step :], tile[channel * plan.pitch :]
            gather(samples, step, lanes, plan.window, plan.frame, target)
        derive(tile, plan.pitch, plan.n_frames, len(plan.rows), plan.n_sensors, plan.upright)
        for signal in range(plan.n_signals):
            _measure_parts(tile, signal * plan.pitch, plan.part_edges, parts)
            _describe_parts(parts, len(plan.part_edges) - 1, found, signal * _PER_SIGNAL)
        for i in range(len(plan.taps)):
            at = plan.n_signals * _PER_SIGNAL + i * N_CUTS
            _filter(tile, plan.taps[i], plan.lengths[i], plan.cuts[i], found, at)
        scatter(found, out[first : first + lanes], column)


@helper
def _measure_parts(tile: np.ndarray, at: int, edges: np.ndarray, parts: np.ndarray) -> None:
    """`parts` gets a run of rows for the roots of the std, one for the changes', and the means."""
    for part in range(len(edges) - 1):
        first, n = at + edges[part], edges[part + 1] - edges[part]
        mean, std = _moments(tile, first, n)
        sizes = every(0.0)
        for t in range(first + 1, first + n):
            sizes += size_of(get(tile, t) - get(tile, t - 1))
        put(parts, part, _fourth_root(std))
        put(parts, MOST_PARTS + part, _fourth_root(sizes / (n - 1)))
        put(parts, 2 * MOST_PARTS + part, mean)


@helper
def _describe_parts(parts: np.ndarray, n_parts: int, found: np.ndarray, at: int) -> None:
    for kind in range(3):
        first, to = kind * MOST_PARTS, at + 4 * kind
        low = high = get(parts, first)
        for row in range(first + 1, first + n_parts):
            low, high = minimum(low, get(parts, row)), maximum(high, get(parts, row))
        mean, std = _moments(parts, first, n_parts)
        put(found, to, low)
        put(found, to + 1, high)
        if kind < 2:
            put(found, to + 2, mean)
            put(found, to + 3, std)
        else:
            put(found, to + 2, _fourth_root(std))


@helper
def _moments(tile: np.ndarray, at: int, n: int) -> tuple[Lanes, Lanes]:
    shift, total, squares = get(tile, at), every(0.0), every(0.0)
    for t in range(at, at + n):
        total += get(tile, t) - shift
    mean = total / n
    for t in range(at, at + n):
        value = get(tile, t) - shift - mean
        squares = multiply_add(value, value, squares)
    return shift + mean, sqrt(squares / n)


@helper
def _fourth_root(size: Lanes) -> Lanes:
    return sqrt(sqrt(size + SPREAD_FLOOR))


@helper
def _filter(
    tile: np.ndarray, taps: np.ndarray, n: int, cuts: np.ndarray, found: np.ndarray, at: int
) -> None:
    a, b, c, d, e, f, g, h = taps[0], taps[1], taps[2], taps[3], taps[4], taps[5], taps[6], taps[7]
    small, middle, large = every(cuts[0]), every(cuts[1]), every(cuts[2])
    above_small = above_middle = above_large = zero = every(0.0)
    one = every(1.0)
    for t in range(n):
        output = (get(tile, a + t) - get(tile, b + t)) + (get(tile, c + t) - get(tile, d + t))
        output += (get(tile, e + t) - get(tile, f + t)) + (get(tile, g + t) - get(tile, h + t))
        above_small += where(output > small, one, zero)
        above_middle += where(output > middle, one, zero)
        above_large += where(output > large, one, zero)
    put(found, at, above_small / n)
    put(found, at + 1, above_middle / n)
    put(found, at + 2, above_large / n)


@kernel(allocates=False)
def _blend(
    table: np.ndarray, members: np.ndarray, weights: np.ndarray, out: np.ndarray, column: int
) -> None:
    for row in range(len(members)):
        total = out[row, column : column + table.shape[1]]
        for i in range(len(total)):
            total[i] = 0
        for k in range(members.shape[1]):
            weight, member = weights[row, k], table[members[row, k]]
            if weight != 0:
                for i in range(len(total)):
                    total[i] += weight * member[i]
