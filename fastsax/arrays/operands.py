"""An array argument: its shape and type are checked at once, its values when they are read."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from fastsax.arrays.containers import FEW, is_from, require_time_last, unpacked
from fastsax.base.errors import InputError
from fastsax_kernels.rules.symbols import MISSING

FLOAT32, FLOAT64, UINT8 = np.dtype(np.float32), np.dtype(np.float64), np.dtype(np.uint8)


@dataclass(slots=True)
class Operand:
    name: str
    data: Any
    """A NumPy or Dask array."""
    labelled: Any
    """The DataArray that it came in, or None."""
    dtype: np.dtype
    """The type that the kernel gets."""
    check_values: Callable[[np.ndarray], None] | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.data.shape

    @property
    def is_lazy(self) -> bool:
        return not isinstance(self.data, np.ndarray)

    @property
    def prepare(self) -> Callable[[np.ndarray], np.ndarray]:
        """Makes a block fit for a kernel. It holds no data, so it can go into a Dask graph."""
        return partial(_prepared, self.dtype, self.check_values)

    def load(self) -> np.ndarray:
        """All of it in memory, checked and fit for a kernel."""
        return self.prepare(self.data.compute() if self.is_lazy else self.data)


def signal(
    name: str, x: Any, *, refuse_infinity: bool = True, min_axes: int = 1, time_last: bool = True
) -> Operand:
    """Samples, as float32 or float64, with NaN for gaps.

    `refuse_infinity=False` saves a pass over the data where the kernel raises FloatingPointError.
    """
    if time_last and type(x) is not np.ndarray:
        require_time_last(name, x)
    operand = array(name, x, "fiub", "real numbers", min_axes)
    if time_last and len(operand.shape) > 1 and operand.shape[-1] == 1 and operand.shape[-2] >= FEW:
        raise InputError(
            f"{name} has shape {operand.shape}, so each series has only 1 samples, since time is "
            f"the last axis; pass {name}[..., 0]"
        )
    single = operand.dtype.kind == "f" and operand.dtype.itemsize <= 4
    operand.dtype = FLOAT32 if single else FLOAT64
    if refuse_infinity:
        operand.check_values = partial(_check_finite, name)
    return operand


def symbols(name: str, words: Any, alphabet_size: int, *, min_axes: int = 1) -> Operand:
    operand = array(name, words, "iu", "integer symbols (0 for a, 1 for b, ...)", min_axes)
    require_axis(operand, "segment", -1)
    operand.dtype, operand.check_values = UINT8, partial(_check_symbols, name, alphabet_size)
    return operand


def array(name: str, x: Any, kinds: str, wanted: str, min_axes: int = 1) -> Operand:
    """Any non-empty array whose type is of one of NumPy's `kinds`."""
    labelled = None
    if type(x) is not np.ndarray:
        if is_from(x, "xarray", "Dataset"):
            raise InputError(f"{name} is a Dataset; pass one of its variables: {list(x.data_vars)}")
        if is_from(x, "xarray", "DataArray"):
            labelled, x = x, x.data
        x = (
            _known_chunks(name, x)
            if is_from(x, "dask.array", "Array")
            else _in_memory(name, x, kinds)
        )
    if x.size == 0:
        raise InputError(f"{name} is empty (shape {x.shape}); it needs at least one value")
    if x.dtype.kind not in kinds:
        raise InputError(f"{name} holds {x.dtype.name} values; it must hold {wanted}")
    if x.ndim < min_axes:
        raise InputError(f"{name} has shape {x.shape}; it must be at least {min_axes}-dimensional")
    return Operand(name, x, labelled, x.dtype)


def require_axis(x: Operand, dimension: str, axis: int) -> None:
    """Axes count by position, so a well-known name in another place would be misread."""
    if x.labelled is None:
        return
    dims = list(x.labelled.dims)
    if dimension in dims and dims.index(dimension) != len(dims) + axis:
        dims.remove(dimension)
        dims.insert(len(dims) + 1 + axis, dimension)
        raise InputError(
            f"{x.name} has dimensions {x.labelled.dims}, but {dimension!r} must be axis {axis}; "
            f"pass {x.name}.transpose{tuple(dims)}"
        )


def infinity_error(name: str) -> InputError:
    return InputError(
        f"{name} holds infinity, or values too large to square (beyond 1e150); "
        "replace them with NaN to have them treated as gaps"
    )


def _known_chunks(name: str, x: Any) -> Any:
    if np.isnan(x.size):
        raise InputError(f"{name} has chunks of unknown size; call compute_chunk_sizes() first")
    return x


def _in_memory(name: str, x: Any, kinds: str) -> np.ndarray:
    x = unpacked(name, x, gaps_allowed="f" in kinds)
    try:
        return np.asarray(x)
    except ValueError as error:
        raise InputError(
            f"{name} has rows of different lengths; pass them one at a time"
        ) from error


def _prepared(dtype: np.dtype, check_values: Callable | None, block: np.ndarray) -> np.ndarray:
    if type(block) is not np.ndarray:
        block = unpacked("a chunk", block, gaps_allowed=dtype.kind == "f")
    if check_values:
        check_values(block)
    block = np.asarray(block, dtype, order="C")
    return block if block.flags.aligned else block.copy()


def _check_finite(name: str, block: np.ndarray) -> None:
    if block.dtype.kind == "f" and np.isinf(block).any():
        raise infinity_error(name)


def _check_symbols(name: str, alphabet_size: int, block: np.ndarray) -> None:
    if block.max() < alphabet_size and (block.dtype.kind == "u" or block.min() >= 0):
        return
    wrong = block[((block >= alphabet_size) & (block != MISSING)) | (block < 0)]
    if wrong.size:
        raise InputError(
            f"{name} holds the symbol {wrong[0]}, but alphabet_size={alphabet_size} has only "
            f"0 to {alphabet_size - 1}, and {MISSING} for a missing one"
        )
