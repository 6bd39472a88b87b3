"""The parts of a signal between its gaps."""

import numpy as np


def stretches(x: np.ndarray) -> list[tuple[int, int]]:
    """The half-open ranges of time in which every row is finite."""
    finite = np.isfinite(np.atleast_2d(x)).all(axis=0)
    edges = np.flatnonzero(np.diff(finite, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
