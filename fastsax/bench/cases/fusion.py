"""The features and the scores of the fusion method, beside MiniRocket."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from fastsax.bench.inputs import between, pick
from fastsax.bench.table import Benchmark, Case, Peer, within
from fastsax.readers.synthetic import synthetic_sources
from fastsax_kernels.rules.fusion import Layout

_WINDOW, _BOUT_WINDOWS = 128, 4
_TOLERANCE = 2e-3
_SYMBOLS_ON_A_CUT = 1e-4


def draw_features(rng: np.random.Generator) -> tuple:
    rate_hz = pick(rng, [10.0, 25.0, 50.0, 51.2, 100.0, 400.0])
    window = pick(rng, [2, 5, 31, 128, 203, round(2.56 * rate_hz)])
    step = pick(rng, [window, window // 2, window + 3])
    shapes = [(1, 0, False), (2, 0, False), (3, 1, False), (3, 1, True), (4, 1, True), (6, 2, True)]
    units, order = [], iter(rng.permutation(12).tolist())
    for n_channels, n_sensors, upright in (pick(rng, shapes) for _ in range(between(rng, 1, 2))):
        rows = tuple(next(order) for _ in range(n_channels))
        units.append(Layout(rows, n_sensors, upright, window, rate_hz))

    samples = pick(rng, [-1, 0, 3, 15, 20, 33]) * step + window + between(rng, 0, step - 1)
    time_s = np.arange(max(samples, 1)) / rate_hz
    swing = np.sin(rng.uniform(2, 20) * time_s + rng.uniform(0, 6, (12, 1)))
    x = swing + rng.standard_normal(swing.shape) / 2 + rng.uniform(-1, 1, (12, 1))
    # Of a few frames, some derived signals are constant, and their z-scores only magnify rounding.
    x *= pick(rng, [0.02, 1, 8]) if units[0].n_frames > 8 else 0.02
    if rng.random() < 0.3:
        x[:, :window] = pick(rng, [0, x[:, :1]])
    if rng.random() < 0.4:
        x[rng.integers(12, size=4), rng.integers(len(time_s), size=4)] = np.nan
    return x.astype(np.float32), step, units


def same_features(got: np.ndarray, expected: np.ndarray, arguments: tuple) -> None:
    """The same windows have gaps. A rare frame may fall on either side of a symbol's cut."""
    whole = np.isfinite(expected).all(axis=1)
    np.testing.assert_array_equal(np.isfinite(got).all(axis=1), whole)
    got, expected = got[whole], expected[whole]
    apart = ~np.isclose(got, expected, rtol=_TOLERANCE, atol=_TOLERANCE)
    if apart.sum() <= 1 + _SYMBOLS_ON_A_CUT * apart.size:
        got = np.where(apart & (np.abs(got - expected) <= 0.5), expected, got)
    np.testing.assert_allclose(got, expected, rtol=_TOLERANCE, atol=_TOLERANCE, strict=True)


def _draw_scores(rng: np.random.Generator) -> tuple:
    n_features = pick(rng, [1, 17, 300, 1552])
    shapes = (pick(rng, [1, 5, 40]), n_features), n_features, (between(rng, 1, 19), n_features)
    return tuple(rng.standard_normal(shape, np.float32) for shape in shapes)


@cache
def _windows(count: int, subjects: int) -> tuple[np.ndarray, np.ndarray]:
    """Synthetic `(window, 6, 128)` at 50 Hz, and their activities."""
    window_s = _WINDOW / 50
    sources = synthetic_sources(
        subjects=subjects, duration_s=count // subjects * window_s, bout_s=_BOUT_WINDOWS * window_s
    )
    bouts = [bout for source in sources for bout in source.read()]
    signal = np.hstack([bout.signal for bout in bouts]).reshape(6, count, _WINDOW)
    label = np.hstack([np.asarray(bout.label) for bout in bouts])[::_WINDOW]
    return np.ascontiguousarray(signal.swapaxes(0, 1)), label


def _training(axes: int) -> tuple[np.ndarray, np.ndarray]:
    windows, label = _windows(128, subjects=4)
    return windows[:, :axes], label


@cache
def _fitted(name: str, axes: int, backend: str) -> Any:
    from fastsax import estimators

    return getattr(estimators, name)(backend=backend).fit(*_training(axes))


def _minirocket(windows: np.ndarray) -> Callable[[], np.ndarray]:
    from aeon.transformations.collection.convolution_based import MiniRocket

    training, _ = _training(windows.shape[1])
    return partial(MiniRocket(n_jobs=1, random_state=0).fit(training).transform, windows)


def _minirocket_and_ridge(windows: np.ndarray) -> Callable[[], np.ndarray]:
    from aeon.classification.convolution_based import MiniRocketClassifier

    training = _training(windows.shape[1])
    return partial(MiniRocketClassifier(n_jobs=1, random_state=0).fit(*training).predict, windows)


def _benchmark(name: str, axes: int, call: Callable[..., np.ndarray], peer: Peer) -> Benchmark:
    return Benchmark(
        f"{name}, {axes} axes x 128",
        lambda rng: (np.ascontiguousarray(_windows(4096, subjects=2)[0][:, :axes]),),
        call,
        [peer],
        unit="windows",
        items=len,
        reference_rows=32,
    )


_FEATURES = _benchmark(
    "fusion features",
    6,
    lambda windows, backend: _fitted("FusionFeatures", 6, backend).transform(windows),
    # Its features are other ones, so all that can agree is the number of windows described.
    Peer("aeon MiniRocket", _minirocket, answer=len, expected=len, rows=256, must=30),
)


def predict_benchmark(axes: int) -> Benchmark:
    return _benchmark(
        "fusion predict",
        axes,
        lambda windows, backend: _fitted("ActivityClassifier", axes, backend).predict(windows),
        Peer("aeon MiniRocket + ridge", _minirocket_and_ridge, rows=256, must=30, aim=100),
    )


CASES = [
    Case("features", draw_features, same_features, benchmarks=[_FEATURES]),
    Case("class_scores", _draw_scores, within(float32=1e-5), benchmarks=[predict_benchmark(6)]),
]
