"""Which settings a sweep tries: lists and ranges of values, and the grids that come built in."""

import dataclasses
import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any, get_args, get_type_hints

from fastsax.base.errors import InputError
from fastsax.methods.base import Method
from fastsax.methods.settings import Settings, spell

GRIDS = ("default", "thesis")
MAX_SETTINGS = 10_000

_WINDOW_SIZES = {"window_s": "1,1.5,2,2.56,3,4,5,6,7", "overlap": "0,0.5"}
_DEFAULT_GRIDS = {
    "icons": {"n_segments": "8,16,32", "alphabet_size": "3:6"},
    "gestures": {"n_segments": "10,20,30", "alphabet_size": "3:9:2"},
    "periodic": {"threshold": "0.6,0.75,0.9", "piece_s": "1.6,3.2,6.4"},
    "windows": _WINDOW_SIZES | {"classifier": "tree,knn,bayes,centroid"},
}
_THESIS_GRID = {
    "window_s": "0.25:7:0.25",
    "step_s": "none,0.2",
    "features": "fs1,fs2,fs3",
    "classifier": "tree,knn,bayes,centroid",
}
STEP_KEYS = ("overlap", "step_s")


@dataclass(frozen=True)
class Point:
    """One setting of the grid."""

    values: dict[str, Any]
    """A value for each key of the grid."""
    name: str
    """The values of the keys that vary, as `--set` takes them."""
    cutting: tuple
    """Points that agree in this have the same pieces and features."""


@dataclass(frozen=True)
class Grid:
    values: dict[str, list[Any]]
    points: list[Point]


def plan_grid(kind: type[Method], grid: str | None, settings: Mapping[str, Any]) -> Grid:
    """`settings` replace keys of the named grid. If they vary by themselves, none is implied."""
    given = _expand(kind.settings_type, settings)
    if grid is None and all(len(values) == 1 for values in given.values()):
        grid = "default"
    built_in = _expand(kind.settings_type, _built_in(kind, grid)) if grid else {}
    if any(key in given for key in STEP_KEYS):
        built_in = {key: values for key, values in built_in.items() if key not in STEP_KEYS}
    spelled = built_in | given
    if (size := math.prod(map(len, spelled.values()))) > MAX_SETTINGS:
        raise _too_many(f"the grid has {size:,} settings")

    values = _parsed(kind.settings_type, spelled)
    points = []
    for combination in itertools.product(*values.values()):
        point = dict(zip(values, combination, strict=True))
        name = " ".join(f"{k}={spell_value(v)}" for k, v in point.items() if len(values[k]) > 1)
        points.append(Point(point, name, _cutting(kind, point)))
    return Grid(values, points)


def spell_value(value: Any) -> str:
    return spell(value).removesuffix(".0") if isinstance(value, float) else spell(value)


def _built_in(kind: type[Method], grid: str) -> Mapping[str, str]:
    if grid not in GRIDS:
        raise InputError(f"unknown grid {grid!r}; choose {' or '.join(GRIDS)}")
    if grid == "default":
        has_windows = set(_WINDOW_SIZES) <= set(get_type_hints(kind.settings_type))
        return _DEFAULT_GRIDS.get(kind.name, _WINDOW_SIZES if has_windows else {})
    if kind.name != "windows":
        raise InputError(
            f"the thesis's grid is for the windows method, not {kind.name}; leave out --method, "
            "or give a grid of your own, such as --set window_s=1:7"
        )
    return _THESIS_GRID


def _expand(kind: type[Settings], settings: Mapping[str, Any]) -> dict[str, list[Any]]:
    hints = get_type_hints(kind)
    expanded: dict[str, list[Any]] = {}
    for spelled, given in settings.items():
        key = str(spelled).strip().lower()
        if key not in hints:
            kind.parse({spelled: given})  # Raises the error that lists the keys.
        # Free text, such as a list of channels, keeps its commas.
        is_text = str in (hints[key], *get_args(hints[key]))
        several = isinstance(given, Iterable) and not isinstance(given, str)
        values = expanded.setdefault(key, [])
        for item in itertools.islice(given, MAX_SETTINGS + 1) if several else [given]:
            values += _split(key, item) if isinstance(item, str) and not is_text else [item]
        if not values:
            raise InputError(f"{key} has no value; give one or more, as in {key}=A,B")
    return expanded


def _split(key: str, text: str) -> list[str]:
    parts = [part.strip() for part in text.split(",") if part.strip()]
    return [value for part in parts for value in (_range(key, part) if ":" in part else [part])]


def _range(key: str, text: str) -> list[str]:
    """Decimal, so that `0.1:0.3:0.1` ends on exactly 0.3."""
    try:
        numbers = [Decimal(part) for part in text.split(":")]
        first, last, step = numbers if len(numbers) != 2 else (*numbers, Decimal(1))
        is_range = all(map(math.isfinite, numbers)) and step > 0 and last >= first
    except (InvalidOperation, ValueError):
        is_range = False
    if not is_range:
        raise InputError(
            f"{key}={text}: write a range as FIRST:LAST or FIRST:LAST:STEP, rising, "
            "such as 0.25:7:0.25"
        )
    if last - first >= MAX_SETTINGS * step:
        raise _too_many(f"{key}={text} has more than {MAX_SETTINGS:,} values")
    return [str(first + i * step) for i in range(int((last - first) / step) + 1)]


def _too_many(found: str) -> InputError:
    return InputError(f"{found}, and the limit is {MAX_SETTINGS:,}; take fewer or larger steps")


def _parsed(kind: type[Settings], spelled: Mapping[str, list[Any]]) -> dict[str, list[Any]]:
    """Each key's distinct values in their own type. A value that is never allowed is bad usage."""
    found: dict[tuple[str, int], Any] = {}
    errors: dict[tuple[str, int], InputError] = {}
    for places in itertools.product(*([(k, i) for i in range(len(v))] for k, v in spelled.items())):
        try:
            settings = kind.parse({key: spelled[key][i] for key, i in places})
            found |= {(key, i): getattr(settings, key) for key, i in places}
        except InputError as error:
            errors = dict.fromkeys(places, error) | errors
    for place, cause in errors.items():
        if place not in found:
            raise cause
    return {
        key: list(dict.fromkeys(found[key, i] for i in range(len(values))))
        for key, values in spelled.items()
    }


def _cutting(kind: type[Method], values: dict[str, Any]) -> tuple:
    try:
        values = dataclasses.asdict(kind.settings_type.parse(values))
    except InputError:
        return ()  # It fails again when its turn comes, and is listed then.
    return tuple(value for key, value in values.items() if key not in kind.learning_keys)
