"""The median and Butterworth filter."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import fastsax
from fastsax.arrays.filters import design_lowpass
from fastsax.bench.inputs import noise, pick, signals
from fastsax.bench.table import Benchmark, Case, Peer, within


def _draw_denoise(rng: np.random.Generator) -> tuple:
    x = signals(rng, *pick(rng, [(3, 1), (11, 4), (11, 70), (4, 1000), (1, 9001), (2, 9001)]))
    sos = design_lowpass(pick(rng, [25.0, 50.0, 100.0, 800.0]), 20.0, pick(rng, [1, 2, 5, 5, 8]))
    return x, pick(rng, [1, 3, 5, 5, 7, 31, 601]), sos


def _public_denoise(rng: np.random.Generator) -> tuple:
    x, median, _ = _draw_denoise(rng)
    return x, partial(fastsax.denoise, rate_hz=pick(rng, [25, 50, 100]), median=median)


def _then_sosfilt(running_median: Callable, x: np.ndarray) -> Callable:
    from scipy import signal

    sos = signal.butter(5, 20, fs=50, output="sos")
    at_rest = signal.sosfilt_zi(sos)

    def denoise() -> list[np.ndarray]:
        # Row by row, because SciPy's fast median is for one dimension only.
        medians = map(running_median, x)
        return [signal.sosfilt(sos, row, zi=at_rest * row[0])[0] for row in medians]

    return denoise


def _denoise(dtype: str, median: int, **targets: Any) -> Benchmark:
    def scipy(x: np.ndarray) -> Callable:
        from scipy.ndimage import median_filter

        return _then_sosfilt(partial(median_filter, size=median, mode="nearest"), x)

    def bottleneck(x: np.ndarray) -> Callable:
        from bottleneck import move_median

        return _then_sosfilt(
            lambda row: move_median(np.pad(row, median // 2, "edge"), median)[median - 1 :], x
        )

    return Benchmark(
        f"denoise 6x500000 {dtype}, median {median}",
        partial(noise, shape=(6, 500_000), dtype=dtype),
        partial(fastsax.denoise, rate_hz=50, median=median),
        [
            Peer("SciPy", scipy, np.array, **targets),
            Peer("bottleneck + SciPy", bottleneck, np.array),
        ],
        reference_rows=1,
    )


CASES = [
    Case(
        "denoise",
        _draw_denoise,
        within(1e-12, 2e-7),
        _public_denoise,
        benchmarks=[
            _denoise("float32", 5, must=10, aim=25),
            _denoise("float64", 5, must=10, aim=25),
            _denoise("float32", 11),
            _denoise("float64", 101),
        ],
    )
]
