"""A bounded sample of the examples, so that training needs no more memory for a larger archive.

Each example draws a lot from its own features and the lowest lots stay. The sample is therefore
the same however the examples were split up and merged.
"""

import numpy as np

from fastsax.base.formats import Arrays

# Features are rounded to this grid first, so that both backends draw the same lots.
_GRID = 4096


def lots(features: np.ndarray) -> np.ndarray:
    """A uint64 hash of each row."""
    lot = np.zeros(len(features), np.uint64)
    for column in np.rint(np.clip(features.T, -1e12, 1e12) * _GRID).astype(np.int64):
        lot = (lot ^ column.view(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
        lot ^= lot >> np.uint64(29)
    return lot


def lowest_lots(lot: np.ndarray, group: np.ndarray, most: int) -> np.ndarray:
    """The rows, in their order, of up to `most` examples of each group."""
    order = np.lexsort((lot, group))
    rank = np.arange(len(order)) - np.searchsorted(group[order], group[order])
    return np.sort(order[rank < most])


def sampled(summary: Arrays, group: np.ndarray, most: int) -> Arrays:
    """Up to `most` examples of each group, from a summary that has a row for each example."""
    lot = summary["lot"] if "lot" in summary else lots(summary["features"])
    rows = lowest_lots(lot, group, most)
    return {key: column[rows] for key, column in (summary | {"lot": lot}).items()}
