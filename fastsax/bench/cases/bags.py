"""Numerosity reduction and sparse bags of words, and pyts's classes that rest on them."""

import numpy as np

from fastsax.bench.inputs import between, pick
from fastsax.bench.peers.drop_ins import drop_in, fit_transform
from fastsax.bench.table import Case


def _words(rng: np.random.Generator, count: int) -> np.ndarray:
    """Few distinct words of up to 26 letters, some of them close to each other."""
    size, length = pick(rng, [2, 4, 26]), pick(rng, [1, 3, 8, 40, 70])
    words = rng.integers(size, size=(between(rng, 1, count), length), dtype=np.uint8)
    words[::2, :-1] = words[0, :-1]
    return words[rng.integers(len(words), size=count)]


def _borders(rng: np.random.Generator, count: int) -> np.ndarray:
    return np.array([0, *np.sort(rng.integers(count + 1, size=between(rng, 0, 9))), count])


def _numbers(rng: np.random.Generator) -> tuple[np.ndarray, int]:
    limit = pick(rng, [2, 9, 500])
    return rng.integers(limit, size=between(rng, 1, 200)), limit


def _draw_counts(rng: np.random.Generator) -> tuple:
    columns, limit = _numbers(rng)
    return columns, _borders(rng, len(columns)), limit - 1


def _draw_packing(rng: np.random.Generator) -> tuple:
    bits = between(rng, 1, 5)
    return _words(rng, 30), rng.integers(1 << bits, size=26), bits


def _bag_of_patterns(kind: type, x: np.ndarray) -> tuple:
    counts = kind(32, 8).fit_transform(x).sorted_indices()
    return counts.data, counts.indices, counts.indptr


def _classify(kind: type, x: np.ndarray) -> np.ndarray:
    """Fits on one half and predicts the other."""
    labels = (x[::2, -1] > 0) + 2 * (x[::2, 64] > 0)
    return kind(32, 8).fit(x[::2], labels).predict(x[1::2])


CASES = [
    Case("run_starts", lambda rng: (_words(rng, 60).reshape(3, 20, -1), between(rng, 0, 1))),
    Case("number_words", lambda rng: (_words(rng, between(rng, 1, 300)),)),
    Case("pack_words", _draw_packing),
    Case(
        "group_by",
        _numbers,
        benchmarks=[drop_in("pyts.SAXVSM", "fit and predict", _classify, rows=1000)],
    ),
    Case(
        "count_words",
        _draw_counts,
        benchmarks=[drop_in("pyts.BagOfPatterns", "windows of 32", _bag_of_patterns, rows=1000)],
    ),
    Case(
        "join_words",
        lambda rng: (_words(rng, 25), _borders(rng, 25), np.arange(240, 266, dtype=np.uint32)),
        benchmarks=[drop_in("pyts.BagOfWords", "windows of 32", fit_transform(32, 8), rows=1000)],
    ),
]
