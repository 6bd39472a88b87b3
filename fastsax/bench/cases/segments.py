"""Features of segments, and the length of their cycle."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastsax.bench.inputs import between, pick
from fastsax.bench.rhythms import private_call, rhythms, spans, tiles, walking
from fastsax.bench.table import Benchmark, Case, Peer, within


def _draw(rng: np.random.Generator, rows: int = 0, *, gaps: bool = False) -> tuple:
    x = rhythms(rng, rows or between(rng, 1, 3), pick(rng, [1, 5, 90, 700, 700]), gaps=gaps)
    return x, spans(rng, x.shape[1])


def _pieces(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    return walking(rng, 3, 40_000), tiles(40_000, 200)


def _batched_solve(x: np.ndarray, bounds: np.ndarray) -> Callable[[], Any]:
    def weights() -> np.ndarray:
        pieces = x.reshape(len(x), len(bounds), -1).astype(np.float64)
        pieces -= pieces.mean(axis=2, keepdims=True)
        past = np.stack([pieces[..., 3 - lag : -lag] for lag in (1, 2, 3)], axis=2)
        return np.linalg.solve(past @ past.mT, past @ pieces[..., 3:, None])[..., 0]

    return weights


def _timed(name: str, kernel: str, *options: Any, peers: tuple[Peer, ...] = ()) -> list[Benchmark]:
    return [Benchmark(name, _pieces, private_call("segments", kernel, *options), peers)]


CASES = [
    Case(
        "autoregression",
        lambda rng: (*_draw(rng), pick(rng, [1, 3, 3, 5])),
        within(1e-5, 1e-5),
        benchmarks=_timed(
            "autoregression, order 3",
            "autoregression",
            3,
            peers=(Peer("NumPy, equal pieces only", _batched_solve),),
        ),
    ),
    Case(
        "peak_amplitude",
        lambda rng: (*_draw(rng), pick(rng, [0, 10, 10]), pick(rng, [0.0, 0.7, 0.7])),
        within(1e-14, 1e-14),
        benchmarks=_timed("peak amplitude", "peak_amplitude", 10, 0.7),
    ),
    Case(
        "triaxial_features",
        lambda rng: _draw(rng, 3),
        within(1e-12, 1e-12),
        benchmarks=_timed("magnitude area, tilt and correlations", "triaxial_features"),
    ),
    Case(
        "cycle_lengths",
        lambda rng: (*_draw(rng, gaps=True), pick(rng, [1, 20, 100])),
        within(1e-7, 1e-7),
        benchmarks=_timed("cycle lengths up to 100", "cycle_lengths", 100),
    ),
]
