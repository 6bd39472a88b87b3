"""Breakpoints, PAA and SAX."""

from functools import cache
from statistics import NormalDist
from typing import Any

import numpy as np

from fastsax.arrays import checks
from fastsax.arrays.mapping import kernels_of, map_samples, map_series, map_windows
from fastsax.arrays.operands import array, signal
from fastsax.arrays.ragged import ragged_series, takes_ragged
from fastsax.base.errors import InputError
from fastsax_kernels.rules.symbols import REMAINDERS

_RULES = ("quantile", "uniform", "normal")


def breakpoints(alphabet_size: int, *, mean: float = 0.0, std: float = 1.0) -> np.ndarray:
    """The `alphabet_size - 1` cuts that split a Gaussian into equally likely bins."""
    cuts = _standard_cuts(checks.alphabet(alphabet_size))
    return checks.real("mean", mean) + checks.real("std", std, positive=True) * cuts


def fit_breakpoints(values: Any, alphabet_size: int, rule: str = "quantile") -> np.ndarray:
    """`alphabet_size - 1` cuts from all of `values` but NaN, whatever their shape.

    `"quantile"` fills the bins equally, `"uniform"` makes them equally wide between the extremes,
    and `"normal"` takes the `breakpoints` of the values' mean and deviation.
    """
    size, rule = checks.alphabet(alphabet_size), checks.choice("rule", rule, _RULES)
    parts = ragged_series(values) or [values]
    pooled = np.concatenate([signal("values", p, time_last=False).load().ravel() for p in parts])
    pooled = pooled[~np.isnan(pooled)].astype(np.float64, copy=False)
    if not len(pooled) or pooled.min() == pooled.max():
        raise InputError("values has no two different numbers to cut between; pass more data")
    if rule == "normal":
        return breakpoints(size, mean=pooled.mean(), std=pooled.std())
    if rule == "uniform":
        return np.linspace(pooled.min(), pooled.max(), size + 1)[1:-1]
    return np.quantile(pooled, np.arange(1, size) / size, overwrite_input=True)


def digitize(values: Any, breakpoints: Any, *, backend: str = "numba") -> Any:
    """The uint8 symbol of each value. A value on a cut goes up, and NaN gives 255."""
    kernels, cuts = kernels_of(backend), _checked_cuts(breakpoints)
    operand = signal("values", values, refuse_infinity=False, min_axes=0, time_last=False)
    return map_samples(lambda rows: kernels.sax.digitize(rows, cuts), operand, (0, 0), np.uint8)


@takes_ragged
def paa(x: Any, n_segments: int, *, remainder: str = "fractional", backend: str = "numba") -> Any:
    """The means of `n_segments` frames along the last axis; NaN where a frame holds one.

    Where the frames do not divide the series, `remainder` says how they meet: `"fractional"`
    shares the sample on a border, `"floor"` puts borders at `i * n // n_segments`,
    `"longer_first"` gives the first frames one more sample, and `"drop"` leaves out the tail.
    """
    kernels, series = kernels_of(backend), signal("x", x, refuse_infinity=False)
    remainder = checks.choice("remainder", remainder, REMAINDERS)
    n_segments = _checked_segments(n_segments, series.shape[-1], "series")
    return map_series(
        lambda rows: kernels.sax.paa(rows, n_segments, remainder),
        series,
        {"segment": n_segments},
        series.dtype,
    )


@takes_ragged
def sax(
    x: Any,
    n_segments: int,
    alphabet_size: int,
    *,
    window: int | None = None,
    step: int | None = None,
    normalize: bool = True,
    breakpoints: Any = None,
    backend: str = "numba",
) -> Any:
    """uint8 SAX words along the last axis: `(..., n_segments)`.

    With `window` there is one word every `step` samples (default: `window`), and the result is
    `(..., n_windows, n_segments)`. `normalize` z-normalises each series or window over its non-NaN
    samples; a flat one gets the middle symbol. A frame that holds a NaN gives 255.
    """
    kernels, series = kernels_of(backend), signal("x", x, refuse_infinity=False)
    cuts, normalize = cuts_for(alphabet_size, breakpoints), checks.flag("normalize", normalize)
    if window is None:
        if step is not None:
            raise InputError("step is given without window; pass window too, or leave step out")
        samples = series.shape[-1]
        n_segments = _checked_segments(n_segments, samples, "series")
        return map_series(
            lambda rows: kernels.sax.sax(rows, samples, samples, n_segments, cuts, normalize)[:, 0],
            series,
            {"segment": n_segments},
            np.uint8,
        )
    length, stride = checks.windowing(window, step)
    n_segments = _checked_segments(n_segments, length, "window")
    return map_windows(
        lambda rows: kernels.sax.sax(rows, length, stride, n_segments, cuts, normalize),
        series,
        length,
        stride,
        {"segment": n_segments},
        np.uint8,
    )


def cuts_for(alphabet_size: int, breakpoints: Any) -> np.ndarray:
    """The caller's cuts, checked against the alphabet, or else the Gaussian ones."""
    alphabet_size = checks.alphabet(alphabet_size)
    if breakpoints is None:
        return _standard_cuts(alphabet_size)
    cuts = _checked_cuts(breakpoints)
    if len(cuts) != alphabet_size - 1:
        raise InputError(
            f"alphabet_size={alphabet_size} needs {alphabet_size - 1} breakpoints, not {len(cuts)}"
        )
    return cuts


@cache
def _standard_cuts(alphabet_size: int) -> np.ndarray:
    cuts = np.array([NormalDist().inv_cdf(i / alphabet_size) for i in range(1, alphabet_size)])
    cuts = (cuts - cuts[::-1]) / 2  # Symmetric to the last bit.
    cuts.setflags(write=False)
    return cuts


def _checked_cuts(breakpoints: Any) -> np.ndarray:
    cuts = array("breakpoints", breakpoints, "fiu", "real numbers").load().astype(np.float64)
    if cuts.ndim != 1 or len(cuts) >= checks.MAX_ALPHABET_SIZE:
        raise InputError(f"breakpoints has shape {cuts.shape}; it must be a list of 1 to 254 cuts")
    if not np.isfinite(cuts).all():
        raise InputError("breakpoints holds NaN or infinity; give only the cuts between the bins")
    if (cuts[1:] < cuts[:-1]).any():
        raise InputError("breakpoints are not in ascending order; sort them")
    return cuts


def _checked_segments(n_segments: int, samples: int, what: str) -> int:
    n_segments = checks.whole("n_segments", n_segments)
    if n_segments > samples:
        raise InputError(
            f"n_segments is {n_segments:,}, but each {what} has only {samples:,} samples (time is "
            "the last axis); choose fewer segments"
        )
    return n_segments
