"""Lists of series of different lengths."""

from collections import defaultdict
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from fastsax.arrays.containers import is_table
from fastsax.base.errors import InputError

Call = TypeVar("Call", bound=Callable)


def ragged_series(x: Any) -> list | None:
    """The series of a list, or an array or Series of arrays, unless NumPy could stack them."""
    is_list = isinstance(x, list | tuple)
    holds_objects = getattr(x, "dtype", None) == np.dtype(object) and x.ndim == 1
    if not (is_list or holds_objects) or is_table(x) or not len(x):
        return None
    if np.isscalar(next(iter(x))):
        return None
    try:
        shapes = {np.shape(series) for series in x}
    except ValueError:
        return None
    if () in shapes or len({shape[:-1] for shape in shapes}) > 1:
        return None
    return list(x) if holds_objects or len(shapes) > 1 else None


def by_length(name: str, series: list, function: Callable[[list], Any]) -> list:
    """Each series' row of `function`, which gets all those of one length at once."""
    groups = defaultdict(list)
    for number, each in enumerate(series):
        groups[np.shape(each)].append(number)
    rows: list = [None] * len(series)
    for numbers in groups.values():
        try:
            out = function([series[number] for number in numbers])
        except InputError as error:
            which = f"{name}[{numbers[0]}]" + " or another of its length" * (len(numbers) > 1)
            raise InputError(f"{which}: {error}") from None
        for number, row in zip(numbers, out, strict=True):
            rows[number] = row
    return rows


def takes_ragged(function: Call) -> Call:
    """Lets the first argument be a ragged list, as long as its series give results of one shape."""
    name = function.__code__.co_varnames[0]

    @wraps(function)
    def call(*arguments: Any, **options: Any) -> Any:
        first = arguments[0] if arguments else options.get(name)
        is_plain = type(first) is np.ndarray and first.dtype.kind != "O"
        if is_plain or (series := ragged_series(first)) is None:
            return function(*arguments, **options)
        if not arguments:
            del options[name]
        rows = by_length(name, series, lambda group: function(group, *arguments[1:], **options))
        if len({row.shape for row in rows}) > 1:
            raise InputError(
                f"{name} has rows of different lengths, whose results differ in shape; pass them "
                "one at a time"
            )
        return np.stack(rows)

    return cast(Call, call)
