"""Periodic and non-periodic segments of a signal."""

from typing import Any

import numpy as np

from fastsax.arrays import checks
from fastsax.arrays.mapping import kernels_of
from fastsax.arrays.operands import signal
from fastsax.base.errors import InputError
from fastsax.base.period_search import MAX_SHIFT, MIN_THRESHOLD, PeriodSearch, Progress, tile

MAX_AXES = 64
_BLOCK_SAMPLES = 1 << 15
_LAZY_BLOCK_SAMPLES = 1 << 20


def periodic_segments(
    x: Any,
    *,
    reference: int = 25,
    max_shift: int = 100,
    threshold: float = 0.75,
    min_length: int = 100,
    backend: str = "numba",
) -> np.recarray:
    """Tile the time axis of `x`, `(axes, time)` or one series, with `start, stop, period` records.

    A segment is periodic where its first `reference` samples recur at a fixed shift of up to
    `max_shift`, with a correlation of `threshold` on every axis, for `min_length` samples. `period`
    is that shift, which may be a multiple of the true period, and 0 for the other segments. A gap
    (NaN) is never periodic. Dask input is read at once, a part at a time.
    """
    kernels, series = kernels_of(backend), signal("x", x)
    if len(series.shape) > 2:
        raise InputError(f"x has shape {series.shape}; pass one recording, as (axes, time)")
    data = series.data if len(series.shape) == 2 else series.data[None]
    if len(data) > MAX_AXES:
        raise InputError(
            f"x has shape {series.shape}, which means {len(data):,} axes, and the limit is "
            f"{MAX_AXES}; time must be the last axis, so pass x.T if it is the first"
        )
    reference = checks.whole("reference", reference, 2, MAX_SHIFT)
    max_shift = checks.whole("max_shift", max_shift, 1, MAX_SHIFT)
    if max_shift < reference:
        raise InputError(f"max_shift is {max_shift}; it must be at least reference, {reference}")
    threshold = checks.real("threshold", threshold)
    if not MIN_THRESHOLD <= threshold <= 1:
        raise InputError(f"threshold is {threshold:g}; it must be from {MIN_THRESHOLD} to 1")
    min_length = checks.whole("min_length", min_length, 0)
    search = PeriodSearch(reference, max_shift, threshold, min_length, kernels)

    def read(start: int, stop: int) -> np.ndarray:
        block = data[:, start:stop]
        return series.prepare(block.compute() if series.is_lazy else block)

    size = max(_LAZY_BLOCK_SAMPLES, *data.chunks[1]) if series.is_lazy else _BLOCK_SAMPLES
    size, samples, progress, found = max(size, 16 * max_shift), data.shape[1], Progress(), []
    for start in range(0, samples, size):
        repeats, progress = search.advance(read, samples, progress, min(start + size, samples))
        found.append(search.periodic(repeats[:-1] if progress.open_repeat else repeats))
    segments = tile(np.concatenate(found), 0, samples)
    return np.rec.fromarrays(list(segments.T), formats="i8,i8,i8", names="start,stop,period")
