"""What an array's container says and `np.asarray` would drop: masks, and which axis is time."""

import re
import sys
from typing import Any

import numpy as np

from fastsax.base.errors import InputError

FEW = 16
"""An axis shorter than this, after one that is not, looks like channels that come after time."""

_TIME_NAME = re.compile(r"(t|times?|timestamps?|date_?time|dates?)[ _]?[\[(]?([mnu]?s)?[\])]?")
_AXIS_NAME = re.compile(r"(?:^|[\W_]|acc|gyro)([xyz])(?:$|[\W_])")
_CHANNEL_DIMENSIONS = ("channel", "channels", "axis", "axes")


def is_from(x: Any, module: str, kind: str) -> bool:
    """Without importing the module: if it is not loaded, `x` cannot be from it."""
    return isinstance(x, getattr(sys.modules.get(module), kind, ()))


def is_table(x: Any) -> bool:
    return hasattr(x, "columns") and hasattr(x, "dtypes")


def unpacked(name: str, x: Any, *, gaps_allowed: bool) -> Any:
    """`x` with NaN for each masked or missing value, at any depth of lists; else `x` itself."""
    if isinstance(x, list | tuple):
        if not len(x) or np.isscalar(x[0]):
            return x
        return [unpacked(name, part, gaps_allowed=gaps_allowed) for part in x]
    if is_from(x, "pandas", "DataFrame") or hasattr(getattr(x, "dtype", None), "numpy_dtype"):
        x = _from_nullable(x)
    if not is_from(x, "numpy.ma", "MaskedArray"):
        return x
    if not np.ma.is_masked(x):
        return np.asarray(x)
    if not gaps_allowed:
        raise InputError(f"{name} has masked values, which have no meaning here; fill them")
    return np.where(x.mask, np.nan, x.data) if x.dtype.kind in "fiub" else x.data


def require_time_last(name: str, x: Any) -> None:
    """Refuses a table or DataArray whose labels say that time runs along another axis."""
    if isinstance(x, list | tuple):
        if len(x) and not np.isscalar(x[0]):
            for part in x:
                require_time_last(f"each of {name}", part)
    elif is_from(x, "xarray", "DataArray"):
        # A window's coordinate is the time of its start, and says nothing of what is in it.
        timed = [dim for dim in x.dims if dim != "window" and _is_time_dimension(x, dim)]
        if timed and x.dims[-1] not in timed:
            dims = (*(dim for dim in x.dims if dim != timed[-1]), timed[-1])
            raise InputError(
                f"{name} has dimensions {x.dims}, but {timed[-1]!r} must be axis -1; pass "
                f"x.transpose{dims}, or name the last one 'time' if the samples run along it"
            )
        if x.ndim > 1 and str(x.dims[-1]).lower() in _CHANNEL_DIMENSIONS:
            raise InputError(
                f"{name} has dimensions {x.dims}, but time must be the last axis; transpose it"
            )
    elif is_table(x):
        _require_time_across(name, x)


def _require_time_across(name: str, table: Any) -> None:
    for column, dtype in zip(table.columns, table.dtypes, strict=True):
        if _is_time_name(column) or _holds_times(dtype):
            raise InputError(
                f"{name} has the time column {column!r}, but time must be the last axis; leave "
                "that column out, and pass one of the others or their transpose"
            )
    axes = {axis for column in table.columns for axis in _AXIS_NAME.findall(str(column).lower())}
    has_times = _is_time_index(getattr(table, "index", None)) and not _is_time_index(table.columns)
    if (has_times and not _holds_profiles(table)) or (len(axes) == 3 and len(table.columns) < FEW):
        raise InputError(
            f"{name} has a row for each time, but time must be the last axis; pass one column or "
            "its transpose (.T), or .to_numpy() if each row is a series"
        )


def _holds_profiles(table: Any) -> bool:
    """Such as a row for each day and a column for each hour: the index dates whole series."""
    index, columns = table.index, table.columns
    if len(columns) < FEW or columns.dtype.kind not in "iuf" or index.dtype.kind != "M":
        return False
    return bool((np.abs(np.diff(index.values)) >= np.timedelta64(1, "m")).all())


def _from_nullable(x: Any) -> Any:
    """pandas' nullable and Arrow numbers as a masked array, which NumPy would make objects of."""
    dtypes = list(x.dtypes) if is_table(x) else [x.dtype]
    plain = [getattr(dtype, "numpy_dtype", dtype) for dtype in dtypes]
    is_numeric = all(isinstance(dtype, np.dtype) and dtype.kind in "fiub" for dtype in plain)
    if not is_numeric or all(isinstance(dtype, np.dtype) for dtype in dtypes):
        return x
    missing = np.asarray(x.isna())
    if not missing.any():
        return x.to_numpy(np.result_type(*plain))
    return np.ma.array(
        x.to_numpy(np.result_type(*plain, np.float32), na_value=np.nan), mask=missing
    )


def _is_time_dimension(x: Any, dim: Any) -> bool:
    along = [coordinate for coordinate in x.coords.values() if coordinate.dims == (dim,)]
    return _is_time_name(dim) or any(_holds_times(coordinate.dtype) for coordinate in along)


def _is_time_index(index: Any) -> bool:
    levels = getattr(index, "levels", [index] if hasattr(index, "dtype") else [])
    return any(_is_time_name(level.name) or _holds_times(level.dtype) for level in levels)


def _is_time_name(name: Any) -> bool:
    return isinstance(name, str) and bool(_TIME_NAME.fullmatch(name.strip().lower()))


def _holds_times(dtype: Any) -> bool:
    if hasattr(dtype, "is_temporal"):  # Polars.
        return dtype.is_temporal()
    return getattr(dtype, "kind", "") in ("M", "m") or str(dtype).startswith("period")
