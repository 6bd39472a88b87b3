"""A running median, then a causal low-pass."""

import numpy as np

from fastsax_kernels.jit._compile import frozen, kernel

__all__ = ["denoise"]


def denoise(x: np.ndarray, median: int, sos: np.ndarray) -> np.ndarray:
    out = np.full_like(x, np.nan)
    _denoise(frozen(x), frozen(sos), np.empty(median), np.empty((len(sos), 2)), out)
    return out


@kernel
def _denoise(
    x: np.ndarray, sos: np.ndarray, ordered: np.ndarray, state: np.ndarray, out: np.ndarray
) -> None:
    half = len(ordered) // 2
    for row in range(len(x)):
        start = 0
        while start < x.shape[1]:
            stop, first = start, 0.0
            while stop < x.shape[1] and x[row, stop] == x[row, stop]:
                if abs(x[row, stop]) == np.inf:
                    raise FloatingPointError
                stop += 1
            state[:] = 0
            for i in range(start, stop):
                for j in range(len(ordered)):
                    value, at = x[row, min(max(i + j - half, start), stop - 1)], j
                    while at > 0 and ordered[at - 1] > value:
                        ordered[at] = ordered[at - 1]
                        at -= 1
                    ordered[at] = value
                if i == start and len(sos):
                    first = ordered[half]
                y = ordered[half] - first
                for s in range(len(sos)):
                    u, y = y, sos[s, 0] * y + state[s, 0]
                    state[s, 0] = sos[s, 1] * u - sos[s, 4] * y + state[s, 1]
                    state[s, 1] = sos[s, 2] * u - sos[s, 5] * y
                out[row, i] = y + first
            start = stop + 1
