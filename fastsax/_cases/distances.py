"""MINDIST and nearest neighbours."""

from functools import partial

import numpy as np

import fastsax
from fastsax._cases._inputs import between, pick, words
from fastsax._cases._table import Case, within


def _draw_mindist(rng: np.random.Generator) -> tuple:
    size, length = pick(rng, [2, 3, 4, 7, 16, 17, 64, 255]), pick(rng, [1, 7, 32, 70])
    a, b = (words(rng, (pick(rng, [1, 5, 37, 150]), length), size) for _ in "ab")
    return a, b, fastsax.breakpoints(size), length * between(rng, 1, 5)


def _draw_nearest(rng: np.random.Generator) -> tuple:
    shape = between(rng, 2, 300), pick(rng, [1, 3, 50, 131])
    dtype = pick(rng, [np.uint8, np.uint16, np.float32, np.float64])
    if np.dtype(dtype).kind == "u":
        rows = rng.integers(pick(rng, [3, 33, np.iinfo(dtype).max + 1]), size=shape)
    else:
        noise = rng.standard_normal(shape)
        rows = pick(rng, [noise, noise + 1e6, noise * 1e-25, np.rint(np.abs(noise))])
    rows = rows[rng.integers(len(rows), size=len(rows))].astype(dtype)  # Repeats make ties.
    split = between(rng, 1, len(rows) - 1)
    return rows[:split], rows[split:], min(pick(rng, [1, 1, 3, 20]), len(rows) - split)


def _public_mindist(rng: np.random.Generator) -> tuple:
    a, b, cuts, length = _draw_mindist(rng)
    return a, partial(fastsax.mindist, b=b, alphabet_size=len(cuts) + 1, length=length)


def _public_nearest(rng: np.random.Generator) -> tuple:
    queries, references, k = _draw_nearest(rng)
    return queries, partial(fastsax.nearest, references=references, k=k)


CASES = [
    Case("mindist", _draw_mindist, within(1e-13), _public_mindist),
    Case("nearest", _draw_nearest, within(1e-13, 1e-13), _public_nearest),
]
