"""ActiGraph .gt3x, Axivity .cwa and GENEActiv .bin, which actfast reads whole."""

import re
import struct
import zipfile
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import actfast
import numpy as np

from fastsax._errors import InputError
from fastsax.readers.basics.files import File
from fastsax.readers.basics.notes import Notes
from fastsax.readers.basics.stamps import EPOCH
from fastsax.readers.basics.units import DEG_S, G
from fastsax.readers.labels.painting import Labelling
from fastsax.readers.naming import Found
from fastsax.readers.options import ReadOptions, checked_rate, parse_zone
from fastsax.readers.recording import Reading
from fastsax.readers.sampling.assemble import assemble
from fastsax.readers.sampling.grid import check_gaps
from fastsax.readers.sampling.track import Block, Sensor, Track
from fastsax.readers.tables.containers import library_errors

FORMATS = {".gt3x": ("actigraph", 6.0), ".cwa": ("axivity", 6.0), ".bin": ("geneactiv", 2.5)}
"""The family, and the memory that actfast takes per byte of the (unpacked) file."""
_ROWS = 2**18
_EVENT, _FALLS_ASLEEP, _WAKES = 3, b"\x08", b"\x09"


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
    with file.on_disk() as path, library_errors(file, f"{file.suffix} file"):
        is_gt3x = zipfile.is_zipfile(path)
        if is_gt3x:
            File(path).zipped_files()  # refuses one that unpacks beyond the limit
        data = actfast.read(path, lenient=True)
        sleeps_s = _sleeps(path) if is_gt3x else []
    notes.count("damaged parts, left out", len(data["warnings"]), *data["warnings"][:1])
    series: Any = next((s for s in data["timeseries"].values() if "acceleration" in s), {})
    if not len(series.get("datetime", ())):
        raise InputError(f"{file}: holds no raw acceleration that can be read; export it as CSV")
    facts = {
        key.lower(): value for part in data["metadata"].values() for key, value in part.items()
    }
    keys = ("sample rate", "sample_rate_hz", "measurement frequency")
    written = next((facts[key] for key in keys if key in facts), "")
    rate_hz = checked_rate(re.sub(r"(?i)\s*hz\s*", "", written).replace(",", "."), file)
    offset = facts.get("timezone") or facts.get("time zone") or ""
    zone = parse_zone(re.sub(r"^(?=\d)", "+", offset.strip("\0 ")))

    time_ns = series["datetime"]
    arrays = [series[name] for name in ("acceleration", "gyroscope") if name in series]
    if any(len(array) != len(time_ns) for array in arrays):
        raise InputError(f"{file}: its sensors have different numbers of samples; export it as CSV")
    sensors = [Sensor("acc", unit=G, with_gravity=True), Sensor("gyro", unit=DEG_S)][: len(arrays)]
    blocks = _blocks(time_ns, arrays, 1e6 / rate_hz)
    idle_us: list[tuple[float, float]] = []
    if sleeps_s:
        blocks = _with_sleep(blocks, np.array(sleeps_s) * 1e6, 1e6 / rate_hz, idle_us, file)
    zero = EPOCH.replace(tzinfo=zone)
    track = Track(str(file), sensors, blocks, notes, rate_hz, zero, idle_us=idle_us)
    return (yield from assemble([track], options, labelling))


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


def _sleeps(path: Path) -> list[tuple[int, int]]:
    """When an ActiGraph slept, from the events in its log, which actfast passes over."""
    sleeps, since, second = [], None, 0
    with zipfile.ZipFile(path) as packed, packed.open("log.bin") as log:
        while len(header := log.read(8)) == 8 and header[0] == 0x1E:
            _, kind, second, size = struct.unpack("<BBIH", header)
            payload = log.read(size + 1)[:-1]
            if kind == _EVENT and payload == _FALLS_ASLEEP and since is None:
                since = second
            elif kind == _EVENT and payload == _WAKES and since is not None:
                sleeps.append((since, second))
                since = None
    return sleeps if since is None else [*sleeps, (since, second)]


def _with_sleep(
    blocks: Iterator[Block],
    sleeps_us: np.ndarray,
    step_us: float,
    idle_us: list[tuple[float, float]],
    file: File,
) -> Iterator[Block]:
    """Repeat the last sample wherever the device slept, and add those spans to `idle_us`."""

    def still(last: Block, next_us: float) -> Iterator[Block]:
        since_us = last.time_us[0] + step_us
        # The event comes up to a second after the last sample.
        at = np.searchsorted(sleeps_us[:, 0], since_us + 2e6, "right") - 1
        count = round((min(sleeps_us[at, 1], next_us) - since_us) / step_us) if at >= 0 else 0
        if count > 0:
            idle_us.append((since_us, since_us + count * step_us))
            check_gaps(file, count * step_us, (since_us - first_us) / step_us + count - 2 * rows)
        for start in range(0, count, _ROWS):
            time_us = since_us + np.arange(start, min(start + _ROWS, count)) * step_us
            yield Block(time_us, np.repeat(last.values, len(time_us), axis=1))

    last, rows, first_us = None, 0, 0.0
    for block in blocks:
        first_us, rows = first_us or block.time_us[0], rows + len(block)
        edges = [0, *(np.flatnonzero(block.steps_us > 2 * step_us) + 1), len(block)]
        for start, stop in pairwise(edges):
            if last:
                yield from still(last, block.time_us[start])
            last = Block(block.time_us[stop - 1 : stop], block.values[:, stop - 1 : stop].copy())
            yield block[start:stop]
    if last:
        yield from still(last, np.inf)
