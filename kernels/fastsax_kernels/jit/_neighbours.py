"""What the searches for nearest neighbours share."""

from collections.abc import Iterator

import numpy as np

from fastsax_kernels.jit._compile import aligned, helper

_CHUNK_VALUES = 1 << 20


def chunks_of(references: np.ndarray, width: int) -> Iterator[tuple[int, np.ndarray]]:
    """Whole panels' worth of rows and where they start, so that no copy of all is ever made."""
    size = max(_CHUNK_VALUES // (references.shape[1] * width), 1) * width
    for first in range(0, len(references), size):
        yield first, references[first : first + size]


def panels_of(rows: np.ndarray, width: int) -> np.ndarray:
    """`(panels, features, width)`: the rows transposed in groups, the last one padded."""
    (whole, left_over), depth = divmod(len(rows), width), rows.shape[1]
    panels = aligned((whole + (left_over > 0)) * depth * width, rows.dtype).reshape(
        -1, depth, width
    )
    panels[:whole] = rows[: whole * width].reshape(whole, width, depth).transpose(0, 2, 1)
    panels[whole:] = 0
    panels[whole:, :, :left_over] = rows[whole * width :].T
    return panels


@helper
def offer(squared: np.ndarray, indices: np.ndarray, row: int, distance: float, index: int) -> None:
    """Replace the worst of a query's neighbours, which are kept as a heap with it on top."""
    at, k = 0, squared.shape[1]
    while 2 * at + 1 < k:
        child = 2 * at + 1
        if child + 1 < k and (
            squared[row, child + 1] > squared[row, child]
            or (
                squared[row, child + 1] == squared[row, child]
                and indices[row, child + 1] > indices[row, child]
            )
        ):
            child += 1
        if squared[row, child] <= distance:
            break
        squared[row, at], indices[row, at] = squared[row, child], indices[row, child]
        at = child
    squared[row, at], indices[row, at] = distance, index
