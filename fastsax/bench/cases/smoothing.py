"""Weighted reclassification."""

from collections.abc import Callable
from functools import partial

import numpy as np

import fastsax
from fastsax.bench.inputs import between, pick
from fastsax.bench.table import Benchmark, Case, Peer


def _draw_reclassify(rng: np.random.Generator) -> tuple:
    runs = between(rng, 1, 200)
    labels = rng.integers(pick(rng, [-1, 0]), pick(rng, [1, 2, 6, 40]), runs, np.int16)
    lengths = rng.integers(1, pick(rng, [2, 6, 100]), runs)
    return np.repeat(labels, lengths), pick(rng, [1, 3, 5, 21, 75, 751])


def _public_reclassify(rng: np.random.Generator) -> tuple:
    labels, window = _draw_reclassify(rng)
    return labels, partial(fastsax.reclassify, window=window)


def _by_convolution(convolve: Callable, labels: np.ndarray) -> np.ndarray:
    triangle = 376.0 - np.abs(np.arange(-375, 376))
    triangle[375] = 0
    weights = np.rint([convolve(1.0 * (labels == label), triangle, "same") for label in range(6)])
    most = weights.max(axis=0)
    wins = (most > 0) & ((labels < 0) | (2 * most > weights.sum(axis=0)))
    return np.where(wins, weights.argmax(axis=0), labels)


def _by_fft(labels: np.ndarray) -> Callable:
    from scipy.signal import oaconvolve

    return partial(_by_convolution, oaconvolve, labels)


def _reclassify(name: str, run: int) -> Benchmark:
    return Benchmark(
        f"reclassify 6 classes, window 751, {name}",
        lambda rng: (rng.integers(-1, 6, 512_000 // run, np.int16).repeat(run),),
        partial(fastsax.reclassify, window=751),
        [
            Peer(
                "np.convolve per class", lambda x: partial(_by_convolution, np.convolve, x), must=50
            ),
            Peer("SciPy's FFT per class", _by_fft),
        ],
    )


CASES = [
    Case(
        "reclassify",
        _draw_reclassify,
        public=_public_reclassify,
        benchmarks=[_reclassify("runs of 128", 128), _reclassify("noise", 1)],
    )
]
