"""Motifs."""

from functools import partial

import numpy as np

from fastsax.bench import shapes
from fastsax.bench.inputs import between, pick
from fastsax.bench.table import Case


def _draw(rng: np.random.Generator) -> tuple:
    (x,) = shapes.awkward(rng, 1, between(rng, 2, pick(rng, [100, 300])))
    return x, *shapes.settings(rng, len(x), 150)


CASES = [
    Case(
        "motifs",
        _draw,
        shapes.same_results,
        partial(shapes.public, "motifs"),
        benchmarks=[shapes.against_stump("motifs", "strides", 8, 30)],
    )
]
