"""The kernels of fusion's second recipe."""

from collections.abc import Callable

import numpy as np

from fastsax.bench.cases.fusion import draw_features, predict_benchmark, same_features
from fastsax.bench.inputs import between, pick
from fastsax.bench.table import Benchmark, Case, Peer, within
from fastsax_kernels import Kernels
from fastsax_kernels.rules.textures import Textures


def _draw_textures(rng: np.random.Generator) -> tuple:
    x, step, units = draw_features(rng)
    return x, step, [Textures(unit) for unit in units]


def _draw_blend(rng: np.random.Generator) -> tuple:
    n_rows, shape = pick(rng, [1, 7, 40]), (pick(rng, [0, 1, 30]), between(rng, 1, 9))
    widths = [pick(rng, [1, 17, 300]) for _ in range(between(rng, 1, 3))]
    tables = [rng.standard_normal((n_rows, width), np.float32) for width in widths]
    tables[0][rng.random(n_rows) < 0.2] = np.nan
    weights = rng.random(shape, np.float32) * (rng.random(shape) < 0.7)
    return tables, rng.integers(n_rows, size=shape), weights


def _neighbourhoods(rng: np.random.Generator) -> tuple:
    members = (np.arange(2048)[:, None] + np.arange(-2, 3)).clip(0, 2047)
    return rng.random((2048, 2400), np.float32), members, rng.random(members.shape, np.float32)


def _sparse_product(table: np.ndarray, members: np.ndarray, weights: np.ndarray) -> Callable:
    from scipy.sparse import csr_array

    starts = np.arange(len(members) + 1) * members.shape[1]
    return lambda: csr_array((weights.ravel(), members.ravel(), starts)) @ table


_BLEND = Benchmark(
    "fusion blend, 5 windows of 2,400 features",
    _neighbourhoods,
    lambda table, *chosen, backend: Kernels(backend).textures.blend([table], *chosen),
    [Peer("SciPy sparse product", _sparse_product)],
    unit="windows",
    items=lambda table, *chosen: len(table),
)

CASES = [
    Case("textures", _draw_textures, same_features, benchmarks=[predict_benchmark(3)]),
    Case("blend", _draw_blend, within(float32=1e-6, float64=1e-6), benchmarks=[_BLEND]),
]
