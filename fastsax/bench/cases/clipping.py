"""Rebuilding clipped peaks, and the mean filter after it."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from fastsax.bench.inputs import between, pick
from fastsax.bench.rhythms import private_call, rhythms, walking
from fastsax.bench.table import Benchmark, Case, Peer


def _signal(rng: np.random.Generator) -> np.ndarray:
    return rhythms(rng, between(rng, 1, 3), pick(rng, [1, 2, 9, 513, 1500]))


def _draw_rebuild(rng: np.random.Generator) -> tuple:
    x = np.clip(_signal(rng), -2, pick(rng, [2, 127 / 64, 2.5]))
    return x, pick(rng, [1.0, 2.0, 2.0]), pick(rng, [1, 3, 12]), pick(rng, [2, 25])


def _scipy_mean(x: np.ndarray) -> Callable[[], Any]:
    from scipy.ndimage import uniform_filter1d

    return partial(uniform_filter1d, x, 3, mode="nearest")


def _clipped(rng: np.random.Generator) -> tuple[np.ndarray]:
    return (np.clip(1.8 * walking(rng, 3, 100_000), -2, 2),)


CASES = [
    Case(
        "rebuild_peaks",
        _draw_rebuild,
        benchmarks=[
            Benchmark(
                "clipped peaks", _clipped, private_call("clipping", "rebuild_peaks", 2.0, 3, 25)
            )
        ],
    ),
    Case(
        "mean_filter",
        lambda rng: (_signal(rng), pick(rng, [1, 3, 3, 13])),
        benchmarks=[
            Benchmark(
                "mean of 3",
                _clipped,
                private_call("clipping", "mean_filter", 3),
                [Peer("SciPy", _scipy_mean)],
            )
        ],
    ),
]
