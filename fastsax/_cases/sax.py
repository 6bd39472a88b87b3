"""Z-normalisation, PAA and SAX."""

from functools import partial

import numpy as np

import fastsax
from fastsax._cases._inputs import between, pick, signals
from fastsax._cases._table import Case, exactly, within
from fastsax_kernels._rules import REMAINDERS
from fastsax_kernels.reference import sax as reference


def _windowed(rng: np.random.Generator) -> tuple[np.ndarray, int, int, int]:
    n_segments = pick(rng, [1, 3, 8, 17, 32])
    window = n_segments * pick(rng, [1, 2, 4, 5, 40]) + pick(rng, [0, between(rng, 0, n_segments)])
    step = pick(rng, [1, 3, window, window // 2 + 1, window + 5])
    samples = window + pick(rng, [0, between(rng, 0, 40 * step)])
    return signals(rng, between(rng, 1, 20), samples), window, step, n_segments


def _cuts(rng: np.random.Generator) -> np.ndarray:
    return fastsax.breakpoints(pick(rng, [2, 4, 7, 16, 64, 255]))


def _draw_paa(rng: np.random.Generator) -> tuple:
    x, window, _, n_segments = _windowed(rng)
    return x[:, :window].copy(), n_segments, pick(rng, REMAINDERS)


def _same_but_on_a_cut(got: np.ndarray, expected: np.ndarray, arguments: tuple) -> None:
    x, window, step, n_segments, cuts, normalize = arguments
    rounding = 1e-5 if x.dtype == np.float32 else 1e-12
    lowest = reference.sax(x, window, step, n_segments, cuts + rounding, normalize)
    highest = reference.sax(x, window, step, n_segments, cuts - rounding, normalize)
    np.testing.assert_array_equal(got, np.clip(got, lowest, highest), strict=True)
    np.testing.assert_equal(got.shape, expected.shape)


def _public_paa(rng: np.random.Generator) -> tuple:
    x, n_segments, remainder = _draw_paa(rng)
    return x, partial(fastsax.paa, n_segments=n_segments, remainder=remainder)


def _public_digitize(rng: np.random.Generator) -> tuple:
    return _windowed(rng)[0], partial(fastsax.digitize, breakpoints=_cuts(rng))


def _public_sax(rng: np.random.Generator) -> tuple:
    x, window, step, n_segments = _windowed(rng)
    # Cuts that no frame of whole numbers lands on, since rounding would decide its side.
    cuts = _cuts(rng)[:15] + 0.0123
    windows = pick(rng, [{}, {"window": window}, *[{"window": window, "step": step}] * 2])
    return x, partial(
        fastsax.sax, n_segments=n_segments, alphabet_size=len(cuts) + 1, breakpoints=cuts, **windows
    )


CASES = [
    Case("znormalize", lambda rng: _windowed(rng)[:1], within(1e-12, 1e-5)),
    Case("paa", _draw_paa, within(1e-13, 1e-6), _public_paa),
    Case("digitize", lambda rng: (_windowed(rng)[0], _cuts(rng)), public=_public_digitize),
    Case(
        "sax",
        lambda rng: (*_windowed(rng), _cuts(rng), rng.random() < 0.8),
        _same_but_on_a_cut,
        _public_sax,
        public_check=exactly,
    ),
    Case("window_paa", _windowed, within(1e-13, 1e-6)),
    Case("window_moments", lambda rng: _windowed(rng)[:3], within(1e-12, 1e-12)),
]
