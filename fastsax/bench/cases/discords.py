"""Discords."""

from functools import partial

import numpy as np

from fastsax.bench import shapes
from fastsax.bench.inputs import between, pick
from fastsax.bench.peers.drop_ins import drop_in
from fastsax.bench.table import Case


def _draw(rng: np.random.Generator) -> tuple:
    (x,) = shapes.awkward(rng, 1, between(rng, 2, pick(rng, [100, 600])))
    return x, *shapes.settings(rng, len(x), 300), pick(rng, [None, None, 1e-4, 0.5])


CASES = [
    Case(
        "discords",
        _draw,
        shapes.same_results,
        partial(shapes.public, "discords"),
        benchmarks=[
            shapes.against_stump("discords", "a random walk", 50, 300),
            shapes.against_stump("discords", "noise", 1),
            drop_in(
                "saxpy.find_discords_hotsax",
                "2 in 1,500",
                lambda function, x: function(x),
                arrays=lambda rng: (shapes.series("a random walk", rng, 1500),),
            ),
        ],
    )
]
