"""A signal at another rate."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

__all__ = ["polyphase"]


def polyphase(x: np.ndarray, phases: np.ndarray, down: int, first: int, count: int) -> np.ndarray:
    """float32: `count` outputs of a filter that raises the rate by `len(phases)`, then lowers it.

    Output i stands at `first + i * down` of the raised rate. The quotient by `len(phases)` is
    where its window of `x` starts, and the remainder picks the row of taps, in whose type it sums.
    """
    up, taps = phases.shape
    out, windows = np.empty(count, np.float32), sliding_window_view(x, taps)
    for i in range(min(up, count)):
        start, phase = divmod(first + i * down, up)
        out[i::up] = np.einsum("ij,j->i", windows[start::down][: len(out[i::up])], phases[phase])
    return out
