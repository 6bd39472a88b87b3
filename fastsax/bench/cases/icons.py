"""Intelligent icons."""

from collections.abc import Callable
from functools import partial

import numpy as np

import fastsax
from fastsax.bench.inputs import between, pick, words
from fastsax.bench.table import Benchmark, Case


def _draw_icons(rng: np.random.Generator) -> tuple:
    size, ngram = pick(rng, [(2, 1), (4, 3), (4, 4), (7, 3), (3, 6), (255, 2)])
    length = pick(rng, [ngram, 32, 77, 300])
    return words(rng, (between(rng, 1, 40), length), size), size, ngram


def _draw_multichannel(rng: np.random.Generator) -> tuple:
    size, channels = pick(rng, [(2, 1), (4, 3), (4, 4), (7, 3), (3, 6)])
    return words(rng, (between(rng, 1, 40), channels, pick(rng, [1, 32, 77, 300])), size), size


def _public_icons(rng: np.random.Generator) -> tuple:
    symbols, size, ngram = _draw_icons(rng)
    return symbols, partial(fastsax.icons, alphabet_size=size, ngram=ngram)


def _public_multichannel(rng: np.random.Generator) -> tuple:
    symbols, size = _draw_multichannel(rng)
    return symbols, partial(fastsax.multichannel_icons, alphabet_size=size)


def _benchmark(name: str, shape: tuple[int, ...], call: Callable) -> Benchmark:
    return Benchmark(
        name,
        lambda rng: (rng.integers(4, size=shape, dtype=np.uint8),),
        partial(call, alphabet_size=4),
        unit="symbols",
    )


CASES = [
    Case(
        "icons",
        _draw_icons,
        public=_public_icons,
        benchmarks=[_benchmark("icons 60000x32, size 4", (60_000, 32), fastsax.icons)],
    ),
    Case(
        "multichannel_icons",
        _draw_multichannel,
        public=_public_multichannel,
        benchmarks=[
            _benchmark(
                "multichannel_icons 20000x3x32, size 4", (20_000, 3, 32), fastsax.multichannel_icons
            )
        ],
    ),
]
