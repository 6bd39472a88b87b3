"""Finds the columns in JSON: records, lists side by side, rows of numbers, or packets of those."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from fastsax.base.errors import InputError
from fastsax.readers.containers import json_tree
from fastsax.readers.containers.json_tree import Items, Leaf, TooVariedError, places_of
from fastsax.readers.containers.variables import WIDEST, Contents, Path, is_time, names_sensor
from fastsax.readers.files import File
from fastsax.readers.step1_cells.table import NoTableError

_MOTION = re.compile(rb'(?i)z(?:[ _(][^"]{0,20})?"\s*:|"z"|"[^"]{0,30}acc(?!ou|ur|es|ep)|"payload"')
_SENSOR_KEY = re.compile(r"(?i)(?:sensor[ _]?)?(?:type|name)|sensor")
_AXIS = re.compile(r"(?i)[xyz](?<!xyz)$")
_RowsOf = Callable[[np.ndarray], np.ndarray]
"""From a table's rows to those of a leaf's list; -1 where there is none."""


def contents(file: File, encoding: str | None) -> Contents:
    start = next(file.chunks(2**20), b"").replace(b"\0", b"")
    if not start.strip():
        raise NoTableError(f"{file}: the file is empty")
    looks_like_motion = _MOTION.search(start)
    # Exports of other things come by the thousand, and are not worth parsing.
    if not looks_like_motion and not re.search(rb"(?:-?\d+\.\d+\W[^.]{0,40}){24}", start[: 2**16]):
        raise NoTableError(f"{file}: JSON without a raw signal; export raw acceleration")
    try:
        json_tree.check_size(file)
        lists, fault = json_tree.parse(file, encoding)
    except TooVariedError:
        raise NoTableError(f"{file}: JSON of another shape than a table; export CSV") from None
    found = Contents()
    for items in lists:
        found.facts |= _facts(items)
    for items in lists:
        if items.count > 1 and not _is_catalogue(items):
            _add(found, items)
    if fault and looks_like_motion and not found.variables:
        raise InputError(f"{file}: not readable as JSON ({fault}); export it again")
    if fault:
        found.damage.append(f"the JSON breaks off ({fault}), so the recording ends there")
    if ("payload", "interval_ms") in found.facts:
        found.maker = "Edge Impulse"
    return found


def _is_catalogue(items: Items) -> bool:
    """Records that each have words of their own describe things, such as files, and no samples."""
    owner = items.parent if items.parent and items.path in items.leaves else items
    wordy = 0
    for path, leaf in owner.leaves.items():
        if path and leaf.values.dtype == pl.String and not is_time(path[-1]):
            texts = leaf.values.head(100)
            wordy += texts.filter(texts.str.contains("[g-zG-Z]{3}")).n_unique() > 4 + len(texts) / 2
    return wordy > 1


def _facts(items: Items) -> dict[Path, object]:
    facts: dict[Path, object] = {}
    for path, leaf in items.leaves.items():
        if path and items.count == 1:
            facts[path] = leaf.values[0]
        elif path and items.count <= WIDEST and leaf.values.dtype == pl.String:
            facts[path] = leaf.at(np.arange(items.count)).fill_null("").to_list()
    return facts


def _add(found: Contents, items: Items) -> None:
    parent, bare = items.parent, items.leaves.get(items.path)
    if not parent or parent.count == 1:
        for sensor, rows in _by_sensor(items):
            _add_rows(found, items, _Part(items.path, sensor, rows, items.count))
    elif bare and len(items.leaves) == 1 and not _AXIS.search("".join(items.path[-1:])):
        _add_matrix(found, items, parent, bare)
    else:
        _add_packets(found, items, parent)


class _Part(NamedTuple):
    """The rows of a list that are of one sensor; all of them where `rows` is None."""

    top: Path
    sensor: str
    rows: np.ndarray | None
    all_rows: int

    @property
    def length(self) -> int:
        return self.all_rows if self.rows is None else len(self.rows)

    def in_list(self, rows: np.ndarray) -> np.ndarray:
        return rows if self.rows is None else self.rows[rows]

    def path(self, path: Path) -> Path:
        return (*self.top, self.sensor, *path[len(self.top) :]) if self.sensor else path


def _column(leaf: Leaf, rows_of: _RowsOf, start: int, count: int) -> pl.Series:
    return leaf.at(rows_of(np.arange(start, start + count)))


def _by_sensor(items: Items) -> Iterator[tuple[str, np.ndarray | None]]:
    """Records that each name their sensor make a table for each sensor."""
    for path, leaf in items.leaves.items():
        if _names_the_sensor(path) and leaf.values.dtype == pl.String:
            names = leaf.values.unique(maintain_order=True).head(WIDEST)
            if sensors := [name for name in names if names_sensor(name)]:
                for name in sensors:
                    yield name, np.frombuffer(leaf.rows, np.intc)[(leaf.values == name).to_numpy()]
                return
    yield "", None


def _add_rows(found: Contents, items: Items, part: _Part) -> None:
    first_rows = part.in_list(np.arange(min(part.length, 100)))
    for path, leaf in items.leaves.items():
        if part.sensor and (_names_the_sensor(path) or places_of(first_rows, leaf.rows).max() < 0):
            continue
        found.add_columns(part.path(path), part.length, [partial(_column, leaf, part.in_list)])


def _names_the_sensor(path: Path) -> bool:
    return bool(path and _SENSOR_KEY.fullmatch(path[-1]))


def _add_matrix(found: Contents, items: Items, parent: Items, leaf: Leaf) -> None:
    """A short list of numbers in each row, or a few long ones that are the columns."""
    starts = np.frombuffer(items.starts, np.intc)
    sizes = np.diff(starts, append=items.count)
    width = int(np.quantile(sizes, 0.5, method="higher"))
    if width > len(starts) and (sizes == width).all():
        columns = [partial(_column, leaf, partial(np.add, start)) for start in starts[: WIDEST + 1]]
        if len(columns) <= WIDEST:
            found.add_columns(items.path, width, columns)
        return

    def cell(column: int, part: _Part, rows: np.ndarray) -> np.ndarray:
        lists = places_of(part.in_list(rows), items.parent_rows)
        return np.where((lists >= 0) & (sizes[lists] == width), starts[lists] + column, -1)

    for sensor, rows in _by_sensor(parent) if width <= WIDEST else ():
        part = _Part(parent.path, sensor, rows, parent.count)
        columns = [partial(_column, leaf, partial(cell, n, part)) for n in range(width)]
        found.add_columns(part.path(items.path), part.length, columns)
        if not sensor and (odd := np.count_nonzero(sizes != width)):
            found.damage.append(f"rows with too few or too many cells, left out: {odd}")


def _add_packets(found: Contents, items: Items, parent: Items) -> None:
    """Each row of a packet gets its stamp, and what else the packet tells, such as a label."""
    starts = np.frombuffer(items.starts, np.intc)
    parent_rows = np.frombuffer(items.parent_rows, np.intc)

    def packet(part: _Part, rows: np.ndarray) -> np.ndarray:
        return parent_rows[np.searchsorted(starts, part.in_list(rows), "right") - 1]

    timed = any(path and is_time(path[-1]) for path in items.leaves)
    for sensor, packets in _by_sensor(parent):
        rows = None
        if packets is not None:
            sizes = np.diff(starts, append=items.count)
            rows = np.flatnonzero(np.repeat(np.isin(parent_rows, packets), sizes))
        part = _Part(parent.path, sensor, rows, items.count)
        if not part.length:
            continue
        _add_rows(found, items, part)
        for path, leaf in parent.leaves.items():
            above = path and items.path[: len(path) - 1] == path[:-1]
            if (
                above
                and not (timed and is_time(path[-1]))
                and not (sensor and _names_the_sensor(path))
            ):
                own = part.path((*items.path, path[-1]) if timed else path)
                found.add_columns(own, part.length, [partial(_column, leaf, partial(packet, part))])
