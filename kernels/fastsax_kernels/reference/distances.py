"""MINDIST between words (Lin, Keogh, Lonardi and Chiu, 2003) and exact nearest neighbours."""

from itertools import pairwise

import numpy as np

from fastsax_kernels.rules.symbols import MISSING, symbol_gaps

__all__ = ["distances_to_groups", "mindist", "nearest"]


def mindist(a: np.ndarray, b: np.ndarray, cuts: np.ndarray, length: int) -> np.ndarray:
    """uint8 words `(m, w)` and `(k, w)` of series with `length` samples -> float64 `(m, k)`."""
    squared = np.pad(symbol_gaps(cuts) ** 2, (0, MISSING - len(cuts)))
    total = np.zeros((len(a), len(b)))
    for position in range(a.shape[1]):
        total += squared[a[:, position, None], b[:, position]]
    return np.sqrt(length / a.shape[1] * total)


def nearest(queries: np.ndarray, references: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
    """float64 distances and int64 indices, each `(m, k)`; a tie goes to the lower index.

    Both arrays are finite, and uint8, uint16, float32 or float64.
    """
    distances, indices = np.empty((len(queries), k)), np.empty((len(queries), k), np.int64)
    exact = references.astype(np.float64)
    lengths = (exact**2).sum(axis=1)
    rounding = 4 * (exact.shape[1] + 2) * np.finfo(np.float64).eps
    for start in range(0, len(queries), 64):
        batch = queries[start : start + 64].astype(np.float64)
        # |q - r|^2 - |q|^2 is a matrix product. It rounds, so it only draws up a shortlist.
        for row, (query, rough) in enumerate(
            zip(batch, lengths - 2 * (batch @ exact.T), strict=True), start
        ):
            slack = rounding * (query @ query + lengths.max())
            shortlist = np.flatnonzero(rough <= np.partition(rough, k - 1)[k - 1] + slack)
            squared = ((exact[shortlist] - query) ** 2).sum(axis=1)
            best = np.argsort(squared, kind="stable")[:k]
            distances[row], indices[row] = np.sqrt(squared[best]), shortlist[best]
    return distances, indices


def distances_to_groups(
    queries: np.ndarray, references: np.ndarray, edges: np.ndarray
) -> np.ndarray:
    """`(m, groups)`: how far the nearest of `references[edges[i]:edges[i + 1]]` is; none empty."""
    return np.hstack([nearest(queries, references[a:b], 1)[0] for a, b in pairwise(edges)])
