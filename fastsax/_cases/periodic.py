"""The autocorrelation period search."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from fastsax._arrays.periodic import periodic_segments
from fastsax._cases._inputs import between, pick
from fastsax._cases._rhythms import rhythms, walking
from fastsax._cases._table import Benchmark, Case, Peer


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
    from fastsax._cases._plain_search import plain_periodic_segments

    return partial(plain_periodic_segments, x, 25, 100, 0.75, 100)


def _benchmark(name: str, make: Callable, **targets: float) -> Benchmark:
    rows = partial(np.array, dtype=np.int64)
    peer = Peer(
        "plain Numba loop", _plain_loop, lambda found: rows(found).reshape(-1, 3), **targets
    )
    return Benchmark(f"periodic_segments, {name}", lambda rng: (make(rng),), _periodic_rows, [peer])


CASES = [
    Case(
        "find_repeats",
        _draw_search,
        public=_public_search,
        lazy=False,
        benchmarks=[
            _benchmark("noise", lambda rng: rng.standard_normal((3, 20_000)), must=25, aim=60),
            _benchmark("cyclic", lambda rng: walking(rng, 3, 100_000).astype(np.float64)),
        ],
    ),
    Case("follow_repeat", _draw_follow),
]
