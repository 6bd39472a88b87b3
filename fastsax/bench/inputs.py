"""Seeded input for the kernel table."""

from collections.abc import Sequence
from typing import Any

import numpy as np


def pick(rng: np.random.Generator, options: Sequence[Any]) -> Any:
    return options[int(rng.integers(len(options)))]


def between(rng: np.random.Generator, low: int, high: int) -> int:
    """A whole number from `low` to `high`, both included."""
    return int(rng.integers(low, high + 1))


def signals(rng: np.random.Generator, rows: int, samples: int, *, gaps: bool = True) -> np.ndarray:
    """float32 or float64 rows: noise, walks, whole numbers, flat stretches, offsets and gaps."""
    dtype = pick(rng, [np.float32, np.float64])
    x = rng.standard_normal((rows, samples))
    if rng.random() < 0.2:
        x = 1e6 + x * (8 if dtype is np.float32 else 1e-4)
    else:
        for row in x:
            row[:] = pick(rng, [row, row, row.cumsum() / 4, np.rint(2 * row), 1 + row / 100])
    for row in x:
        if rng.random() < 0.25:
            start = pick(rng, [0, between(rng, 0, samples - 1)])
            row[start : start + pick(rng, [samples, between(rng, 1, samples)])] = row[start]
        if gaps and rng.random() < 0.3:
            for start in rng.integers(samples, size=between(rng, 1, 3)):
                row[start : start + pick(rng, [1, 1, 3, samples // 3])] = np.nan
    return x.astype(dtype)


def words(rng: np.random.Generator, shape: tuple[int, ...], alphabet_size: int) -> np.ndarray:
    """Random symbols; in half of the draws, some are missing."""
    symbols = rng.integers(alphabet_size, size=shape, dtype=np.uint8)
    symbols[rng.random(shape) < pick(rng, [0, 0.05])] = 255
    return symbols


def noise(rng: np.random.Generator, shape: tuple[int, ...], dtype: str = "float64") -> tuple:
    """The arrays of a benchmark that takes one signal."""
    return (rng.standard_normal(shape, np.dtype(dtype)),)
