"""MINDIST with a weight for each frame, and the drop-in functions that rest on it."""

from collections.abc import Callable

import numpy as np

import fastsax
from fastsax.bench.inputs import between, pick
from fastsax.bench.peers.drop_ins import drop_in, series
from fastsax.bench.table import Benchmark, Case


def _draw(rng: np.random.Generator) -> tuple:
    edges, length = np.r_[-np.inf, fastsax.breakpoints(7), np.inf], pick(rng, [1, 7, 32])
    a, b = (rng.integers(7, size=(pick(rng, [1, 9, most]), length)) for most in (20, 600))
    means = rng.standard_normal(a.shape)
    boxes = pick(rng, [np.stack([edges[a], edges[a + 1]]), np.stack([means, means])])
    return boxes, np.stack([edges[b], edges[b + 1]]), rng.random(length) + between(rng, 0, 9)


def _words(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    words = fastsax.sax(series(rng)[0], 30, 8, backend="numpy").astype(np.int64)
    return words, words[:50].copy(), fastsax.breakpoints(8)


def _means_and_words(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return fastsax.paa(series(rng)[0], 30, backend="numpy"), *_words(rng)[1:]


def _all_pairs(function: Callable, a: np.ndarray, b: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    return function(a[..., None], cuts, 128, b[..., None])


def _one_by_one(function: Callable, a: np.ndarray, b: np.ndarray, cuts: np.ndarray) -> list[float]:
    return [function(word, b[0], cuts, 128) for word in a]


def _single_distances(target: str, arrays: Callable) -> Benchmark:
    return drop_in(target, "", _one_by_one, arrays=arrays, unit="calls", items=lambda a, *_: len(a))


CASES = [
    Case(
        "interval_distances",
        _draw,
        benchmarks=[
            drop_in(
                "tslearn.cdist_sax",
                "",
                _all_pairs,
                rows=50,
                arrays=_words,
                unit="pairs",
                items=lambda a, b, cuts: len(a) * len(b),
            ),
            _single_distances("aeon.mindist_sax_distance", _words),
            _single_distances("aeon.mindist_paa_sax_distance", _means_and_words),
        ],
    )
]
