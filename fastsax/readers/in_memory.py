"""Arrays and data frames that are handed to `fastsax.ingest`."""

import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from fastsax.base.errors import InputError
from fastsax.base.formats import digest
from fastsax.base.recording import Reading
from fastsax.readers.naming import Found
from fastsax.readers.options import ReadOptions
from fastsax.readers.step1_cells.table import FrameTable
from fastsax.readers.step2_columns import columns
from fastsax.readers.step2_columns.families import GYRO, XYZ
from fastsax.readers.step2_columns.streams import (
    Described,
    Selection,
    describe,
    selections,
    streams_of,
)
from fastsax.readers.step3_grid.assemble import assemble
from fastsax.readers.step4_labels.painting import Labelling


def is_table(value: object) -> bool:
    pandas = sys.modules.get("pandas")
    return isinstance(value, np.ndarray | pl.DataFrame) or bool(
        pandas and isinstance(value, pandas.DataFrame)
    )


def find(value: Any, name: str | None, options: ReadOptions) -> Iterator[Found]:
    frame, names = _as_frame(value, name or "the data", options)
    content = digest([names, [_column_digest(column) for column in frame]])
    name = name or f"data_{content[:8]}"
    described = _describe(frame, names, name, options)
    read = partial(_read, frame, names, name, options)
    found = Found("memory", (), (name,), partial(read, None), options={"content": content})
    column = columns.subject_column(described.names)
    subjects = [] if column is None else selections(described.table, column)
    if len(subjects) <= 1:
        yield replace(found, subject=subjects[0].value if subjects else "")
        return
    for selection in subjects:
        facts = {**found.options, "rows_of": selection.value}
        yield replace(found, read=partial(read, selection), subject=selection.value, options=facts)


def _describe(frame: pl.DataFrame, names: list[str], name: str, options: ReadOptions) -> Described:
    return describe(FrameTable.of(name, names, frame), "", options)


def _read(
    frame: pl.DataFrame,
    names: list[str],
    name: str,
    options: ReadOptions,
    selection: Selection | None,
    labelling: Labelling,
) -> Reading:
    streams = streams_of([_describe(frame, names, name, options)], options, selection)
    return (yield from assemble(streams, options, labelling))


def _as_frame(value: Any, name: str, options: ReadOptions) -> tuple[pl.DataFrame, list[str]]:
    if isinstance(value, pl.DataFrame):
        return value, value.columns
    if not isinstance(value, np.ndarray):
        named = [(str(key), _from_pandas(column)) for key, column in value.items()]
        if value.index.dtype.kind in "Mm" or value.index.name:
            is_time = value.index.dtype.kind in "Mm"
            named.append(
                (
                    "time" if is_time else str(value.index.name),
                    _from_pandas(value.index.to_series()),
                )
            )
    elif value.dtype.names:
        named = [(key, pl.Series(np.ascontiguousarray(value[key]))) for key in value.dtype.names]
    else:
        if value.ndim != 2 or value.dtype.kind not in "fiu":
            raise InputError(
                f"{name}: an array of {value.dtype} with shape {value.shape}; give numbers as "
                "(channel, time) or (time, channel)"
            )
        channels = value if value.shape[0] <= value.shape[1] else value.T
        channels = (
            np.ma.filled(channels.astype(float), np.nan) if np.ma.isMaskedArray(value) else channels
        )
        known = {3: XYZ, 6: XYZ + GYRO}.get(len(channels)) if not options.columns else None
        named = list(zip(known or [""] * len(channels), map(pl.Series, channels), strict=True))
    frame = pl.DataFrame({str(index): column for index, (_, column) in enumerate(named)})
    return frame, ["" if key.isdecimal() else key for key, _ in named]


def _from_pandas(column: Any) -> pl.Series:
    """By way of NumPy, since polars' own conversion needs pyarrow."""
    if column.dtype.kind == "M":
        zone = column.dt.tz
        series = pl.Series((column.dt.tz_convert(None) if zone else column).to_numpy("M8[us]"))
        if not zone:
            return series
        name = getattr(zone, "key", None) or getattr(zone, "zone", None)  # pandas 2 has pytz's.
        return series.dt.replace_time_zone("UTC").dt.convert_time_zone(name or "UTC")
    if column.dtype.kind == "m":
        return pl.Series(column.to_numpy("m8[us]"))
    if column.dtype.kind in "fiu":
        return pl.Series(column.to_numpy(float, na_value=np.nan))
    return pl.Series(column.astype(str).to_numpy(object, na_value="").tolist(), dtype=pl.String)


def _column_digest(column: pl.Series) -> str:
    if column.dtype.is_numeric() or column.dtype.is_temporal():
        return digest(str(column.dtype), {"values": column.to_physical().to_numpy()})
    return digest(repr(column.to_list()))
