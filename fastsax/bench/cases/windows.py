"""Statistics and histograms of sliding windows."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import fastsax
from fastsax.arrays.windows import histogram_cuts
from fastsax.bench.inputs import between, pick, signals
from fastsax.bench.table import Benchmark, Case, Peer


def _windowed(rng: np.random.Generator) -> tuple[np.ndarray, int, int]:
    window = pick(rng, [2, 13, 64, 65, 127, 250, between(rng, 2, 300)])
    step = pick(rng, [1, 3, 10, 37, window, window // 2, window // 2 + 1, window + 5])
    samples = window + pick(rng, [0, between(rng, 0, 40 * step), between(rng, 0, 4 * window)])
    return signals(rng, between(rng, 1, 6), samples), window, step


def _close_statistics(got: np.ndarray, expected: np.ndarray, arguments: tuple) -> None:
    """Each value by its own size, so that a large offset cannot hide a lost variance."""
    np.testing.assert_equal((got.shape, got.dtype), (expected.shape, expected.dtype))
    share = 1e-6 if got.dtype == np.float32 else 1e-11
    np.testing.assert_allclose(got[..., :2], expected[..., :2], rtol=share, atol=1e-14)
    np.testing.assert_array_equal(got[..., 2:], expected[..., 2:])


def _public_statistics(rng: np.random.Generator) -> tuple:
    x, window, step = _windowed(rng)
    features = pick(rng, ["fs1", "fs2", "fs3", "fs3"])
    return x, partial(fastsax.window_features, window=window, step=step, features=features)


def _public_histograms(rng: np.random.Generator) -> tuple:
    x, window, step = _windowed(rng)
    return x, _call(window, step, features="histogram", value_range=(-2, 3))


def _call(window: int, step: int, **keywords: Any) -> Callable:
    return partial(fastsax.window_features, window=window, step=step, **keywords)


def _six_channels(rng: np.random.Generator) -> tuple[np.ndarray]:
    return (rng.standard_normal((6, 50_000), np.float32),)


def _statistics_of_a_view(window: int, step: int, x: np.ndarray) -> Callable:
    def statistics() -> np.ndarray:
        view = sliding_window_view(x, window, axis=-1)[:, ::step]
        mean = view.mean(axis=-1, keepdims=True)
        above = view > mean
        rate = np.count_nonzero(above[..., 1:] != above[..., :-1], axis=-1) / (window - 1)
        spread = view.std(axis=-1, ddof=1, mean=mean)
        return np.stack([mean[..., 0], spread, view.max(-1), view.min(-1), rate], -1, dtype=x.dtype)

    return statistics


def _histograms_by_bincount(window: int, step: int, x: np.ndarray) -> Callable:
    def histograms() -> np.ndarray:
        bins = np.searchsorted(histogram_cuts(-2, 2), x, side="right")
        view = sliding_window_view(bins, window, axis=-1)[:, ::step]
        cells = view + 20 * np.arange(view[..., 0].size).reshape(len(x), -1, 1)
        counts = np.bincount(cells.ravel(), minlength=20 * view[..., 0].size)
        return counts.reshape(len(x), -1, 20).astype(x.dtype)

    return histograms


CASES = [
    Case(
        "window_statistics",
        lambda rng: (*_windowed(rng), pick(rng, [1, 2, 5, 5])),
        _close_statistics,
        _public_statistics,
        benchmarks=[
            Benchmark(
                f"fs3, window {window}, step {step}",
                _six_channels,
                _call(window, step),
                [
                    Peer(
                        "NumPy sliding view",
                        partial(_statistics_of_a_view, window, step),
                        must=must,
                    )
                ],
            )
            for window, step, must in [(250, 10, 10), (128, 128, None)]
        ],
    ),
    Case(
        "window_histograms",
        lambda rng: (*_windowed(rng), histogram_cuts(*pick(rng, [(-2, 2), (-10, 10), (0.9, 1.1)]))),
        public=_public_histograms,
        benchmarks=[
            Benchmark(
                "histogram, window 250, step 10",
                _six_channels,
                _call(250, 10, features="histogram", value_range=(-2, 2)),
                [Peer("NumPy bincount", partial(_histograms_by_bincount, 250, 10))],
            )
        ],
    ),
]
