"""MINDIST and nearest neighbours."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import fastsax
from fastsax.bench.inputs import between, pick, words
from fastsax.bench.table import Benchmark, Case, Peer, within
from fastsax_kernels.rules.symbols import symbol_gaps


def _draw_mindist(rng: np.random.Generator) -> tuple:
    size, length = pick(rng, [2, 3, 4, 7, 16, 17, 64, 255]), pick(rng, [1, 7, 32, 70])
    a, b = (words(rng, (pick(rng, [1, 2, 5, 37, 150]), length), size) for _ in "ab")
    return a, b, fastsax.breakpoints(size), length * between(rng, 1, 5)


def _draw_nearest(rng: np.random.Generator) -> tuple:
    shape = between(rng, 2, 300), pick(rng, [1, 2, 3, 50, 131])
    dtype = pick(rng, [np.uint8, np.uint16, np.float32, np.float64])
    if np.dtype(dtype).kind == "u":
        rows = rng.integers(pick(rng, [3, 33, 128, np.iinfo(dtype).max + 1]), size=shape)
        rows *= rng.random(shape) < pick(rng, [1, 0.03])  # Icons are sparse.
    else:
        noise = rng.standard_normal(shape)
        rows = pick(rng, [noise, noise + 1e6, noise * 1e-25, np.rint(np.abs(noise))])
    rows = rows[rng.integers(len(rows), size=len(rows))].astype(dtype)  # Repeats make ties.
    split = between(rng, 1, len(rows) - 1)
    return rows[:split], rows[split:], min(pick(rng, [1, 1, 3, 20]), len(rows) - split)


def _draw_groups(rng: np.random.Generator) -> tuple:
    queries, references, _ = _draw_nearest(rng)
    inner = rng.integers(len(references), size=between(rng, 0, 5))
    return queries, references, np.unique([0, *inner, len(references)])


def _public_mindist(rng: np.random.Generator) -> tuple:
    a, b, cuts, length = _draw_mindist(rng)
    return a, partial(fastsax.mindist, b=b, alphabet_size=len(cuts) + 1, length=length)


def _public_nearest(rng: np.random.Generator) -> tuple:
    queries, references, k = _draw_nearest(rng)
    return queries, partial(fastsax.nearest, references=references, k=k)


def _pairs(a: np.ndarray, b: np.ndarray) -> int:
    return len(a) * len(b)


def _mindist(rows: int, others: int, size: int, **targets: Any) -> Benchmark:
    cuts = fastsax.breakpoints(size)

    def plain_loop(a: np.ndarray, b: np.ndarray) -> Callable:
        from fastsax.bench.peers.plain_loops import plain_mindist

        return partial(plain_mindist, a, b, symbol_gaps(cuts) ** 2, 128)

    def tslearn(a: np.ndarray, b: np.ndarray) -> Callable:
        from tslearn.metrics import cdist_sax

        return partial(cdist_sax, a[..., None].astype(int), cuts, 128, b[..., None].astype(int))

    peers = [Peer("plain Numba loop", plain_loop, **targets)]
    if (rows, size) == (2_000, 4):  # tslearn loops in Python; once is enough.
        peers.append(Peer("tslearn", tslearn, rows=1))
    return Benchmark(
        f"mindist {rows}x{others} words of 32, size {size}",
        lambda rng: tuple(rng.integers(size, size=(n, 32), dtype=np.uint8) for n in (rows, others)),
        partial(fastsax.mindist, alphabet_size=size, length=128),
        peers,
        "pairs",
        _pairs,
        reference_rows=500_000 // others,
    )


def _icon_counts(rng: np.random.Generator, rows: int) -> np.ndarray:
    walks = rng.standard_normal((rows, 8, 128), np.float32).cumsum(axis=-1)
    return fastsax.icons(fastsax.sax(walks, 32, 4), 4).reshape(rows, 512)


def _nearest(
    name: str, make: Callable, k: int, all_threads: bool = False, **targets: Any
) -> Benchmark:
    def scikit_learn(queries: np.ndarray, references: np.ndarray) -> Callable:
        from sklearn.neighbors import NearestNeighbors

        search = NearestNeighbors(n_neighbors=k, algorithm="brute")
        return partial(
            search.fit(references.astype(np.float32)).kneighbors, queries.astype(np.float32)
        )

    # Distances alone are compared, because scikit-learn breaks ties in no set order.
    return Benchmark(
        f"nearest 4000x8000 {name}, k={k}{', all threads' if all_threads else ''}",
        lambda rng: (make(rng, 4_000), make(rng, 8_000)),
        lambda queries, references, backend: fastsax.nearest(
            queries, references, k=k, backend=backend
        )[0],
        [Peer("scikit-learn", scikit_learn, lambda found: found[0], **targets)],
        "pairs",
        _pairs,
        reference_rows=1_000,
        all_threads=all_threads,
    )


CASES = [
    Case(
        "mindist",
        _draw_mindist,
        within(1e-13),
        _public_mindist,
        benchmarks=[
            _mindist(2_000, 2_000, 4, must=6, aim=15),
            _mindist(2_000, 2_000, 7, must=12, aim=25),
            _mindist(2_000, 2_000, 16),
            _mindist(100_000, 12, 7, must=6, aim=10),
            _mindist(1, 100_000, 4, must=4, aim=10),
            _mindist(1, 100_000, 7),
        ],
    ),
    Case(
        "nearest",
        _draw_nearest,
        within(1e-13, 1e-13),
        _public_nearest,
        benchmarks=[
            _nearest("of 512 icon counts", _icon_counts, 1, must=8, aim=15),
            _nearest("of 512 icon counts", _icon_counts, 1, all_threads=True),
            _nearest(
                "of 50 float32", lambda rng, rows: rng.standard_normal((rows, 50), np.float32), 3
            ),
        ],
    ),
    Case("distances_to_groups", _draw_groups, within(1e-13, 1e-13)),
]
