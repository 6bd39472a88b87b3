"""Correction, ENMO and the arm's angle, and the measures that rest on them."""

from collections.abc import Callable

import numpy as np

from fastsax.bench.inputs import between, pick, signals
from fastsax.bench.table import Benchmark, Case, Peer
from fastsax_kernels import Kernels

_MEDIAN_WINDOW = 51


def _floats(rng: np.random.Generator, rows: int, *, gaps: bool = True) -> np.ndarray:
    return signals(rng, rows, pick(rng, [1, 9, 70, 2000]), gaps=gaps).astype(np.float32)


def _draw_corrected(rng: np.random.Generator) -> tuple:
    return _floats(rng, 1)[0], rng.uniform(0.9, 1.1), rng.normal(), pick(rng, [1, 1, 2, 10])


def _draw_axes(rng: np.random.Generator) -> tuple:
    x = _floats(rng, 3)
    x[rng.random(x.shape) < pick(rng, [0, 0, 0.1])] = pick(rng, [np.inf, -np.inf, 0])
    return *x, np.sort(rng.integers(x.shape[1] + 1, size=between(rng, 1, 12)))


def _draw_running_median(rng: np.random.Generator) -> tuple:
    [x] = _floats(rng, 1, gaps=False)
    x[rng.random(len(x)) < pick(rng, [0, 0.2])] = pick(rng, [np.inf, -np.inf])
    return x, 2 * between(rng, 0, min((len(x) - 1) // 2, 50)) + 1


def _same_angles(got: np.ndarray, expected: np.ndarray, arguments: tuple) -> None:
    np.testing.assert_allclose(got, expected, rtol=0, atol=1e-4, strict=True)


def _bottleneck(x: np.ndarray) -> Callable:
    import bottleneck

    return lambda: bottleneck.move_median(x, _MEDIAN_WINDOW)[_MEDIAN_WINDOW - 1 :]


CASES = [
    Case("corrected", _draw_corrected),
    Case("mean_enmo", _draw_axes),
    Case(
        "running_median",
        _draw_running_median,
        benchmarks=[
            Benchmark(
                f"running median of {_MEDIAN_WINDOW}",
                lambda rng: (rng.standard_normal(500_000, np.float32),),
                lambda x, backend: Kernels(backend).wearing.running_median(x, _MEDIAN_WINDOW),
                [Peer("bottleneck", _bottleneck)],
            )
        ],
    ),
    Case("mean_angles", _draw_axes, _same_angles),
]
