"""Checks of single arguments. Each returns the value in the form that the kernels take."""

import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np

from fastsax.base.errors import InputError

MAX_ALPHABET_SIZE = 255


def whole(name: str, value: Any, low: int = 1, high: int = 2**62) -> int:
    if type(value) is not int:
        if isinstance(value, bool) or not isinstance(value, numbers.Integral):
            raise InputError(f"{name} must be a whole number, not {value!r}")
        value = int(value)
    if not low <= value <= high:
        limit = f"at least {low}" if value < low else f"at most {high:,}"
        raise InputError(f"{name} is {value}; it must be {limit}")
    return value


def odd(name: str, value: Any, high: int) -> int:
    value = whole(name, value, 1, high)
    if value % 2 == 0:
        raise InputError(f"{name} is {value}; it must be odd to have a centre, such as {value + 1}")
    return value


def real(name: str, value: Any, *, positive: bool = False) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    if positive and value <= 0:
        raise InputError(f"{name} is {value}; it must be above 0")
    return float(value)


def alphabet(size: Any) -> int:
    return whole("alphabet_size", size, 2, MAX_ALPHABET_SIZE)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name} is {value!r}; choose one of {', '.join(options)}")
    return value


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def windowing(window: Any, step: Any) -> tuple[int, int]:
    window = whole("window", window)
    return window, window if step is None else whole("step", step, high=2**40)
