"""The passes that put samples on a grid. `bench/device_files.py` times them as part of ingest."""

import numpy as np

from fastsax.bench.inputs import between, pick
from fastsax.bench.table import Case, within

_ORIGIN_US, _STEP_US = 1.7e15, 10_000


def _times(rng: np.random.Generator, rows: int) -> np.ndarray:
    steps = _STEP_US * pick(rng, [1, 1, 0.5, 0.97, 1.011, 2.5]) * np.ones(rows)
    steps *= 1 + pick(rng, [0, 0, 0.001, 0.9]) * rng.uniform(-1, 1, rows)
    return _ORIGIN_US + np.cumsum(steps) - steps[:1]


def _values(rng: np.random.Generator, channels: int, rows: int, *oddities: float) -> np.ndarray:
    """Often a slice of a wider array."""
    values = rng.standard_normal((channels, rows + pick(rng, [0, 5])), np.float32)
    for odd in oddities:
        values[rng.random(values.shape) < pick(rng, [0, 0, 0.02, 0.3])] = odd
    return pick(rng, [values, values, np.asfortranarray(values)])[:, :rows]


def _rows(rng: np.random.Generator) -> int:
    return pick(rng, [1, 2, 9, 16, 17, 18, 100, 1000])


def _draw_step_range(rng: np.random.Generator) -> tuple:
    time = _times(rng, _rows(rng))
    return (pick(rng, [time, time[:0], rng.permutation(time)]),)


def _draw_extremes(rng: np.random.Generator) -> tuple:
    return (_values(rng, 3, _rows(rng), 0.0, -0.0, np.nan, pick(rng, [-np.inf, 9, -9])),)


def _draw_is_on_grid(rng: np.random.Generator) -> tuple:
    first = between(rng, 0, 10**9)
    time = _times(rng, _rows(rng)) + first * _STEP_US
    time[pick(rng, [0, -1])] += pick(rng, [0, 0, 900, -1200, 1200])
    return time, _ORIGIN_US, 1 / _STEP_US, first, 0.105


def _draw_interpolate(rng: np.random.Generator) -> tuple:
    time = _times(rng, _rows(rng))
    start = pick(rng, [0, 0, 3])
    stop = max(int((time[-1] - _ORIGIN_US) / _STEP_US) + pick(rng, [1, 1, 2, -4]), start)
    values = _values(rng, pick(rng, [3, 6]), len(time), np.nan)
    return time, _ORIGIN_US, 1 / _STEP_US, values, start, stop


CASES = [
    Case("step_range", _draw_step_range),
    Case("extremes", _draw_extremes),
    Case("is_on_grid", _draw_is_on_grid),
    # Exact, but where NumPy's interp was compiled to fuse a product and a sum.
    Case("interpolate", _draw_interpolate, within(float64=1e-6)),
]
