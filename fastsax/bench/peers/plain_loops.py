"""What anyone would write in Numba, to measure the tuned kernels against."""

import numpy as np

from fastsax_kernels.jit._compile import kernel


def plain_read(*arrays: np.ndarray) -> int:
    """A vectorised sum over every byte, eight at a time: no kernel can take less."""
    flat = (array.reshape(-1).view(np.uint8) for array in arrays)
    return sum(_total(data[: len(data) // 8 * 8].view(np.int64)) for data in flat)


@kernel
def _total(words: np.ndarray) -> int:
    total = 0
    for i in range(len(words)):
        total += words[i]
    return total


@kernel
def plain_mindist(
    a: np.ndarray, b: np.ndarray, squared_gaps: np.ndarray, length: int
) -> np.ndarray:
    out = np.empty((len(a), len(b)))
    for i in range(len(a)):
        for j in range(len(b)):
            total = 0.0
            for position in range(a.shape[1]):
                total += squared_gaps[a[i, position], b[j, position]]
            out[i, j] = np.sqrt(length / a.shape[1] * total)
    return out
