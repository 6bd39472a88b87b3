"""Eight windows share a vector, and their four signals lie side by side in a longer one."""

import numpy as np

from fastsax_kernels.jit import _simd as simd
from fastsax_kernels.jit._compile import aligned, frozen, kernel
from fastsax_kernels.rules.cadence import SERIES, WAVES
from fastsax_kernels.rules.everyday import WINDOW

__all__ = ["cadence_fits"]

F32 = np.float32
_LANES, _FOUR = 8, 32
_N_TONES, _N_CADENCES = len(WAVES), len(SERIES)
# About the window's middle the cosines are even and the sines odd, so half of each is enough.
_HALF_WAVES = WAVES[:, : WINDOW // 2].astype(np.complex64).view(F32)
# Each cadence has only a few tones.
_TONES = np.argsort(-SERIES, axis=1)[:, : np.count_nonzero(SERIES, axis=1).max()].copy()
_WEIGHTS = np.take_along_axis(SERIES, _TONES, axis=1).astype(F32)


def cadence_fits(x: np.ndarray, starts: np.ndarray) -> np.ndarray:
    padded = np.pad(starts.astype(np.uint64), (0, -len(starts) % _LANES))
    out = np.empty((_N_CADENCES, len(padded)), F32)
    rooms = (aligned(size * _LANES, F32) for size in (4 * WINDOW, 2 * _N_TONES, _N_CADENCES))
    _fit(frozen(x), padded, _HALF_WAVES, _TONES, _WEIGHTS, *rooms, out)
    return out[:, : len(starts)]


@kernel(allocates=False)
def _fit(
    x: np.ndarray,
    starts: np.ndarray,
    waves: np.ndarray,
    tones: np.ndarray,
    weights: np.ndarray,
    folded: np.ndarray,
    sizes: np.ndarray,
    fits: np.ndarray,
    out: np.ndarray,
) -> None:
    for first in range(0, len(starts), _LANES):
        for signal in range(4):
            for lane in range(_LANES):
                start, at = starts[first + lane], signal * _LANES + lane
                for t in range(WINDOW // 2):
                    early = x[signal, start + np.uint64(t)]
                    late = x[signal, start + np.uint64(WINDOW - 1 - t)]
                    folded[np.uint64(2 * t * _FOUR + at)] = early + late
                    folded[np.uint64((2 * t + 1) * _FOUR + at)] = early - late
        for tone in range(_N_TONES):
            even = odd = simd.full(0, _FOUR, F32)
            for t in range(0, WINDOW, 2):
                sums = simd.load(folded, t * _FOUR, _FOUR)
                differences = simd.load(folded, (t + 1) * _FOUR, _FOUR)
                even = simd.multiply_add(sums, waves[tone, t], even)
                odd = simd.multiply_add(differences, waves[tone, t + 1], odd)
            power = even * even + odd * odd
            of_axes = simd.part(power, 8, 8) + simd.part(power, 16, 8) + simd.part(power, 24, 8)
            simd.store(sizes, tone * _LANES, simd.sqrt(simd.part(power, 0, 8)))
            simd.store(sizes, (_N_TONES + tone) * _LANES, simd.sqrt(of_axes))
        best = simd.full(0, _LANES, F32)
        for cadence in range(_N_CADENCES):
            fit = simd.full(0, _LANES, F32)
            for term in range(tones.shape[1]):
                size = simd.load(sizes, tones[cadence, term] * _LANES, _LANES)
                fit = simd.multiply_add(size, weights[cadence, term], fit)
            simd.store(fits, cadence * _LANES, fit)
            best = simd.maximum(fit, best)
        for cadence in range(_N_CADENCES):
            share = simd.load(fits, cadence * _LANES, _LANES) / best
            simd.store(out, cadence * len(starts) + first, simd.where(share > 0, share * share, 0))
