"""Cutting a signal into gestures, and their frames."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from fastsax.arrays.gestures import variable_paa
from fastsax.bench.inputs import between, pick, signals
from fastsax.bench.rhythms import private_call, rhythms, spans, tiles, walking
from fastsax.bench.table import Benchmark, Case, Peer, within
from fastsax_kernels import Kernels


def _draw_cuts(rng: np.random.Generator) -> tuple:
    return rhythms(rng, 1, pick(rng, [1, 2, 3, 20, 1025, 1026, 3000]))[0], pick(rng, [0.3, 4, 16.5])


def _draw_variable(rng: np.random.Generator) -> tuple:
    x, n_segments = signals(rng, between(rng, 1, 3), pick(rng, [1, 9, 700])), pick(rng, [1, 4, 30])
    return x, spans(rng, x.shape[1], shortest=0), n_segments, between(rng, 1, n_segments)


def _public_variable(rng: np.random.Generator) -> tuple:
    x, bounds, n_segments, keep = _draw_variable(rng)
    return x, partial(variable_paa, bounds=bounds, n_segments=n_segments, keep=keep)


def _draw_fractional(rng: np.random.Generator) -> tuple:
    x, _, n_segments, _ = _draw_variable(rng)
    return x, spans(rng, x.shape[1]), n_segments


def _draw_moments(rng: np.random.Generator) -> tuple:
    x = signals(rng, between(rng, 1, 3), pick(rng, [1, 9, 700]), gaps=False)
    return x, spans(rng, x.shape[1])


def _cuts(x: np.ndarray, backend: str) -> np.ndarray:
    return Kernels(backend).gestures.gaussian_cuts(x, 4.0)[0][1:, 0]


def _scipy_cuts(x: np.ndarray) -> Callable[[], Any]:
    from scipy.ndimage import gaussian_filter1d
    from scipy.signal import find_peaks

    return lambda: find_peaks(-gaussian_filter1d(x, 4.0, mode="nearest"))[0]


def _gestures(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    edges = np.cumsum(rng.integers(40, 120, 2000))
    return walking(rng, 6, edges[-1]), np.column_stack([edges[:-1], edges[1:]])


def _numpy_reduceat(x: np.ndarray, bounds: np.ndarray) -> Callable[[], Any]:
    def means() -> np.ndarray:
        samples = np.diff(bounds)
        length = samples // 20
        borders = bounds[:, :1] + ((samples // length - 18) // 2 + np.arange(19)) * length
        sums = np.add.reduceat(x[:, : borders[-1, -1]], borders.ravel()[:-1], axis=1)
        frames = np.pad(sums, [(0, 0), (0, 1)]).reshape(len(x), -1, 19)[..., :18]
        return frames / length.astype(x.dtype)

    return means


def _numpy_moments(x: np.ndarray, bounds: np.ndarray) -> Callable[[], Any]:
    pieces = x.reshape(len(x), len(bounds), -1)
    return lambda: (pieces.mean(axis=2, dtype=np.float64), pieces.var(axis=2, dtype=np.float64))


CASES = [
    Case(
        "gaussian_cuts",
        _draw_cuts,
        within(1e-12, 1e-12),
        benchmarks=[
            Benchmark(
                "Gaussian cuts, sigma 4",
                lambda rng: (walking(rng, 1, 1_000_000)[0].astype(np.float64),),
                _cuts,
                [Peer("SciPy", _scipy_cuts)],
            )
        ],
    ),
    Case(
        "variable_paa",
        _draw_variable,
        within(1e-14, 2e-7),
        _public_variable,
        benchmarks=[
            Benchmark(
                "variable_paa, 18 of 20 frames",
                _gestures,
                lambda x, bounds, backend: variable_paa(x, bounds, 20, 18, backend=backend),
                [Peer("NumPy reduceat", _numpy_reduceat)],
            )
        ],
    ),
    Case(
        "fractional_paa",
        _draw_fractional,
        within(1e-14, 2e-7),
        benchmarks=[
            Benchmark("PAA of gestures", _gestures, private_call("gestures", "fractional_paa", 20))
        ],
    ),
    Case(
        "span_moments",
        _draw_moments,
        within(1e-11, 1e-11),
        benchmarks=[
            Benchmark(
                "mean and variance of pieces",
                lambda rng: (walking(rng, 3, 80_000), tiles(80_000, 80)),
                private_call("gestures", "span_moments"),
                [Peer("NumPy, equal pieces only", _numpy_moments)],
            )
        ],
    ),
]
