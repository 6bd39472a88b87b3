"""The median and Butterworth filter."""

from functools import partial

import numpy as np

import fastsax
from fastsax._arrays.filters import design_lowpass
from fastsax._cases._inputs import between, pick, signals
from fastsax._cases._table import Case, within


def _draw_denoise(rng: np.random.Generator) -> tuple:
    x = signals(rng, between(rng, 1, 4), pick(rng, [1, 4, 70, 1000, 9001]))
    sos = design_lowpass(pick(rng, [25.0, 50.0, 100.0, 800.0]), 20.0, pick(rng, [2, 5, 5]))
    return x, pick(rng, [1, 5, 5, 31]), sos


def _public_denoise(rng: np.random.Generator) -> tuple:
    x, median, _ = _draw_denoise(rng)
    return x, partial(fastsax.denoise, rate_hz=pick(rng, [25, 50, 100]), median=median)


CASES = [Case("denoise", _draw_denoise, within(1e-12, 2e-7), _public_denoise)]
