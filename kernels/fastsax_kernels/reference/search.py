"""The windows that are most like a query, by measuring every one."""

import bisect

import numpy as np

from fastsax_kernels.reference._shapes import distances_from, shapes
from fastsax_kernels.rules.search import ranked

__all__ = ["shortlist", "spaced"]

_VALUES_AT_ONCE = 1 << 18


def shortlist(x: np.ndarray, query: np.ndarray, k: int, gap: int) -> tuple[np.ndarray, np.ndarray]:
    """Distances and starts of the nearest windows in order, until `k` of them are `gap` apart.

    `x` and `query` are `(channel, time)`, and the channels' squared distances add up.
    """
    window = query.shape[1]
    wanted, step = _side_by_side(query, window), max(_VALUES_AT_ONCE // query.size, 1)
    parts = (x[:, i : i + step + window - 1] for i in range(0, x.shape[1] - window + 1, step))
    distances = np.concatenate(
        [distances_from(wanted, _side_by_side(part, window)) for part in parts]
    )
    starts = np.flatnonzero(np.isfinite(distances))
    starts = starts[ranked(distances[starts], starts)]
    picks = spaced(starts[:, None], k, gap)
    starts = starts[: picks[-1] + 1] if len(picks) == k else starts
    return distances[starts], starts


def spaced(starts: np.ndarray, k: int, gap: int) -> np.ndarray:
    """The first `k` rows whose starts are all `gap` or more from those of the earlier picks."""
    picks: list[int] = []
    taken: list[int] = []
    for number, row in enumerate(starts.tolist()):
        if len(picks) == k:
            break
        if all(bisect.bisect(taken, s - gap) == bisect.bisect(taken, s + gap - 1) for s in row):
            picks.append(number)
            for start in row:
                bisect.insort(taken, start)
    return np.array(picks, np.int64)


def _side_by_side(x: np.ndarray, window: int) -> np.ndarray:
    return np.hstack(list(shapes(x, window)))
