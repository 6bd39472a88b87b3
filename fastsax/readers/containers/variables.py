"""Makes tables of named arrays, as JSON, MATLAB, HDF5 and EDF files hold them."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cached_property, partial
from itertools import takewhile
from typing import Any

import numpy as np
import polars as pl

from fastsax.base.errors import InputError
from fastsax.readers import limits
from fastsax.readers.files import File
from fastsax.readers.step1_cells.table import FrameTable, NoTableError, Table
from fastsax.readers.step2_columns.columns import (
    find_triples,
    sensor_in_name,
    split_unit,
    time_columns,
)

Path = tuple[str, ...]
Rows = Callable[[int, int], pl.Series]
"""From a first row, at most so many."""
WIDEST = 64
"""A matrix with more columns is no table of sensors."""
FEWEST_ROWS = 8
COLUMN_NAMES = re.compile(
    r"(?i)(?:col(?:umn)?|channel|field|var(?:iable)?|sensor|signal)?[ _]?"
    r"(?:s|names?|labels|headers?)|axes"
)
_UNITS = re.compile(r"(?i)units?")
_RATE = re.compile(r"(?:sampl(?:e|ing) ?)?(?:rate|freq(?:uency)?|hz|fs|sr|srate)(?: ?hz)?")
_SENSOR_IN_KEY = re.compile(r"\b(acc|gyr|mag)\w*")
_STEPS_A_SECOND = {"interval ms": 1000, "dt ms": 1000, "dt s": 1, "dt": 1}
_UNIX_SECONDS = (1e9, 4e9)
_NO_MOTION = re.compile(
    r"(?i)position|location|orientation|attitude|quaternion|euler|angles?\b|rotation ?vector"
    r"|marker|landmark|coord|(?<!angular)(?<!angular.)velocity"
)


@dataclass(frozen=True)
class Variable:
    """One column."""

    path: Path
    length: int
    rows: Rows
    unit: str = ""


@dataclass
class Contents:
    variables: list[Variable] = field(default_factory=list)
    facts: dict[Path, Any] = field(default_factory=dict)
    """Single numbers and texts, and short lists of texts: rates, units and names of columns."""
    maker: str = ""
    """By which its family is known."""
    damage: list[str] = field(default_factory=list)

    def add_array(self, path: Path, shape: Sequence[int], read: Callable[[Any], Any]) -> None:
        """A vector, or a matrix either way round. `read` takes an index; the facts come first."""
        long = int(np.argmax(shape)) if len(shape) else 0
        wide = [axis for axis, size in enumerate(shape) if size != 1 and axis != long]
        if not len(shape) or len(wide) > 1:
            return

        def rows(column: int, start: int, count: int) -> pl.Series:
            index: list[Any] = [column if axis in wide else 0 for axis in range(len(shape))]
            index[long] = slice(start, start + count)
            return as_series(read(tuple(index)))

        width = shape[wide[0]] if wide else 1
        if width <= WIDEST:
            self.add_columns(path, shape[long], [partial(rows, index) for index in range(width)])

    def add_columns(self, path: Path, length: int, columns: Sequence[Rows]) -> None:
        width = len(columns)
        if length < FEWEST_ROWS:
            return
        units = self._listed(path, _UNITS, width) or [self._unit(path)] * width
        if width == 1:
            paths = [path]
        elif names := self._listed(path, COLUMN_NAMES, width):
            group = path if path and names_sensor(path[-1]) else path[:-1]
            paths = [(*group, name) for name in names]
        elif width == 3 and any(map(names_sensor, path[-2:])):
            group = path if names_sensor(path[-1]) else path[:-1]
            paths = [(*group, axis) for axis in "xyz"]
        elif width == 4 and path and names_sensor(path[-1]) and _rises(columns[0], length):
            paths, units[0] = [(*path, name) for name in ("time", *"xyz")], ""
        else:
            paths = [(*path[:-1], f"{''.join(path[-1:])} #{n + 1}") for n in range(width)]
        self.variables += map(Variable, paths, [length] * width, columns, units)

    @cached_property
    def _facts_in(self) -> dict[Path, dict[str, Any]]:
        groups: dict[Path, dict[str, Any]] = defaultdict(dict)
        for path, value in self.facts.items():
            if path and isinstance(value, str | list):
                groups[path[:-1]][path[-1]] = value
        return groups

    def _listed(self, path: Path, form: re.Pattern[str], width: int) -> list[str]:
        """A text for each column, kept with the array or beside it."""
        for group in (path, (*path[:-1], "sensors"), path[:-1]) if width > 1 else ():
            for key, value in self._facts_in[group].items():
                texts = value.split(",") if isinstance(value, str) else value
                if len(texts) == width and form.fullmatch(key):
                    return [text.strip() for text in texts]
        return []

    def _unit(self, path: Path) -> str:
        for depth in range(len(path), max(len(path) - 3, -1), -1):
            own = [f"{path[depth]}_"] if depth < len(path) else []
            for key in (f"{o}{u}" for o in (*own, "") for u in ("unit", "units", "Unit", "Units")):
                if isinstance(unit := self.facts.get((*path[:depth], key)), str):
                    return unit
        return ""


def _rises(column: Rows, length: int) -> bool:
    values = column(0, min(length, 300))
    if not values.dtype.is_numeric():
        return False
    steps = np.diff(values.to_numpy())
    return bool((steps >= 0).all() and np.mean(steps > 0) > 0.5)


def as_series(values: Any) -> pl.Series:
    values = np.asarray(values)
    if values.dtype.kind in "fiub":
        return pl.Series(values.astype(float))
    if values.dtype.kind == "M":
        return pl.Series(values.astype("M8[us]"))
    return pl.Series(list(map(as_text, values.tolist())), dtype=pl.String)


def as_text(value: object) -> str:
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return text[: limits.CELL_CHARACTERS].strip()


def names_sensor(name: str) -> bool:
    return sensor_in_name(split_unit(name)[0])[0] is not None


def is_time(name: str) -> bool:
    return bool(time_columns([name]))


def tables_of(contents: Contents, file: File) -> dict[str, Callable[[], Table]]:
    """By name, those with motion sensors; failing any, the largest, whose columns may be named."""
    groups = [
        (title, variables)
        for title, variables in _grouped(contents.variables)
        if len(variables) >= 3 and not _NO_MOTION.search("".join(title[-1:]))
    ]
    if not groups:
        raise NoTableError(f"{file}: holds no named sensor columns; export recordings as CSV")
    largest = max(groups, key=lambda group: group[1][0].length)
    groups = [group for group in groups if _has_sensor(group[1])] or [largest]
    shared = len(_shared([title for title, _ in groups]))
    tables: dict[str, Callable[[], Table]] = {}
    timing = list(_timing(contents.facts))
    # Sensors that lie side by side at different rates are named so that they stay together.
    sensors = [_first_sensor(variables) for _, variables in groups]
    by_sensor = len(set(sensors)) == len(groups) > 1
    for number, (title, variables) in enumerate(groups, 1):
        name = re.sub(r"[/\\]", " ", " ".join(title[shared:]))
        name = name or (sensors[number - 1] if by_sensor else "")
        name = name if name and name not in tables else f"{name} table {number}".strip()
        origin = str(replace(file, sheet=name if len(groups) > 1 else None))
        preamble = "\n".join([contents.maker, *_told(title, variables, timing)])
        tables[name] = partial(_table, origin, title, variables, preamble, contents.damage, file)
    return tables


def _grouped(variables: Sequence[Variable]) -> Iterator[tuple[Path, list[Variable]]]:
    """Arrays of one length go with the nearest time above them, or else with their neighbours.

    Each group comes with the path that its sensors share, and has paths from its own top on.
    """
    timed = {(v.path[:-1], v.length) for v in variables if v.path and is_time(v.path[-1])}
    groups: dict[tuple[Path, int], dict[Path, Variable]] = defaultdict(dict)
    for variable in (variable for variable in variables if variable.path):
        above = [variable.path[:depth] for depth in range(len(variable.path) - 1, -1, -1)]
        owner = next((top for top in above if (top, variable.length) in timed), None)
        if owner is None:
            owner = next(top for top in above if not (top and names_sensor(top[-1])))
        groups[owner, variable.length].setdefault(variable.path, variable)
    for (owner, _), members in groups.items():
        folders = [path[:-1] for path in members if path[:-1] != owner or not is_time(path[-1])]
        own = [replace(v, path=path[len(owner) :]) for path, v in members.items()]
        yield _shared(folders or [owner]), own


def _shared(paths: Sequence[Path]) -> Path:
    alike = takewhile(lambda parts: len(set(parts)) == 1, zip(*paths, strict=False))
    return tuple(parts[0] for parts in alike)


def _first_sensor(variables: list[Variable]) -> str:
    kinds = {sensor_in_name(split_unit(" ".join(v.path))[0])[0] for v in variables}
    kinds |= {"acc"} if "linear" in kinds else set()
    return next((kind for kind in ("acc", "gyro", "mag", "gravity") if kind in kinds), "")


def _has_sensor(variables: list[Variable]) -> bool:
    names = [" ".join(variable.path) for variable in variables]
    try:
        return bool(find_triples(names, [v.unit for v in variables], "", ""))
    except InputError:
        return True  # describing it will say what is wrong


def _table(
    origin: str,
    title: Path,
    variables: list[Variable],
    preamble: str,
    damage: list[str],
    file: File,
) -> Table:
    def rows(start: int, count: int, columns: Sequence[int]) -> list[pl.Series]:
        count = max(min(count, variables[0].length - start), 0)
        return [variables[i].rows(start, count) if count else pl.Series([]) for i in columns]

    names = [" ".join(variable.path) for variable in variables]
    bare = [index for index, name in enumerate(names) if re.search(r"#\d+$", name)]
    if len(bare) == 3 and names_sensor(file.stem):
        names = [dict(zip(bare, "xyz", strict=True)).get(i, name) for i, name in enumerate(names)]
    elif all(name.startswith(" #") for name in names):  # rows and nothing else: no header
        names = [""] * len(names)
    table = FrameTable(origin, names, rows)
    table.units = [variable.unit for variable in variables]
    table.title = next((part for part in reversed(title) if names_sensor(part)), "")
    table.preamble, table.damage, table.among_other_things = preamble, damage, True
    return table


def _timing(facts: dict[Path, Any]) -> Iterator[tuple[Path, str, str]]:
    """Each rate and each start: where it is kept, which it is, and as a text file would put it."""
    for path, value in facts.items():
        key = " ".join(_SENSOR_IN_KEY.sub("", _in_words(path)).split())
        written = re.fullmatch(r"(?i)(\d+\.?\d*)(?: ?hz)?", str(value))
        number = float(written[1]) if written else 0
        if number and _RATE.fullmatch(key):
            yield path, "sample rate", f"{number:.6f} Hz"
        elif number and key in _STEPS_A_SECOND and (key != "dt" or number < 1):
            yield path, "sample rate", f"{_STEPS_A_SECOND[key] / number:.6f} Hz"
        elif key.replace(" ", "") == "starttime":
            if re.match(r"\d{4}-\d\d-", str(value)):
                yield path, "start time", str(value)
            for seconds in (number, number / 1000):
                if _UNIX_SECONDS[0] < seconds < _UNIX_SECONDS[1]:
                    yield path, "start time", datetime.fromtimestamp(seconds, UTC).isoformat()


def _in_words(path: Path) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", "".join(path[-1:]))
    return " ".join(re.findall(r"[a-z]+", spaced.lower()))


def _told(
    title: Path, variables: list[Variable], timing: list[tuple[Path, str, str]]
) -> Iterator[str]:
    """The rate and the start that are kept nearest to a table, unless two are as near."""
    own = {part for variable in variables for part in variable.path}
    names = " ".join([*title, *own]).lower()
    found: dict[str, dict[int, set[str]]] = defaultdict(lambda: defaultdict(set))
    for path, what, value in timing:
        shared = len(_shared([path[:-1], title]))
        apart = path[shared:-1]
        of_another = any(part not in own and not _is_about_the_file(part) for part in apart)
        sensor = _SENSOR_IN_KEY.search(_in_words(path))
        is_own = sensor and sensor[1] in names and (sensor[1] == "acc" or "acc" not in names)
        if not of_another and (is_own or not sensor):
            found[what][shared + (bool(is_own) or any(part in own for part in apart))].add(value)
    for what, by_nearness in found.items():
        if len(nearest := by_nearness[max(by_nearness)]) == 1:
            yield f"{what} {nearest.pop()}"


def _is_about_the_file(name: str) -> bool:
    return bool(re.search(r"(?i)meta|info|head|config|setting|param|device", name))
