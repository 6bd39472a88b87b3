"""The matches of a query."""

from functools import partial

import numpy as np

import fastsax
from fastsax.bench import shapes
from fastsax.bench.inputs import between, pick
from fastsax.bench.peers import stumpy_calls
from fastsax.bench.table import Benchmark, Case, Peer


def _draw(rng: np.random.Generator) -> tuple:
    x = shapes.awkward(rng, pick(rng, [1, 1, 3]), between(rng, 2, pick(rng, [200, 3000])))
    window, k, gap = shapes.settings(rng, x.shape[1], 1000)
    start = between(rng, 0, x.shape[1] - window)
    query = pick(rng, [x[:, start : start + window], shapes.awkward(rng, len(x), window)])
    return x, np.nan_to_num(query), k, gap


def _draw_starts(rng: np.random.Generator) -> tuple:
    starts = rng.integers(pick(rng, [50, 2**40]), size=(between(rng, 1, 200), between(rng, 1, 2)))
    return starts, between(rng, 1, 300), pick(rng, [1, 3, 2**33])


def _row(kind: str, must: float, aim: float | None = None) -> Benchmark:
    window = shapes.WINDOW

    def arrays(rng: np.random.Generator) -> tuple:
        x = shapes.series(kind, rng, 1_000_000 + window)
        loudest = int(np.abs(np.diff(x[:-window:window])).argmax()) * window
        return x[window:], x[loudest : loudest + window] + 0.02 * rng.standard_normal(window)

    return Benchmark(
        f"search, top 10 in 1 million of {kind}",
        arrays,
        lambda x, query, backend: fastsax.search(x, query, 10, backend=backend),
        [Peer("stumpy.match", stumpy_calls.timed(stumpy_calls.search, 10), must=must, aim=aim)],
        reference_rows=10_000,
    )


CASES = [
    Case(
        "shortlist",
        _draw,
        shapes.same_results,
        partial(shapes.public, "search"),
        benchmarks=[
            _row("a random walk", 30, 150),
            _row("strides", 30, 150),
            _row("noise", 8),
        ],
    ),
    Case("spaced", _draw_starts),
]
