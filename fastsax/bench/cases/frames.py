"""Frame sums in a stated order, and the drop-in classes that rest on them."""

import numpy as np

from fastsax.bench.inputs import between, pick, signals
from fastsax.bench.peers.drop_ins import drop_in, fit_transform
from fastsax.bench.table import Case, within
from fastsax_kernels.rules.symbols import count_windows


def _rows(rng: np.random.Generator) -> np.ndarray:
    return signals(rng, between(rng, 1, 5), pick(rng, [1, 7, 8, 45, 128, 129, 1000, 20_000]))


def _frames(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    x = _rows(rng)
    starts = rng.integers(x.shape[1], size=between(rng, 1, 6))
    stops = starts + rng.integers(1, pick(rng, [3, 20, x.shape[1] + 1]), len(starts))
    return x, np.stack([starts, np.minimum(stops, x.shape[1])], axis=1)


def _windows(rng: np.random.Generator) -> tuple:
    x = _rows(rng)
    window = between(rng, 1, x.shape[1])
    step = between(rng, 1, 3) + x.shape[1] // 50
    centres = rng.standard_normal((len(x), count_windows(x.shape[1], window, step)))
    return x, window, step, centres.astype(x.dtype)


def _draw_scaling(rng: np.random.Generator) -> tuple:
    *arguments, centres = _windows(rng)
    return *arguments, centres, np.abs(centres) + 1


_SAX, _PAA = "SymbolicAggregateApproximation", "PiecewiseAggregateApproximation"

CASES = [
    Case(
        "frame_means",
        lambda rng: (*_frames(rng), rng.random() < 0.6),
        benchmarks=[
            drop_in(f"pyts.{_PAA}", "32 frames", fit_transform(4)),
            drop_in(f"tslearn.{_PAA}", "32 frames", fit_transform(32, channel_axis=2), rows=1000),
            drop_in(
                f"tslearn.{_SAX}",
                "32 frames",
                fit_transform(32, 4, channel_axis=2),
                must=100,
                rows=1000,
            ),
            drop_in("aeon.PAA", "32 frames", fit_transform(32, channel_axis=1)),
            drop_in("aeon.PAA", "30 frames", fit_transform(30, channel_axis=1)),
            drop_in("aeon.SAX", "32 frames", fit_transform(32, channel_axis=1)),
            drop_in("aeon.SAX", "30 frames", fit_transform(30, channel_axis=1)),
            drop_in("sktime.PAA", "32 frames", fit_transform(32, channel_axis=1), rows=100),
            drop_in("sktime.SAX", "32 frames", fit_transform(32, channel_axis=1), rows=100),
        ],
    ),
    Case(
        "repeated_means",
        lambda rng: (_rows(rng), between(rng, 1, 9)),
        benchmarks=[
            drop_in("sktime.SAX", "30 frames", fit_transform(30, channel_axis=1), rows=100)
        ],
    ),
    Case(
        "frame_slopes",
        _frames,
        within(1e-11, 1e-11),
        benchmarks=[
            drop_in(f"tslearn.OneD_{_SAX}", "8 frames", fit_transform(8, channel_axis=2), rows=100)
        ],
    ),
    Case(
        "window_sums",
        lambda rng: (*_windows(rng), rng.random() < 0.5, rng.random() < 0.7),
        benchmarks=[
            drop_in(
                f"tslearn.{_SAX}",
                "32 frames, scaled",
                fit_transform(32, 4, scale=True, channel_axis=2),
                must=100,
                rows=1000,
            ),
            drop_in(
                "aeon.SAX",
                "32 frames, scaled",
                fit_transform(32, znormalized=False, channel_axis=1),
            ),
        ],
    ),
    Case(
        "scale_windows",
        _draw_scaling,
        benchmarks=[
            drop_in(
                "aeon.SAX",
                "windows of 32, scaled",
                fit_transform(8, znormalized=False, window_size=32, stride=8, channel_axis=1),
            )
        ],
    ),
]
