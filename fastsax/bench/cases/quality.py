"""The tallies behind the quality checks."""

import numpy as np

from fastsax.bench.inputs import between, pick, signals
from fastsax.bench.table import Case


def _draw_frame_tallies(rng: np.random.Generator) -> tuple:
    x = signals(rng, between(rng, 1, 4), pick(rng, [1, 4, 70, 1000, 9001]))
    rail = pick(rng, [0.5, np.inf])
    return x.clip(-rail, rail), pick(rng, [1, 7, 250, 500, 20_000]), between(rng, 0, 1000)


CASES = [Case("frame_tallies", _draw_frame_tallies)]
