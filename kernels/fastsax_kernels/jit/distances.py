"""MINDIST and exact nearest neighbours."""

import numpy as np

from fastsax_kernels._rules import MISSING, symbol_gaps
from fastsax_kernels.jit._compile import frozen, kernel

__all__ = ["mindist", "nearest"]


def mindist(a: np.ndarray, b: np.ndarray, cuts: np.ndarray, length: int) -> np.ndarray:
    squared = np.pad(symbol_gaps(cuts) ** 2, (0, MISSING - len(cuts)))
    out = np.empty((len(a), len(b)))
    _mindist(frozen(a), frozen(b), squared, length / a.shape[1], out)
    return out


def nearest(queries: np.ndarray, references: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
    squared, indices = np.full((len(queries), k), np.inf), np.zeros((len(queries), k), np.int64)
    _nearest(frozen(queries), frozen(references), squared, indices)
    return np.sqrt(squared), indices


@kernel
def _mindist(
    a: np.ndarray, b: np.ndarray, squared: np.ndarray, scale: float, out: np.ndarray
) -> None:
    for i in range(len(a)):
        for j in range(len(b)):
            total = 0.0
            for position in range(a.shape[1]):
                total += squared[a[i, position], b[j, position]]
            out[i, j] = np.sqrt(scale * total)


@kernel(reorder=True)
def _nearest(
    queries: np.ndarray, references: np.ndarray, squared: np.ndarray, indices: np.ndarray
) -> None:
    last = squared.shape[1] - 1
    for j in range(len(references)):
        for i in range(len(queries)):
            total = 0.0
            for feature in range(queries.shape[1]):
                total += (np.float64(queries[i, feature]) - np.float64(references[j, feature])) ** 2
            if total < squared[i, last]:
                at = last
                while at > 0 and total < squared[i, at - 1]:
                    squared[i, at], indices[i, at] = squared[i, at - 1], indices[i, at - 1]
                    at -= 1
                squared[i, at], indices[i, at] = total, j
