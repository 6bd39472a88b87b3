"""Runs a kernel over a NumPy, Dask or xarray operand and returns the same kind of array.

The `function` of each `map_*` takes checked, C-contiguous rows `(rows, time)`. It goes into Dask
graphs, so it must not hold the operand. `dims` names and sizes the axes that it makes.
"""

import math
import os
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from fastsax.arrays import checks
from fastsax.arrays.operands import Operand, infinity_error
from fastsax.base.errors import InputError
from fastsax_kernels import BACKENDS, Kernels
from fastsax_kernels.rules.symbols import count_windows

Function = Callable[[np.ndarray], np.ndarray]

_BATCH_VALUES = 1 << 17
_FAN_IN = 16
_KERNELS = {backend: Kernels(backend) for backend in BACKENDS}


def kernels_of(backend: str) -> Kernels:
    return _KERNELS[checks.choice("backend", backend, BACKENDS)]


def map_series(
    function: Function, x: Operand, dims: dict[str, int], dtype: DTypeLike, *, axes: int = 1
) -> Any:
    """`(..., time)` -> `(..., *dims)`, for a function that needs each series whole.

    With `axes=2` a series is the last two axes, and the function gets three.
    """
    run = partial(_run, function, x.name, x.prepare, x.dtype, axes)
    batch = x.shape[:-axes]
    if x.is_lazy:
        data = _whole_series(x.data, axes)
        out = _map_blocks(run, data, data.chunks[:-axes] + _single(dims), dtype)
    else:
        check_fits((*batch, *dims.values()), dtype)
        out = run(x.data)
    return relabel(out, x, len(batch), list(dims))


def map_windows(
    function: Function, x: Operand, window: int, step: int, dims: dict[str, int], dtype: DTypeLike
) -> Any:
    """`(..., time)` -> `(..., n_windows, *dims)`, for windows that start every `step` samples."""
    *batch, samples = x.shape
    if window > samples:
        raise InputError(
            f"window is {window:,} samples, but {x.name} has only {samples:,} along its last "
            f"axis (shape {x.shape}); choose a shorter window"
        )
    run = partial(_run, function, x.name, x.prepare, x.dtype, 1)
    windows = count_windows(samples, window, step)
    if x.is_lazy:
        # Chunks start where a window does, and borrow the rest of their last one from the next.
        borrowed = max(window - step, 0)
        size = math.ceil(max(*x.data.chunks[-1], borrowed) / step)
        counts = _split(windows, size, at_least=1)
        lengths = [count * step for count in counts[:-1]]
        data = _without_empty_chunks(x.data).rechunk({-1: (*lengths, samples - sum(lengths))})
        chunks = (*data.chunks[:-1], counts, *_single(dims))
        out = _map_blocks(run, _overlap(data, 0, borrowed), chunks, dtype)
    else:
        check_fits((*batch, windows, *dims.values()), dtype)
        out = run(x.data)
    out = relabel(out, x, len(batch), ["window", *dims])
    if x.labelled is not None and x.labelled.dims[-1] in x.labelled.coords:
        starts = x.labelled[x.labelled.dims[-1]].data[: windows * step : step]
        out = out.assign_coords({out.dims[len(batch)]: starts})
    return out


def reduce_windows(
    function: Callable[[np.ndarray, int], Any],
    merge: Callable[[list], Any],
    finish: Callable[[Any], np.ndarray],
    x: Operand,
    window: int,
    dims: dict[str, int],
    dtype: DTypeLike,
) -> Any:
    """Lazy `(..., time)` -> `(..., *dims)`, without holding a series whole.

    `function` sums up the windows of one part of a series, given its samples and where it starts.
    """
    data = _overlap(_at_least(_without_empty_chunks(x.data), window), 0, window - 1)
    firsts = np.cumsum([0, *(length - window + 1 for length in data.chunks[-1])]).tolist()
    summarize = partial(_summaries, function, x.name, x.prepare, firsts)
    parts = _map_blocks(summarize, data, (*data.chunks[:-1], (1,) * data.numblocks[-1]), object)
    while parts.numblocks[-1] > 1:
        parts = parts.rechunk({-1: _FAN_IN})
        chunks = (*parts.chunks[:-1], (1,) * parts.numblocks[-1])
        parts = _map_blocks(partial(_merged, merge), parts, chunks, object)
    out = _map_blocks(partial(_finished, finish), parts, parts.chunks[:-1] + _single(dims), dtype)
    return relabel(out, x, len(x.shape) - 1, list(dims))


def map_samples(function: Function, x: Operand, halo: tuple[int, int], dtype: DTypeLike) -> Any:
    """Keeps the shape, for a function that looks `halo` samples back and ahead."""
    run = partial(_run, function, x.name, x.prepare, x.dtype, min(len(x.shape), 1))
    if not x.is_lazy:
        out = run(x.data)
    elif not x.shape:
        out = _map_blocks(run, x.data, (), dtype)
    else:
        data = _at_least(_without_empty_chunks(x.data), max(halo))
        trimmed = partial(_trimmed, run, halo, data.numblocks[-1])
        out = _map_blocks(trimmed, _overlap(data, *halo), data.chunks, dtype)
    if x.labelled is None:
        return out
    out = relabel(out, x, len(x.shape), [])
    return out.assign_attrs(x.labelled.attrs) if out.dtype.kind == x.dtype.kind else out


def map_pairs(
    function: Callable[[np.ndarray, np.ndarray], np.ndarray],
    a: Operand,
    b: Operand,
    dtype: DTypeLike,
    width: int | None = None,
) -> Any:
    """Rows `(..., n)` against the rows `(k, n)` of `b` -> `(..., k)`, not yet relabelled.

    With `width`, the function needs all of `b` at once and gives that many values per row of `a`.
    """
    run = partial(_run_pair, function, a.prepare, b.prepare)
    if not (a.is_lazy or b.is_lazy):
        check_fits((*a.shape[:-1], width or b.shape[0]), dtype)
        return run(a.data, b.data)
    import dask.array as da

    left = _whole_series(da.asarray(a.data), 1)
    right = _whole_series(da.asarray(b.data), 2 if width else 1)
    batch = tuple(f"row{axis}" for axis in range(left.ndim - 1))
    return da.blockwise(
        *(run, (*batch, "k"), left, (*batch, "n"), right, ("k", "n")),
        adjust_chunks={"k": width} if width else None,
        concatenate=True,
        meta=np.empty((0,) * left.ndim, dtype),
        token="fastsax",
    )


def relabel(out: Any, x: Operand, kept: int, new_dims: list[str]) -> Any:
    """A DataArray with the first `kept` dimensions of `x` and their coordinates, if `x` was one."""
    if x.labelled is None:
        return out
    dims = list(x.labelled.dims[:kept])
    coords = {name: c for name, c in x.labelled.coords.items() if set(c.dims) <= set(dims)}
    for dim in new_dims:
        while dim in dims or dim in coords:
            dim += "_"
        dims.append(dim)
    return type(x.labelled)(out, coords=coords, dims=dims).rename(x.labelled.name)


def check_fits(shape: tuple[int, ...], dtype: DTypeLike) -> None:
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size > memory_bytes():
        raise InputError(
            f"the result, of shape {shape}, would take {size / 2**30:,.0f} GiB, more than this "
            "machine has; pass fewer rows at a time, or a Dask array"
        )


@cache
def memory_bytes() -> float:
    if not hasattr(os, "sysconf"):
        return math.inf  # Windows refuses such an allocation itself.
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")


def _run(
    function: Function, name: str, prepare: Function, dtype: np.dtype, axes: int, block: np.ndarray
) -> np.ndarray:
    batch = block.shape[: block.ndim - axes]
    rows = block.reshape(-1, *block.shape[len(batch) :])
    try:
        if block.size <= _BATCH_VALUES or (rows.dtype == dtype and rows.flags.c_contiguous):
            out = function(prepare(rows))
        else:  # Copies are made a few rows at a time, so that they stay in the cache.
            size = math.ceil(_BATCH_VALUES / rows[0].size)
            starts = range(0, len(rows), size)
            out = np.concatenate([function(prepare(rows[i : i + size])) for i in starts])
    except FloatingPointError:
        raise infinity_error(name) from None
    return out.reshape(batch + out.shape[1:])


def _run_pair(
    function: Callable, prepare_a: Function, prepare_b: Function, a: np.ndarray, b: np.ndarray
) -> np.ndarray:
    out = function(prepare_a(a.reshape(-1, a.shape[-1])), prepare_b(b))
    return out.reshape(*a.shape[:-1], -1)


def _summaries(
    function: Callable,
    name: str,
    prepare: Function,
    firsts: list[int],
    block: np.ndarray,
    block_id: Any = None,
) -> np.ndarray:
    out = np.empty((*block.shape[:-1], 1), object)
    try:
        for row in np.ndindex(block.shape[:-1]):
            out[(*row, 0)] = function(prepare(block[row]), firsts[block_id[-1]])
    except FloatingPointError:
        raise infinity_error(name) from None
    return out


def _merged(merge: Callable[[list], Any], parts: np.ndarray) -> np.ndarray:
    out = np.empty((*parts.shape[:-1], 1), object)
    for row in np.ndindex(parts.shape[:-1]):
        out[(*row, 0)] = merge(list(parts[row]))
    return out


def _finished(finish: Callable[[Any], np.ndarray], parts: np.ndarray) -> np.ndarray:
    rows = np.stack([finish(part) for part in parts.flat])
    return rows.reshape(*parts.shape[:-1], *rows.shape[1:])


def _trimmed(
    run: Function, halo: tuple[int, int], blocks: int, block: np.ndarray, block_id: Any = None
) -> np.ndarray:
    start = halo[0] if block_id[-1] > 0 else 0
    stop = block.shape[-1] - (halo[1] if block_id[-1] < blocks - 1 else 0)
    return run(block)[..., start:stop]


def _map_blocks(run: Callable, data: Any, chunks: tuple, dtype: DTypeLike) -> Any:
    return data.map_blocks(
        run,
        chunks=chunks,
        new_axis=list(range(data.ndim, len(chunks))) or None,
        drop_axis=list(range(len(chunks), data.ndim)),
        meta=np.empty((0,) * len(chunks), dtype),
        token="fastsax",
    )


def _single(dims: dict[str, int]) -> tuple[tuple[int], ...]:
    return tuple((size,) for size in dims.values())


def _split(total: int, size: int, at_least: int) -> tuple[int, ...]:
    """Parts of `size`; a last one shorter than `at_least` joins the one before."""
    full = max((total - at_least) // size, 0)
    return (size,) * full + (total - full * size,)


def _without_empty_chunks(data: Any) -> Any:
    return data.rechunk(tuple(tuple(filter(None, lengths)) for lengths in data.chunks))


def _at_least(data: Any, samples: int) -> Any:
    lengths = data.chunks[-1]
    if min(lengths) >= samples:
        return data
    return data.rechunk({-1: _split(data.shape[-1], max(*lengths, samples), samples)})


def _whole_series(data: Any, axes: int) -> Any:
    """One chunk along the last `axes`, with fewer rows in it if it would grow too large."""
    import dask.config
    from dask.utils import parse_bytes

    joined = _without_empty_chunks(data).rechunk(dict.fromkeys(range(-axes, 0), -1))
    limit = parse_bytes(dask.config.get("array.chunk-size"))
    if math.prod(joined.chunksize) * data.dtype.itemsize <= limit:
        return joined
    return data.rechunk(("auto",) * (data.ndim - axes) + (-1,) * axes)


def _overlap(data: Any, before: int, after: int) -> Any:
    from dask.array import overlap

    if data.numblocks[-1] == 1 or before == after == 0:
        return data
    return overlap.overlap(data, {data.ndim - 1: (before, after)}, "none", allow_rechunk=False)
