"""SAX in saxpy's arithmetic, and the functions of `fastsax.compat.saxpy`."""

from collections.abc import Callable
from typing import Any

import numpy as np

import fastsax
from fastsax.bench.inputs import between, pick, signals
from fastsax.bench.peers.drop_ins import drop_in
from fastsax.bench.table import Case

_CUTS = np.array([-np.inf, -0.67, 0, 0.67])


def _rows(rng: np.random.Generator) -> np.ndarray:
    return signals(rng, between(rng, 1, 5), pick(rng, [1, 7, 64, 300, 700])).astype(np.float64)


def _draw_means(rng: np.random.Generator) -> tuple:
    x = _rows(rng)
    return x, between(rng, 1, min(x.shape[1], 70))


def _draw_words(rng: np.random.Generator) -> tuple:
    x = _rows(rng)[0]
    window, cuts = between(rng, 1, min(len(x), 50)), fastsax.breakpoints(pick(rng, [2, 4, 7, 20]))
    return x, window, between(rng, 1, window), cuts, pick(rng, [1e-4, 0.5])


def _row_by_row(*arguments: Any) -> Callable:
    return lambda function, x: [function(row, *arguments) for row in x]


def _windows_of_each(function: Callable, x: np.ndarray) -> list[int]:
    return [len(function(row, 64, 8, 4)) for row in x]


def _windows_of_all(function: Callable, x: np.ndarray) -> Any:
    return function(x.ravel(), 128, 8, 4)


CASES = [
    Case(
        "z_scores",
        lambda rng: (_rows(rng), pick(rng, [1e-4, 0.5])),
        benchmarks=[
            drop_in("saxpy.znorm", "a call per series", _row_by_row(), rows=1000),
            drop_in("saxpy.sax_by_chunking", "a call per series", _row_by_row(32), rows=1000),
        ],
    ),
    Case(
        "shared_means",
        _draw_means,
        benchmarks=[
            drop_in("saxpy.paa", "a call per series", _row_by_row(32), rows=1000),
            drop_in("saxpy.ts_to_string", "a call per series", _row_by_row(_CUTS), rows=1000),
        ],
    ),
    Case(
        "sliding_words",
        _draw_words,
        benchmarks=[
            drop_in("saxpy.sax_via_window", "one long series", _windows_of_all, must=100, rows=100),
            drop_in(
                "saxpy.sax_via_window", "a call per series", _windows_of_each, must=100, rows=100
            ),
        ],
    ),
]
