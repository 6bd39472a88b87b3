"""Seeded cyclic input for the kernel table."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastsax.bench.inputs import between, pick, signals
from fastsax_kernels import Kernels


def rhythms(rng: np.random.Generator, rows: int, samples: int, *, gaps: bool = True) -> np.ndarray:
    """Awkward signals, with stretches that repeat exactly, in whole numbers or in noise."""
    x = signals(rng, rows, samples, gaps=gaps)
    for start in rng.integers(samples, size=between(rng, 0, 4)):
        part = x[:, start : start + between(rng, 1, samples)]
        time, period = np.arange(part.shape[1]), pick(rng, [7, 20, 25, 33.3, 61])
        wave = 3 * np.sin(2 * np.pi * time / period + rng.uniform(0, 7, (rows, 1)))
        noise = rng.standard_normal(part.shape)
        part[:] = 0 * part + pick(rng, [wave, np.rint(wave), wave + noise / 4, wave + noise])
    return x


def spans(rng: np.random.Generator, samples: int, shortest: int = 1) -> np.ndarray:
    """Up to 8 half-open ranges in any order, which may overlap."""
    start = rng.integers(samples, size=between(rng, 0, 8))
    lengths = rng.integers(shortest, pick(rng, [5, 60, 400]), len(start))
    return np.column_stack([start, np.minimum(start + lengths, samples)])


def walking(rng: np.random.Generator, rows: int, samples: int) -> np.ndarray:
    """float32 rows with a drifting cycle of about 28 samples, a harmonic and noise."""
    phase = np.cumsum(rng.normal(2 * np.pi / 28, 0.02, samples)) + rng.uniform(0, 7, (rows, 1))
    noise = rng.normal(0, 0.2, phase.shape)
    return (np.sin(phase) + 0.4 * np.sin(2 * phase) + noise).astype(np.float32)


def tiles(samples: int, length: int) -> np.ndarray:
    start = np.arange(0, samples - length + 1, length)
    return np.column_stack([start, start + length])


def private_call(family: str, kernel: str, *options: Any) -> Callable[..., Any]:
    """A benchmark's call for a kernel that has no public one."""

    def call(*arrays: np.ndarray, backend: str) -> Any:
        return getattr(getattr(Kernels(backend), family), kernel)(*arrays, *options)

    return call
