"""Empatica EmbracePlus: an Avro file for each half hour."""

import io
import json
import zlib
from collections.abc import Iterator
from datetime import UTC, timedelta, timezone
from functools import partial
from typing import Any

import numpy as np

from fastsax.base.errors import InputError
from fastsax.base.recording import Reading
from fastsax.readers import limits
from fastsax.readers.files import File, library_errors
from fastsax.readers.naming import Found, Skipped
from fastsax.readers.notes import Notes
from fastsax.readers.options import ReadOptions, checked_rate
from fastsax.readers.spellings.stamps import EPOCH
from fastsax.readers.spellings.units import DEG_S, RAD_S, G
from fastsax.readers.step1_cells.table import NoTableError
from fastsax.readers.step3_grid.assemble import assemble
from fastsax.readers.step3_grid.pace import USUAL_HZ
from fastsax.readers.step3_grid.stream import Block, Sensor, Stream
from fastsax.readers.step4_labels.painting import Labelling

SUFFIX = ".avro"
_MAGIC = b"Obj\x01"
_SYNC_BYTES = 16
_ACCELEROMETER = Sensor("acc", unit=G, with_gravity=True)
_BEFORE_THE_SAMPLES = ("rawData", "accelerometer", "samplingFrequency")


def find(files: list[File], options: ReadOptions) -> Iterator[Found | Skipped]:
    for file in (file for file in files if file.suffix == SUFFIX):
        try:
            with library_errors(file, "EmbracePlus file"):
                session = next(_sessions(file, up_to=_BEFORE_THE_SAMPLES))
                if not session["rawData"]["accelerometer"]["samplingFrequency"]:
                    raise NoTableError(f"{file}: the device recorded no acceleration in it")
                wearer = session.get("enrollment", {}).get("participantID") or session.get(
                    "deviceSn"
                )
        except InputError as error:
            yield Skipped([file], error)
            continue
        read = partial(_read, file, options)
        yield Found(
            "embraceplus", [file], file.parts, read, subject=wearer or "", always_split=True
        )


def _read(file: File, options: ReadOptions, labelling: Labelling) -> Reading:
    notes = Notes()
    streams: list[Stream] = []
    with library_errors(file, "EmbracePlus file"):
        sessions = list(_sessions(file))
        zone = timezone(timedelta(seconds=sessions[0].get("timezone", 0)))
        zero = EPOCH.replace(tzinfo=UTC).astimezone(zone)
        for name in ("accelerometer", "gyroscope"):
            parts = [p for s in sessions if (p := s["rawData"].get(name)) and p["x"]]
            if not parts and not streams:
                raise InputError(f"{file}: the device recorded no acceleration in it")
            if parts:
                # The schema says rad/s, but no gyroscope has a range of hundreds of those.
                turning = DEG_S if _per_count(parts[0]["imuParams"]) * 2**15 > 40 else RAD_S
                sensor = Sensor("gyro", unit=turning) if streams else _ACCELEROMETER
                blocks = iter([_block(file, part) for part in parts])
                rate_hz = _nominal_hz(parts[0]["samplingFrequency"])
                streams.append(Stream(str(file), [sensor], blocks, notes, rate_hz, zero))
    return (yield from assemble(streams, options, labelling))


def _nominal_hz(measured_hz: float) -> float | None:
    """Each file gives its own measured rate, and they have to share one to be joined."""
    return next((float(hz) for hz in USUAL_HZ if abs(measured_hz / hz - 1) < 0.012), None)


def _block(file: File, sensor: dict[str, Any]) -> Block:
    counts = np.array([sensor[axis] for axis in "xyz"], np.float32)
    step_us = 1e6 / checked_rate(sensor["samplingFrequency"], file)
    time_us = sensor["timestampStart"] + np.rint(np.arange(counts.shape[1]) * step_us)
    return Block(time_us, counts * np.float32(_per_count(sensor["imuParams"])))


def _per_count(scale: dict[str, float]) -> float:
    """From schema 6.5 on, the file gives the factor itself."""
    return scale.get("conversionFactor") or (scale["physicalMax"] - scale["physicalMin"]) / (
        scale["digitalMax"] - scale["digitalMin"]
    )


def _sessions(file: File, up_to: tuple[str, ...] = ()) -> Iterator[dict[str, Any]]:
    """The blocks are unpacked here, since fastavro would do so without any limit."""
    if not next(file.chunks(len(_MAGIC)), b"").startswith(_MAGIC):
        raise NoTableError(f"{file}: no Avro file")
    import fastavro

    data = file.whole()
    stream = io.BytesIO(data)
    stream.seek(len(_MAGIC))
    value: Any = partial(fastavro.schemaless_reader, stream)
    header = value({"type": "map", "values": "bytes"})
    schema, codec = json.loads(header["avro.schema"]), header.get("avro.codec", b"null")
    if not str(schema).count("empatica") or not _takes_bytes(schema, set()):
        raise NoTableError(f"{file}: Avro, but not of an EmbracePlus; export recordings as CSV")
    if codec not in (b"null", b"deflate"):
        raise ValueError(f"packed as {codec.decode()}")
    schema, room = fastavro.parse_schema(_cut(schema, up_to)), limits.AVRO_BYTES
    while stream.seek(_SYNC_BYTES, io.SEEK_CUR) < len(data):
        count, block = value("long"), value("bytes")
        if codec == b"deflate":
            block = zlib.decompressobj(-15).decompress(block, room + 1)
        if (room := room - len(block)) < 0:
            raise InputError(
                f"{file}: over {limits.AVRO_BYTES >> 20} MiB unpacked, far more than the device "
                "writes to one file; download it again"
            )
        records = io.BytesIO(block)
        for _ in range(count):
            yield fastavro.schemaless_reader(records, schema)  # type: ignore[misc]


def _cut(record: Any, up_to: tuple[str, ...]) -> Any:
    """The schema of a record's beginning, up to a field."""
    if not up_to:
        return record
    at = [field["name"] for field in record["fields"]].index(up_to[0])
    last = {"name": up_to[0], "type": _cut(record["fields"][at]["type"], up_to[1:])}
    return {"type": "record", "name": record["name"], "fields": [*record["fields"][:at], last]}


def _takes_bytes(schema: Any, within: set[str]) -> bool:
    """Whether each value takes a byte or more, so that a short block cannot hold endless ones."""
    if isinstance(schema, list):
        return all(branch == "null" or _takes_bytes(branch, within) for branch in schema)
    if isinstance(schema, str):
        return schema not in ("null", "fixed", "error") and schema.split(".")[-1] not in within
    if schema["type"] == "record":
        within = within | {schema["name"].split(".")[-1]}
        return bool(schema["fields"]) and all(
            _takes_bytes(field["type"], within) for field in schema["fields"]
        )
    inner = {"array": "items", "map": "values"}.get(str(schema["type"]), "type")
    return _takes_bytes(schema[inner], within)
