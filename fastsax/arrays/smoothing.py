"""Weighted reclassification of labels."""

from typing import Any

import numpy as np

from fastsax.arrays import checks
from fastsax.arrays.mapping import kernels_of, map_samples
from fastsax.arrays.operands import array, require_axis
from fastsax.base.errors import InputError
from fastsax_kernels import Kernels

MAX_WINDOW = 10_000_001
MAX_CLASSES = 32_767


def reclassify(labels: Any, window: int, *, backend: str = "numba") -> Any:
    """Smooth integer labels (-1 for none) along the last axis by a vote in an odd `window`.

    Neighbours weigh less with distance. The heaviest class takes a sample if it outweighs all
    other classes together, or if the sample has no label.
    """
    kernels, window = kernels_of(backend), checks.odd("window", window, MAX_WINDOW)
    operand = array("labels", labels, "iu", "integers, with -1 for no label")
    require_axis(operand, "time", -1)
    operand.dtype = operand.dtype.newbyteorder("=")

    def vote(rows: np.ndarray) -> np.ndarray:
        out = np.empty_like(rows)
        for i, row in enumerate(rows):
            out[i] = _reclassified(row, window, kernels)
        return out

    return map_samples(vote, operand, (window // 2, window // 2), operand.dtype)


def _reclassified(labels: np.ndarray, window: int, kernels: Kernels) -> np.ndarray:
    if labels.min() < -1:
        raise InputError(f"labels holds {labels.min()}; use 0 and up for classes and -1 for none")
    if labels.max() < 64:
        return kernels.smoothing.reclassify(labels.astype(np.int16, copy=False), window)
    # The kernel's work grows with the largest label, so sparse codes are numbered in order.
    codes, dense = np.unique(labels, return_inverse=True)
    none = int(codes[0] < 0)
    if len(codes) - none > MAX_CLASSES:
        raise InputError(f"labels has {len(codes) - none:,} classes; the limit is {MAX_CLASSES:,}")
    return codes[kernels.smoothing.reclassify((dense - none).astype(np.int16), window) + none]
