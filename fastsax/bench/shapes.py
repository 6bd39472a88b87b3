"""Seeded series for the cases of search, discords and motifs."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import fastsax
from fastsax.bench.inputs import between, pick, signals
from fastsax.bench.peers import stumpy_calls
from fastsax.bench.table import Benchmark, Peer

WINDOW = 128


def awkward(rng: np.random.Generator, rows: int, samples: int) -> np.ndarray:
    """As `signals`, and also exact repeats, sines, ramps, spikes and leaps in loudness."""
    x = signals(rng, rows, samples)
    for row in x:
        kind, at = between(rng, 0, 8), between(rng, 0, samples - 1)
        if kind == 0:
            row[:] = np.resize(row[: between(rng, 1, 40)], samples)
        elif kind == 1:
            row[:] = np.sin(np.arange(samples) * rng.random())
        elif kind == 2:
            row[:at] = np.arange(at) / 10
        elif kind == 3:
            row[at] = pick(rng, [1e9, 1e30])
        elif kind == 4:
            row[at:] *= pick(rng, [1e-25, 1e-6, 1e6, 1e20])
    return x


def settings(rng: np.random.Generator, samples: int, longest: int) -> tuple[int, int, int]:
    """A window, `k` and an exclusion."""
    window = between(rng, 2, min(samples, pick(rng, [4, 20, 70, longest])))
    return window, pick(rng, [1, 3, 8]), pick(rng, [window, window, 1, between(rng, 1, 2 * window)])


def same_results(got: Any, expected: Any, arguments: tuple) -> None:
    """Equal starts, and distances within a few steps of their rounding."""
    if isinstance(expected, tuple):
        for part, expected_part in zip(got, expected, strict=True):
            same_results(part, expected_part, arguments)
    else:
        np.testing.assert_allclose(got, expected, rtol=0, atol=1e-10, strict=True)


def public(name: str, rng: np.random.Generator) -> tuple[np.ndarray, Callable]:
    """A batch, whose results have one shape whether or not it is lazy."""
    x = awkward(rng, between(rng, 1, 2), between(rng, 2, 150))
    window, k, exclusion = settings(rng, x.shape[1], 70)
    second = np.nan_to_num(x[0, -window:]) if name == "search" else window
    return x, lambda x, **options: getattr(fastsax, name)(x, second, k, exclusion, **options)


def series(kind: str, rng: np.random.Generator, samples: int) -> np.ndarray:
    steps = rng.standard_normal(samples)
    if kind == "noise":
        return steps
    if kind == "a random walk":
        return steps.cumsum()
    # Bouts of strides at a wandering pace, and of rest, as an accelerometer sees them.
    bout = np.arange(samples) // 2000
    loudness = (rng.random(bout[-1] + 1) * (rng.random(bout[-1] + 1) < 0.7))[bout]
    phase = np.cumsum(0.2 + 0.03 * rng.standard_normal(samples))
    return 1 + loudness * (np.sin(phase) + 0.5 * np.sin(2 * phase + bout)) + 0.02 * steps


def against_stump(name: str, kind: str, must: float, aim: float | None = None) -> Benchmark:
    """`name` is discords or motifs."""
    answer = partial(getattr(stumpy_calls, name), window=WINDOW, k=3)
    peer = Peer("stumpy.stump", stumpy_calls.timed(stumpy_calls.profile, WINDOW), answer, must, aim)
    return Benchmark(
        f"{name}, top 3 in 50,000 of {kind}",
        lambda rng: (series(kind, rng, 50_000),),
        lambda x, backend: getattr(fastsax, name)(x, WINDOW, 3, backend=backend),
        [peer],
        unit="pairs",
        items=lambda x: (len(x) - 2 * WINDOW + 2) * (len(x) - 2 * WINDOW + 1) // 2,
        reference_rows=800,
    )
