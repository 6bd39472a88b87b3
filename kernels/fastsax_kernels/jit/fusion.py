"""The features of the fusion method, and the scores of its linear model.

Sixteen windows lie side by side in the lanes of a vector. Every statistic is then a plain loop over
time with no sum across lanes, for any window length, and all passes run from the cache.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fastsax_kernels.jit import _fusion_statistics as statistics
from fastsax_kernels.jit._compile import frozen, helper, kernel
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
from fastsax_kernels.jit._simd import sqrt
from fastsax_kernels.rules.fusion import (
    KURTOSIS_FLOOR,
    LOG_FLOOR,
    POWER_FLOOR,
    SPREAD_FLOOR,
    SYMBOL_CUTS,
    Layout,
)
from fastsax_kernels.rules.symbols import count_windows

__all__ = ["class_scores", "features"]


def features(x: np.ndarray, step: int, units: Sequence[Layout]) -> np.ndarray:
    n_windows = count_windows(x.shape[1], units[0].window, step)
    out = np.empty((n_windows, sum(unit.n_features for unit in units)), np.float32)
    column = 0
    for unit in units:
        plan = _plan(unit)
        rows = unit.n_signals * plan.pitch, unit.n_bins, unit.n_signals, unit.n_features
        _features(frozen(x), step, plan, *map(new_tile, rows), out, column)
        # NumPy's logarithm is vectorised, and Numba's is not.
        sizes = out[:, column : column + unit.n_signals * unit.widths[0]]
        np.log(sizes, out=sizes)
        column += unit.n_features
    return out


def class_scores(rows: np.ndarray, centre: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Unlike a BLAS product, this rounds a row the same way whichever rows come with it."""
    out = np.empty((len(rows), len(weights)), np.float32)
    _class_scores(frozen(rows), frozen(centre), frozen(weights), np.empty_like(centre), out)
    return out


class _Plan(NamedTuple):
    """A layout in types that Numba knows. The fields are those of `Layout`, and three more."""

    rows: np.ndarray
    n_sensors: int
    upright: bool
    window: int
    frame: int
    n_frames: int
    n_signals: int
    widths: tuple[int, int, int]
    pairs: np.ndarray
    change_lags: np.ndarray
    echo_lags: np.ndarray
    lead_lags: np.ndarray
    band_bins: np.ndarray
    taper: np.ndarray
    roots: np.ndarray
    place: np.ndarray
    pitch: int


@lru_cache(maxsize=64)
def _plan(unit: Layout) -> _Plan:
    fields = {name: getattr(unit, name) for name in _Plan._fields[:-3]}
    fields |= {"rows": np.array(unit.rows), "taper": unit.taper.astype(np.float32)}
    roots, place = statistics.fourier_tables(unit.n_bins)
    zeros = max(int(unit.lead_lags.max()), statistics.ECHO_UNROLL)
    return _Plan(**fields, roots=roots, place=place, pitch=unit.n_frames + zeros)


@kernel(allocates=False)
def _features(
    x: np.ndarray,
    step: int,
    plan: _Plan,
    tile: np.ndarray,
    spectrum: np.ndarray,
    slope_scales: np.ndarray,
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
            put(slope_scales, signal, _describe_signal(tile, signal, plan, spectrum, found))
        _describe_pairs(tile, plan, slope_scales, found)
        scatter(found, out[first : first + lanes], column)


@helper
def _describe_signal(
    tile: np.ndarray, signal: int, plan: _Plan, spectrum: np.ndarray, found: np.ndarray
) -> Lanes:
    """Leaves the signal as z-scores, and returns the factor that standardises their changes."""
    at, n, n_bands = signal * plan.pitch, plan.n_frames, len(plan.band_bins) - 1
    size = signal * plan.widths[0]
    shape = plan.n_signals * plan.widths[0] + signal * plan.widths[1]
    symbol = shape + 7
    change_size, change_skew = size + 2, symbol + 2 * len(SYMBOL_CUTS)
    band_size, echo = change_size + len(plan.change_lags), change_skew + len(plan.change_lags)
    band_share = echo + len(plan.echo_lags)

    mean, std = statistics.centre(tile, at, n)
    shortest_rms = std
    for i, lag in enumerate(plan.change_lags):
        mean_size, rms, skew = statistics.changes(tile, at, n, lag)
        put(found, change_size + i, mean_size + LOG_FLOOR)
        put(found, change_skew + i, skew)
        if i == 0:
            shortest_rms = rms

    statistics.transform(tile, at, plan.taper, plan.roots, spectrum)
    total = every(POWER_FLOOR)
    for i in range(n_bands):
        first, stop = plan.band_bins[i], plan.band_bins[i + 1]
        power = statistics.band_power(spectrum, plan.roots, plan.place, first, stop)
        put(found, band_size + i, power + POWER_FLOOR)
        put(found, band_share + i, power)
        total += power
    for i in range(band_share, band_share + n_bands):
        put(found, i, sqrt(get(found, i) / total))

    skew, kurtosis, low, high = statistics.standardize(tile, at, n, std)
    put(found, size, std + LOG_FLOOR)
    put(found, size + 1, kurtosis + KURTOSIS_FLOOR)
    spread, change_spread = std + SPREAD_FLOOR, shortest_rms + SPREAD_FLOOR
    moments = mean, statistics.size_of(mean), sqrt(spread), sqrt(change_spread), skew, low, high
    for i, value in enumerate(moments):
        put(found, shape + i, value)
    for i, cut in enumerate(SYMBOL_CUTS):
        lower, upper = statistics.shares_beyond(tile, at, n, cut)
        put(found, symbol + 2 * i, lower)
        put(found, symbol + 2 * i + 1, upper)
    for i, lag in enumerate(plan.echo_lags):
        put(found, echo + i, statistics.echo(tile, at, n, lag))
    return spread / change_spread


@helper
def _describe_pairs(
    tile: np.ndarray, plan: _Plan, slope_scales: np.ndarray, found: np.ndarray
) -> None:
    short, long = plan.lead_lags[0], plan.lead_lags[1]
    for pair in range(len(plan.pairs)):
        a, b = plan.pairs[pair, 0], plan.pairs[pair, 1]
        at = plan.n_signals * (plan.widths[0] + plan.widths[1]) + pair * plan.widths[2]
        plain, of_changes, of_sizes, short_lead, long_lead = statistics.products(
            tile, a * plan.pitch, b * plan.pitch, plan.n_frames, short, long
        )
        of_slopes = of_changes * get(slope_scales, a) * get(slope_scales, b)
        for i, value in enumerate(
            (plain, of_slopes, of_sizes, short_lead, long_lead, plain * plain)
        ):
            put(found, at + i, value)


@kernel(reorder=True, allocates=False)
def _class_scores(
    rows: np.ndarray, centre: np.ndarray, weights: np.ndarray, centred: np.ndarray, out: np.ndarray
) -> None:
    for row in range(len(rows)):
        for i in range(len(centre)):
            centred[i] = rows[row, i] - centre[i]
        for k in range(len(weights)):
            total = np.float32(0)
            for i in range(len(centre)):
                total += centred[i] * weights[k, i]
            out[row, k] = total
