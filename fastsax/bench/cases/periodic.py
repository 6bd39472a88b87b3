"""The autocorrelation period search."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from fastsax.arrays.periodic import periodic_segments
from fastsax.bench.inputs import between, pick
from fastsax.bench.rhythms import rhythms, walking
from fastsax.bench.table import Benchmark, Case, Peer


def _draw_search(rng: np.random.Generator) -> tuple:
    x = rhythms(rng, between(rng, 1, 3), pick(rng, [1, 30, 50, 300, 300, 1100]))
    if rng.random() < 0.2:
        x[0, rng.integers(x.shape[1])] = 1e12
    reference = pick(rng, [2, 8, 25, 25])
    starts = pick(rng, [x.shape[1], between(rng, 0, x.shape[1])])
    max_shift = reference + pick(rng, [0, 15, 16, 75])
    return x, starts, reference, max_shift, pick(rng, [0.3, 0.75, 0.75, 1.0])


def _draw_follow(rng: np.random.Generator) -> tuple:
    x = rhythms(rng, between(rng, 1, 3), pick(rng, [25, 60, 600]))
    x[:, :25] = np.nan_to_num(x[:, :25])
    return x, x[:, :25].copy(), pick(rng, [25, 28, 40, 100]), pick(rng, [0.01, 0.75])


def _public_search(rng: np.random.Generator) -> tuple:
    x, _, reference, max_shift, threshold = _draw_search(rng)
    limits = {"reference": reference, "max_shift": max_shift, "threshold": threshold}
    return x, partial(periodic_segments, **limits, min_length=pick(rng, [0, 100]))


def _periodic_rows(x: np.ndarray, backend: str) -> np.ndarray:
    segments = periodic_segments(x, backend=backend)
    return np.column_stack([segments.start, segments.stop, segments.period])[segments.period > 0]


def _plain_loop(x: np.ndarray) -> Callable[[], Any]:
    from fastsax.bench.peers.plain_search import plain_periodic_segments

    return partial(plain_periodic_segments, x, 25, 100, 0.75, 100)


def _benchmark(
    name: str, make: Callable, samples: int, must: float | None = None, aim: float | None = None
) -> Benchmark:
    return Benchmark(
        f"periodic_segments, {name}, 3 x {samples:,}",
        lambda rng: (make(rng, 3, samples).astype(np.float64),),
        _periodic_rows,
        [Peer("plain Numba loop", _plain_loop, _as_rows, must=must, aim=aim)],
    )


def _as_rows(segments: list) -> np.ndarray:
    return np.array(segments, np.int64).reshape(-1, 3)


def _noise(rng: np.random.Generator, rows: int, samples: int) -> np.ndarray:
    return rng.standard_normal((rows, samples))


CASES = [
    Case(
        "find_repeats",
        _draw_search,
        public=_public_search,
        lazy=False,
        benchmarks=[
            # Equal throughput on these two shows that the time is linear in the samples.
            _benchmark("noise", _noise, 8_000, must=25, aim=60),
            _benchmark("noise", _noise, 80_000, must=25, aim=60),
            _benchmark("steady rhythm", walking, 80_000),
        ],
    ),
    Case("follow_repeat", _draw_follow),
]
