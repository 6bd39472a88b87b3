"""One pass over memory: a frame's extremes are counted while it is still in the cache."""

import numpy as np

from fastsax_kernels.jit._compile import frozen, kernel
from fastsax_kernels.rules.quality import FIELDS, MAX_STEPS, STEPS_PER_UNIT, frame_edges

__all__ = ["frame_tallies"]

_ABSENT = MAX_STEPS + 1


def frame_tallies(x: np.ndarray, frame: int, first_sample: int) -> np.ndarray:
    edges = frame_edges(x.shape[1], frame, first_sample)
    out = np.empty((len(FIELDS), len(x), len(edges) - 1), np.int64)
    scale, limit = x.dtype.type(STEPS_PER_UNIT), x.dtype.type(MAX_STEPS)
    _frame_tallies(frozen(x), edges, scale, limit, np.empty(min(frame, x.shape[1]), np.int32), out)
    return out


@kernel(allocates=False)
def _frame_tallies(
    x: np.ndarray, edges: np.ndarray, scale: float, limit: float, steps: np.ndarray, out: np.ndarray
) -> None:
    # Casting back to int32 after each operation keeps twice as many lanes as Numba's int64.
    i32 = np.int32
    for row in range(len(x)):
        for frame in range(len(edges) - 1):
            samples = x[row, edges[frame] : edges[frame + 1]]
            low, high = i32(_ABSENT), i32(-_ABSENT)
            for i in range(len(samples)):
                value = samples[i] * scale
                present = value == value
                value = value if value < limit else limit
                step = i32(np.rint(value if value > -limit else -limit))
                high = max(high, step if present else i32(-_ABSENT))
                step = step if present else i32(_ABSENT)
                low = min(low, step)
                steps[i] = step
            absent, at_low, at_high, total, squares = i32(0), i32(0), i32(0), 0, 0
            for i in range(len(samples)):
                step = steps[i]
                absent = i32(absent + (step == _ABSENT))
                at_low = i32(at_low + (step == low))
                at_high = i32(at_high + (step == high))
                total += step
                squares += step * step
            out[0, row, frame] = len(samples) - absent
            out[1, row, frame] = total - absent * _ABSENT
            out[2, row, frame] = squares - absent * _ABSENT**2
            out[3, row, frame] = low
            out[4, row, frame] = at_low if low != _ABSENT else 0
            out[5, row, frame] = high
            out[6, row, frame] = at_high
