"""A method's settings: a frozen dataclass, filled from `--set key=value` or a dict."""

import dataclasses
import math
from collections.abc import Mapping
from types import NoneType, UnionType
from typing import Any, Literal, Self, Union, get_args, get_origin, get_type_hints

import numpy as np

from fastsax.base.errors import InputError

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def setting(default: Any, meaning: str, *, low: float = -math.inf, high: float = math.inf) -> Any:
    """A field of a `Settings` class; `low` and `high` are allowed values."""
    return dataclasses.field(default=default, metadata={"meaning": meaning, "range": (low, high)})


@dataclasses.dataclass(frozen=True)
class Settings:
    """Fields may be bool, int, float, str or a Literal of strings, each also `| None`."""

    @classmethod
    def presets(cls) -> Mapping[str, Mapping[str, Any]]:
        """For each value of a `preset` field, the defaults that it replaces."""
        return {}

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> Self:
        fields = {field.name: field for field in dataclasses.fields(cls)}
        hints = get_type_hints(cls)
        values = {}
        for spelled, value in given.items():
            key = str(spelled).strip().lower()
            if key not in fields:
                raise InputError(f"unknown setting {spelled!r}; the keys are:\n{cls.describe()}")
            values[key] = _convert(key, value, hints[key], *fields[key].metadata["range"])
        return cls(**{**cls.presets().get(values.get("preset", ""), {}), **values})

    @classmethod
    def describe(cls) -> str:
        return "\n".join(
            f"  {field.name}={spell(field.default)}: {field.metadata['meaning']}"
            for field in dataclasses.fields(cls)
        )


def spell(value: Any) -> str:
    """A value as `--set` takes it."""
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def to_samples(seconds: float, rate_hz: float, *, odd: bool = False) -> int:
    """The nearest count of samples; the nearest odd one for a window that needs a centre."""
    exact = seconds * rate_hz
    return 2 * math.floor(exact / 2 + 1e-9) + 1 if odd else math.floor(exact + 0.5)


def _convert(key: str, value: Any, hint: Any, low: float, high: float) -> Any:
    text = str(value).strip().lower()
    if get_origin(hint) in (Union, UnionType):
        if text == "none":
            return None
        hint = next(option for option in get_args(hint) if option is not NoneType)
    if hint is str:
        return str(value).strip()
    if hint is bool or get_origin(hint) is Literal:
        choices = _TRUTH if hint is bool else {choice: choice for choice in get_args(hint)}
        if text not in choices:
            wanted = "true or false" if hint is bool else "one of " + ", ".join(choices)
            raise InputError(f"{key}={value}: {key} must be {wanted}")
        return choices[text]
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not np.isfinite(number) or (hint is int and not number.is_integer()):
        raise InputError(f"{key}={value}: {key} must be a {'whole ' * (hint is int)}number")
    if not low <= number <= high:
        bound = f"at least {low:g}" if number < low else f"at most {high:g}"
        raise InputError(f"{key}={value}: {key} must be {bound}")
    return hint(number)
