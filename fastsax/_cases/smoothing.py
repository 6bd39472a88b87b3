"""Weighted reclassification."""

from functools import partial

import numpy as np

import fastsax
from fastsax._cases._inputs import between, pick
from fastsax._cases._table import Case


def _draw_reclassify(rng: np.random.Generator) -> tuple:
    runs = between(rng, 1, 200)
    labels = rng.integers(pick(rng, [-1, 0]), pick(rng, [1, 2, 6, 40]), runs, np.int16)
    lengths = rng.integers(1, pick(rng, [2, 6, 100]), runs)
    return np.repeat(labels, lengths), pick(rng, [1, 3, 5, 21, 75, 751])


def _public_reclassify(rng: np.random.Generator) -> tuple:
    labels, window = _draw_reclassify(rng)
    return labels, partial(fastsax.reclassify, window=window)


CASES = [Case("reclassify", _draw_reclassify, public=_public_reclassify)]
