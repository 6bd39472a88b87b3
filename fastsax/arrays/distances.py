"""MINDIST and nearest neighbours."""

from functools import partial
from typing import Any

import numpy as np

from fastsax.arrays import checks
from fastsax.arrays.mapping import kernels_of, map_pairs, relabel
from fastsax.arrays.operands import Operand, array, symbols
from fastsax.arrays.sax import cuts_for
from fastsax.base.errors import InputError

MAX_MAGNITUDE = 1e150
_NEIGHBOUR = np.dtype([("distance", np.float64), ("index", np.int64)])


def mindist(
    a: Any,
    b: Any,
    alphabet_size: int,
    length: int,
    *,
    breakpoints: Any = None,
    backend: str = "numba",
) -> Any:
    """A lower bound on the distance between the series of `length` samples behind SAX words.

    Words `(m, w)` and `(k, w)` give `(m, k)`, and two single words give a float. A position that
    holds a 255 adds nothing.
    """
    kernels, cuts = kernels_of(backend), cuts_for(alphabet_size, breakpoints)
    left, right = symbols("a", a, len(cuts) + 1), symbols("b", b, len(cuts) + 1)
    length = checks.whole("length", length)
    if length < left.shape[-1]:
        raise InputError(
            f"length is {length}, less than the {left.shape[-1]} symbols of a word; pass the "
            "number of samples in the series that a word was made from"
        )
    single = len(right.shape) == 1
    if single:
        right.data = right.data[None]
    _check_rows(left, right, "symbols")
    out = map_pairs(
        lambda rows, others: kernels.distances.mindist(rows, others, cuts, length),
        left,
        right,
        np.float64,
    )
    if not single:
        return _labelled(out, left, right, "other", per_row_of_b=True)
    out = _labelled(out[..., 0], left, right, None)
    return float(out) if isinstance(out, np.ndarray) and out.ndim == 0 else out


def nearest(
    queries: Any, references: Any, *, k: int = 1, backend: str = "numba"
) -> tuple[Any, Any]:
    """The exact Euclidean distances and the indices of each query's `k` nearest references.

    Both are `(m, k)`, nearest first. A tie goes to the lower index.
    """
    kernels, k = kernels_of(backend), checks.whole("k", k)
    left, right = _features("queries", queries), _features("references", references)
    _check_rows(left, right, "features")
    if k > right.shape[0]:
        raise InputError(f"k is {k:,}, but there are only {right.shape[0]:,} references; lower it")
    common = np.promote_types(left.dtype, right.dtype)
    left.dtype = right.dtype = common if common.char in "BHf" else np.dtype(np.float64)

    def search(rows: np.ndarray, others: np.ndarray) -> np.ndarray:
        found = np.empty((len(rows), k), _NEIGHBOUR)
        found["distance"], found["index"] = kernels.distances.nearest(rows, others, k)
        return found

    found = map_pairs(search, left, right, _NEIGHBOUR, width=k)
    return (
        _labelled(found["distance"].copy(), left, right, "neighbour"),
        _labelled(found["index"].copy(), left, right, "neighbour"),
    )


def _features(name: str, rows: Any) -> Operand:
    operand = array(name, rows, "fiub", "real numbers")
    operand.check_values = partial(_check_finite, name)
    return operand


def _check_finite(name: str, rows: np.ndarray) -> None:
    if rows.dtype.kind == "f" and not max(float(rows.max()), -float(rows.min())) <= MAX_MAGNITUDE:
        raise InputError(
            f"{name} holds NaN, infinity or values beyond {MAX_MAGNITUDE:g}, which have no "
            "distance; leave out those rows"
        )


def _check_rows(left: Operand, right: Operand, what: str) -> None:
    if len(right.shape) != 2:
        raise InputError(f"{right.name} has shape {right.shape}; reshape it to (rows, {what})")
    if left.shape[-1] != right.shape[-1]:
        raise InputError(
            f"{left.name} has {left.shape[-1]:,} {what} per row and {right.name} has "
            f"{right.shape[-1]:,}; they must have the same number"
        )


def _labelled(
    out: Any, left: Operand, right: Operand, dim: str | None, *, per_row_of_b: bool = False
) -> Any:
    """A DataArray if either operand was one."""
    if left.labelled is None and right.labelled is not None:
        left.labelled = type(right.labelled)(left.data)
    out = relabel(out, left, len(left.shape) - 1, [dim] if dim else [])
    if (
        per_row_of_b
        and right.labelled is not None
        and right.labelled.dims[0] in right.labelled.coords
    ):
        out = out.assign_coords({out.dims[-1]: right.labelled[right.labelled.dims[0]].data})
    return out
