"""ActiGraph .gt3x, Axivity .cwa and GENEActiv .bin, which actfast reads whole."""

import re
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import actfast
import numpy as np

from fastsax.base.errors import InputError
from fastsax.base.recording import Reading
from fastsax.base.zones import parse_zone
from fastsax.readers.devices.actigraph_log import ActigraphLog, with_sleep
from fastsax.readers.devices.geneactiv_header import as_actfast_expects
from fastsax.readers.files import File
from fastsax.readers.naming import Found
from fastsax.readers.notes import Notes
from fastsax.readers.options import ReadOptions, checked_rate
from fastsax.readers.spellings.stamps import EPOCH
from fastsax.readers.spellings.units import DEG_S, G
from fastsax.readers.step1_cells.containers import library_errors
from fastsax.readers.step3_grid.assemble import assemble
from fastsax.readers.step3_grid.stream import Block, Sensor, Stream
from fastsax.readers.step4_labels.painting import Labelling

FORMATS = {".gt3x": ("actigraph", 9.5), ".cwa": ("axivity", 10.0), ".bin": ("geneactiv", 4.2)}
"""The family, and the memory that actfast takes per byte of the (unpacked) file."""
_ROWS = 2**18


def find(files: list[File], options: ReadOptions) -> Iterator[Found]:
    for file in files:
        if file.suffix in FORMATS:
            family, per_byte = FORMATS[file.suffix]
            read = partial(_read, file, options)
            yield Found(family, [file], file.parts, read, memory_bytes=int(per_byte * _size(file)))


def _size(file: File) -> int:
    try:
        inside = file.zipped_files() if file.suffix == ".gt3x" and not file.members else [file]
        return sum(member.unpacked_bytes() for member in inside)
    except InputError:
        return 0  # reading it will say what is wrong


def _read(file: File, options: ReadOptions, labelling: Labelling) -> Reading:
    notes = Notes()
    with file.on_disk() as path:
        with library_errors(file, f"{file.suffix} file"):
            log = ActigraphLog(path, file, notes) if zipfile.is_zipfile(path) else None
            arrays: list[np.ndarray] = []
            if log and not log.suits_actfast:
                facts = log.facts
            else:
                facts, time_ns, arrays = _load(path, file, notes)
        keys = ("sample rate", "sample_rate_hz", "measurement frequency")
        written = next((facts[key] for key in keys if key in facts), "")
        rate_hz = checked_rate(re.sub(r"(?i)\s*hz\s*", "", written).replace(",", "."), file)
        offset = facts.get("timezone") or facts.get("time zone") or ""
        zero = EPOCH.replace(tzinfo=parse_zone(re.sub(r"^(?=\d)", "+", offset.strip("\0 "))))

        sensors = [Sensor("acc", unit=G, with_gravity=True)]
        sensors += [Sensor("gyro", unit=DEG_S) for _ in arrays[1:]]
        step_us = 1e6 / rate_hz
        blocks = log.blocks(rate_hz) if log and not arrays else _blocks(time_ns, arrays, step_us)
        idle_us: list[tuple[float, float]] = []
        if log and log.sleeps_s:
            blocks = with_sleep(blocks, np.array(log.sleeps_s) * 1e6, step_us, idle_us, file)
        stream = Stream(str(file), sensors, blocks, notes, rate_hz, zero, idle_us=idle_us)
        return (yield from assemble([stream], options, labelling))


def _load(path: Path, file: File, notes: Notes) -> tuple[dict[str, str], Any, list[np.ndarray]]:
    """The metadata, the times in nanoseconds, and the acceleration and perhaps the rotation."""
    with as_actfast_expects(path, file) as readable:
        data = actfast.read(readable, lenient=True)
    notes.count("damaged parts, left out", len(data["warnings"]), *data["warnings"][:1])
    series: Any = next((s for s in data["timeseries"].values() if "acceleration" in s), {})
    if not len(series.get("datetime", ())):
        raise InputError(f"{file}: holds no raw acceleration that can be read; export it as CSV")
    arrays = [series[name] for name in ("acceleration", "gyroscope") if name in series]
    if any(len(array) != len(series["datetime"]) for array in arrays):
        raise InputError(f"{file}: its sensors have different numbers of samples; export it as CSV")
    parts = data["metadata"].values()
    return {k.lower(): v for part in parts for k, v in part.items()}, series["datetime"], arrays


def _blocks(time_ns: np.ndarray, arrays: list[np.ndarray], step_us: float) -> Iterator[Block]:
    """actfast spaces a page's samples at the nominal rate; spread them up to the next page."""
    start = 0
    while start < len(time_ns):
        time_us = (time_ns[start : start + _ROWS] // 1000).astype(float)
        pages = np.append(0, np.flatnonzero(np.abs(np.diff(time_us) - step_us) > 2) + 1)
        rows = np.diff(pages, append=len(time_us))
        surplus_us = np.append(np.diff(time_us[pages]) - rows[:-1] * step_us, 0)
        drifted = np.abs(surplus_us) < 0.08 * np.minimum(rows, 300) * step_us
        within = np.arange(len(time_us)) - np.repeat(pages, rows)
        time_us += within * np.repeat(np.where(drifted, surplus_us / rows, 0), rows)
        stop = pages[-1] if start + _ROWS < len(time_ns) and pages[-1] else len(time_us)
        yield Block(time_us[:stop], np.vstack([array[start : start + stop].T for array in arrays]))
        start += stop
