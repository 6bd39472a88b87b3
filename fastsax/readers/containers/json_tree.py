"""Parses JSON as a stream into columns, which take a tenth of the memory of Python's objects."""

import re
from array import array
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import ijson
import numpy as np
import polars as pl

from fastsax.base.errors import InputError
from fastsax.readers import limits
from fastsax.readers.containers.variables import Path, as_text
from fastsax.readers.files import File
from fastsax.readers.notes import Notes
from fastsax.readers.step1_cells.text import as_utf8, narrow

_CHUNK_BYTES = 2**18
_PENDING = 4096
_DEEPEST = 64
_NOT_FINITE = re.compile(rb"(?<![^:,\[\s])-?(?:NaN|Infinity)(?![^,\]}\s])")
_FIRST_ROW_KEY = re.compile(r"0|-[\w-]{19}")
"""pandas and Firebase keep rows under keys, of which this is the first."""
_TYPE_KEYS = ("$date", "$numberDouble", "$numberInt", "$numberLong")
"""MongoDB wraps values in these."""


class Leaf:
    """The values under one key, and the rows of its list that they stand in."""

    def __init__(self) -> None:
        self.rows = array("i")
        self.pending: list[Any] = []
        self._chunks: list[pl.Series] = []

    def flush(self) -> None:
        values, self.pending = self.pending, []
        if not values:
            return None
        text = next((value for value in values if isinstance(value, str)), None)
        if text is None or "." in text or len(text) > 12:  # or else 007 may be a name
            with suppress(ValueError):
                return self._chunks.append(pl.Series(np.array(values, float)))
        return self._chunks.append(pl.Series(list(map(as_text, values)), dtype=pl.String))

    @cached_property
    def values(self) -> pl.Series:
        self.flush()
        mixed = len({chunk.dtype for chunk in self._chunks}) > 1
        chunks, self._chunks = [c.cast(pl.String) if mixed else c for c in self._chunks], []
        return pl.concat(chunks, rechunk=False)

    def at(self, rows: np.ndarray) -> pl.Series:
        """Null for the rows that have no value."""
        places = pl.Series(places_of(rows, self.rows)).cast(pl.UInt32, strict=False)
        first = places.min() or 0
        return self.values[first : (places.max() or 0) + 1].gather(places - first)  # type: ignore[misc, operator]


def places_of(rows: np.ndarray, among: array) -> np.ndarray:
    """Where each row stands among some rising ones, or -1."""
    known = np.frombuffer(among, np.intc)
    places = np.minimum(np.searchsorted(known, rows.astype(np.intc)), len(known) - 1)
    return np.where(known[places] == rows, places, -1)


@dataclass
class Items:
    """All the items of the lists that stand under one key. Each item is a row."""

    path: Path
    parent: "Items | None"
    count: int = 0
    starts: array = field(default_factory=lambda: array("i"))
    """The first row of each list."""
    parent_rows: array = field(default_factory=lambda: array("i"))
    """The parent's row that each list stands in."""
    leaves: dict[Path, Leaf] = field(default_factory=dict)


class _Place:
    """A spot in the document, which is the same for each row."""

    __slots__ = ("items", "keys", "leaf", "list", "path")

    def __init__(self, path: Path, items: Items) -> None:
        self.path, self.items = path, items
        self.keys: dict[str, _Place] = {}
        self.leaf: Leaf | None = None
        self.list: _Place | None = None


class TooVariedError(Exception):
    """The document has more keys or levels, or longer values, than any table."""


def parse(file: File, encoding: str | None) -> tuple[list[Items], str]:
    """The lists, parents first, and what is damaged. The first has a row for each document."""
    builder, events = _Builder(), ijson.sendable_list()
    parser = ijson.basic_parse_coro(events, use_float=True, multiple_values=True)
    silent_bytes = 0
    try:
        for chunk in as_utf8(_up_to_commas(file), encoding, Notes()):
            finite = b"NaN" not in chunk and b"Infinity" not in chunk
            parser.send(chunk if finite else _NOT_FINITE.sub(b"null", chunk))
            silent_bytes = 0 if events else silent_bytes + len(chunk)
            if silent_bytes > 4 * limits.LINE_BYTES:
                raise TooVariedError
            builder.take(events)
        parser.close()
    except ijson.JSONError as error:
        builder.take(events)
        cause = error.args[0] if error.args else ""
        return builder.lists, as_text(cause).partition("\n")[0] or "cut off"
    finally:
        with suppress(ijson.JSONError):
            parser.close()
    builder.take(events)
    return builder.lists, ""


def _up_to_commas(file: File) -> Iterator[bytes]:
    """Cut so that no character and no number is in two chunks."""
    rest = b""
    for chunk in narrow(file.chunks(_CHUNK_BYTES)):
        chunk = rest + chunk.replace(b"\0", b"")
        end = chunk.rfind(b",") + 1 or len(chunk)
        yield from filter(None, [chunk[:end]])
        rest = chunk[end:]
    yield from filter(None, [rest])


def check_size(file: File) -> None:
    """Counting takes a hundredth of the time of parsing."""
    size = values = 0
    for chunk in file.chunks(2**22):
        size += len(chunk)
        commas = chunk.count(b",")
        if len(chunk) > limits.LINE_BYTES * (1 + commas / 100):
            raise TooVariedError
        values += max(commas, (chunk.count(b"{") + chunk.count(b"[")) // 2)
        if size > limits.JSON_BYTES or values > limits.JSON_VALUES:
            raise InputError(
                f"{file}: JSON of over {limits.JSON_BYTES >> 20} MiB or {limits.JSON_VALUES:,} "
                "values; save long recordings as CSV or Parquet"
            )
    limits.check_room(file, size + 12 * values)


class _Builder:
    def __init__(self) -> None:
        self.lists = [Items((), None)]
        self._places = 0
        self._place = _Place((), self.lists[0])
        """Where the next value goes."""
        self._is_item = True
        self._open: list[tuple[_Place, bool]] = []
        self._keyed_rows: set[int] = set()
        """The depths of the open objects whose keys are rows."""

    def take(self, events: list[tuple[str, Any]]) -> None:
        place, is_item, stack = self._place, self._is_item, self._open
        for event, value in events:
            if event == "map_key":
                owner = stack[-1][0]
                place, is_item = owner.keys.get(value), False  # type: ignore[assignment]
                if place is None:
                    place, is_item = self._new_key(owner, value)
                continue
            if event == "end_map" or event == "end_array":
                self._keyed_rows.discard(len(stack))
                place, is_item = stack.pop()
                continue
            items = place.items
            items.count += is_item
            if event == "start_map" or event == "start_array":
                stack.append((place, is_item))
                if len(stack) > _DEEPEST:
                    raise TooVariedError
                if event == "start_array":
                    place, is_item = self._new_list(place), True
            elif value is not None:
                if (leaf := place.leaf) is None:
                    leaf = place.leaf = items.leaves[place.path] = Leaf()
                leaf.rows.append(items.count - 1)
                leaf.pending.append(value)
                if len(leaf.pending) == _PENDING:
                    leaf.flush()
        self._place, self._is_item = place, is_item
        events.clear()

    def _new_key(self, owner: _Place, key: str) -> tuple[_Place, bool]:
        depth = len(self._open)
        if depth in self._keyed_rows and owner.list:
            return owner.list, True
        if key in _TYPE_KEYS and owner.path:
            return owner, False
        if _FIRST_ROW_KEY.fullmatch(key):
            self._keyed_rows.add(depth)
            return self._new_list(owner), True
        self._count_place()
        return owner.keys.setdefault(key, _Place((*owner.path, as_text(key)), owner.items)), False

    def _new_list(self, owner: _Place) -> _Place:
        if owner.list is None:
            self._count_place()
            self.lists.append(Items(owner.path, owner.items))
            owner.list = _Place(owner.path, self.lists[-1])
        items = owner.list.items
        items.starts.append(items.count)
        items.parent_rows.append(owner.items.count - 1)
        return owner.list

    def _count_place(self) -> None:
        self._places += 1
        if self._places > limits.COLUMNS:
            raise TooVariedError
