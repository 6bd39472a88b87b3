"""The everyday method's statistics and network."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from fastsax.bench.inputs import between, pick
from fastsax.bench.table import Benchmark, Case, Peer, within
from fastsax_kernels import Kernels
from fastsax_kernels.rules.everyday import WINDOW

_HOUR = 45_000


def movement(rng: np.random.Generator, samples: int = 8 * _HOUR) -> tuple:
    swing = np.sin(np.outer(rng.uniform(0.3, 1.5, 3), np.arange(samples)))
    x = rng.normal(size=(3, 1)) + rng.normal(size=(3, 3)) @ swing + rng.normal(0, 0.2, swing.shape)
    return x.astype(np.float32), np.arange(0, samples - WINDOW + 1, 16)


def _draw_windows(rng: np.random.Generator) -> tuple:
    """Also at rest, frozen, dead, upside down along an axis, and with a gap."""
    x, _ = movement(rng, between(rng, WINDOW, 400))
    down = np.array([[0], [0], [-1]], np.float32)
    x = pick(rng, [x, x, x / 4, down + x / 300, np.repeat(x[:, :1], x.shape[1], 1), 0 * x])
    if rng.random() < 0.3:
        x[between(rng, 0, 2), between(rng, 0, x.shape[1] - 1)] = np.nan
    return x, rng.integers(x.shape[1] - WINDOW + 1, size=between(rng, 0, 40))


def _same_statistics(got: np.ndarray, expected: np.ndarray, arguments: tuple) -> None:
    whole = np.isfinite(expected).all(axis=0)
    np.testing.assert_array_equal(np.isfinite(got).all(axis=0), whole)
    np.testing.assert_allclose(got[:, whole], expected[:, whole], 1e-3, 2e-3, strict=True)


def _network(rng: np.random.Generator, sizes: list[int], windows: int) -> tuple:
    draw = partial(rng.standard_normal, dtype=np.float32)
    weights = [draw((outputs, inputs)) / inputs**0.5 for inputs, outputs in pairwise(sizes)]
    return draw((sizes[0], windows)), weights, [draw(size) for size in sizes[1:]]


def _draw_network(rng: np.random.Generator) -> tuple:
    sizes = [between(rng, 1, 20) for _ in range(between(rng, 2, 4))]
    return _network(rng, sizes, pick(rng, [0, 1, between(rng, 2, 70)]))


def _with_blas(features: np.ndarray, weights: list, biases: list) -> Callable:
    def forward() -> np.ndarray:
        values = weights[0] @ features + biases[0][:, None]
        for weight, bias in zip(weights[1:], biases[1:], strict=True):
            values = weight @ np.maximum(values, 0, out=values) + bias[:, None]
        return values

    return forward


CASES = [
    Case(
        "body_statistics",
        _draw_windows,
        _same_statistics,
        benchmarks=[
            Benchmark(
                "everyday statistics",
                movement,
                lambda *arrays, backend="numba": Kernels(backend).everyday.body_statistics(*arrays),
                unit="windows",
                items=lambda x, starts: len(starts),
            )
        ],
    ),
    Case(
        "network_scores",
        _draw_network,
        within(float32=1e-5),
        benchmarks=[
            Benchmark(
                "everyday network",
                lambda rng: _network(rng, [220, 64, 32, 6], 20_000),
                lambda *arrays, backend="numba": Kernels(backend).everyday.network_scores(*arrays),
                [Peer("NumPy's matrix product in float32", _with_blas)],
                unit="windows",
                items=lambda features, *layers: features.shape[1],
            )
        ],
    ),
]
