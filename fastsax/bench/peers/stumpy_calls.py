"""stumpy's way to our matches, discords and motifs, on one thread."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np


@contextmanager
def _stumpy(window: int) -> Iterator[Any]:
    """Its exclusion zone is `ceil(window / denominator)` samples to each side."""
    import numba
    import stumpy

    before = numba.get_num_threads(), stumpy.config.STUMPY_EXCL_ZONE_DENOM
    numba.set_num_threads(1)
    stumpy.config.STUMPY_EXCL_ZONE_DENOM = window / (window - 1.5)
    try:
        yield stumpy
    finally:
        numba.set_num_threads(before[0])
        stumpy.config.STUMPY_EXCL_ZONE_DENOM = before[1]


def search(x: np.ndarray, query: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
    with _stumpy(len(query)) as stumpy:
        found = stumpy.match(query, x, max_distance=np.inf, max_matches=k)
    return found[:, 0].astype(np.float64), found[:, 1].astype(np.int64)


def profile(x: np.ndarray, window: int) -> tuple[np.ndarray, np.ndarray]:
    """Each window's distance to its nearest neighbour, and that neighbour."""
    with _stumpy(window) as stumpy:
        found = stumpy.stump(x, window)
    return found.P_, found.I_


def discords(found: tuple[np.ndarray, np.ndarray], window: int, k: int) -> tuple:
    # Two windows that are each other's neighbour tie, and the earlier one counts.
    order = np.argsort(-found[0].round(9), kind="stable")
    starts = _apart(order[np.isfinite(found[0][order]), None], window, k)[:, 0]
    return found[0][starts], starts


def motifs(found: tuple[np.ndarray, np.ndarray], window: int, k: int) -> tuple:
    """Ours, unless the nearest neighbours of both windows of a later pair are already taken."""
    order = np.argsort(found[0], kind="stable")
    pairs = _apart(np.column_stack([order, found[1][order]]), window, k)
    return found[0][pairs[:, 0]], np.sort(pairs)


def timed(call: Callable, *arguments: Any) -> Callable[..., Callable[[], Any]]:
    return lambda *arrays: lambda: call(*arrays, *arguments)


def _apart(rows: np.ndarray, window: int, k: int) -> np.ndarray:
    from fastsax_kernels.reference.search import spaced

    return rows[spaced(rows, k, window)]
