"""Which recordings an archive holds, read from metadata alone."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from fastsax.archive.chunks import METADATA
from fastsax.base.errors import InputError
from fastsax.base.formats import check_stamp, digest, from_json
from fastsax.base.names import natural_key
from fastsax.base.storage import Location

_MAX_ID_BYTES = 120
_RESERVED_ID = re.compile(r"(?i)zarr\.json|(con|prn|aux|nul|com\d|lpt\d)(\..*)?")


@dataclass(frozen=True)
class Entry:
    """One whole recording. Small, so that it can travel to a worker."""

    location: Location
    id: str
    subject: str
    rate_hz: float
    samples: int
    channels: tuple[str, ...]
    activities: tuple[str, ...]
    activity_samples: tuple[int, ...]
    gravity_included: bool
    start_time: str | None
    time_zone: str | None
    chunk_samples: int
    filled_ranges: int
    source: str
    conversions: tuple[str, ...]
    fingerprint: str
    source_stamp: str
    shard_chunks: int = 0
    """How many chunks share a file; 0 in format 1, where each has its own."""
    notes: tuple[str, ...] = ()
    """What was lost or left out: a sentence each, with where, how long and why."""
    supersedes: tuple[str, ...] = ()
    """The fingerprints that it had before it was extended or corrected, and those it absorbed."""
    absorbed: tuple[str, ...] = ()
    """The ids of recordings that are gone, because they became part of this one."""

    @property
    def duration_s(self) -> float:
        return self.samples / self.rate_hz

    @property
    def labelled_samples(self) -> dict[str, int]:
        counts = zip(self.activities, self.activity_samples, strict=True)
        return {activity: count for activity, count in counts if count}


@dataclass(frozen=True)
class Origin:
    """What a recording, or one piece of a joined recording, was read from."""

    id: str
    source_id: str
    """The id of the first recording that its source gave."""
    source_recordings: int
    source: str
    source_stamp: str
    source_fingerprint: str
    reading: int
    """The version of the readers that made it, or that found it right."""
    content: str | None
    """A digest of all that was read; 0.1.0 kept none."""
    fingerprint: str
    start_time: str | None
    first_sample: int
    samples: int
    notes: Sequence[str]


@dataclass(frozen=True)
class Stored:
    """A recording with all that `ingest` has to know of it."""

    entry: Entry
    attributes: dict[str, Any]
    origins: tuple[Origin, ...]

    @classmethod
    def of(cls, location: Location, name: str, attributes: dict[str, Any]) -> "Stored":
        entry = _entry(location, name, attributes)
        whole = {"id": name, "source_id": name, "source_recordings": 1, "first_sample": 0}
        whole |= {"source_fingerprint": entry.fingerprint, "reading": 1, "content": None}
        pieces = attributes.get("pieces") or [whole | {"notes": ()} | attributes]
        origins = (Origin(*(piece[field.name] for field in fields(Origin))) for piece in pieces)
        return cls(entry, attributes, tuple(origins))

    @property
    def id(self) -> str:
        return self.entry.id

    @property
    def is_joined(self) -> bool:
        return "pieces" in self.attributes

    def having(self, **attributes: Any) -> "Stored":
        return Stored.of(self.entry.location, self.id, self.attributes | attributes)


def recording_id(name: str) -> str:
    """A name that is safe as one path component on any system, and stays readable."""
    plain = re.sub(r"[/\\ ]+", "_", unicodedata.normalize("NFC", name))
    kept = "".join(c if unicodedata.category(c)[0] in "LMN" or c in "._-" else "_" for c in plain)
    safe = kept.strip("._-").encode()[:_MAX_ID_BYTES].decode(errors="ignore")
    if safe and safe == plain and not _RESERVED_ID.fullmatch(safe):
        return safe
    return f"{safe.replace('.', '_') or 'recording'}-{digest(name)[:8]}"


def check_archive(archive: Location) -> int:
    """The archive's format version."""
    content = (archive / METADATA).read()
    if content is None:
        found = "this is no fastsax archive" if archive.exists() else "no such archive"
        raise InputError(f"{archive}: {found}; make one with `fastsax ingest SOURCE ARCHIVE`")
    header = from_json(content, archive / METADATA).get("attributes", {})
    check_stamp(header, "archive", archive)
    return header["format_version"]


def read_catalog(archive: Location) -> tuple[list[Entry], dict[str, str]]:
    """The whole recordings in natural order, and the cause for each that cannot be listed."""
    stored, damaged = read_stored(archive)
    gone = absorbed_among(stored)
    return [each.entry for each in stored if each.id not in gone], damaged


def listed_ids(archive: Location) -> list[str]:
    names = (name for name in archive.names() if name != METADATA and not name.startswith("."))
    return sorted(names, key=natural_key)


def read_stored(
    archive: Location, ids: Sequence[str] | None = None
) -> tuple[list[Stored], dict[str, str]]:
    """Like `read_catalog`, with all attributes. Of `ids`, those that do not exist are left out."""
    if ids is None:
        check_archive(archive)
        ids = listed_ids(archive)
    stored, damaged = [], {}
    documents = archive.read_many([f"{name}/{METADATA}" for name in ids])
    for name, content in zip(ids, documents, strict=True):
        if content is None:
            continue
        try:
            attributes = from_json(content, archive / name)["attributes"]
            stored.append(Stored.of(archive / name, name, attributes))
        except (KeyError, TypeError, ValueError):
            damaged[name] = f"its {METADATA} is damaged; ingest its source again"
    return stored, damaged


def absorbed_among(stored: Sequence[Stored]) -> set[str]:
    """The ids of those that a run had joined to another, but not yet removed, when it ended."""
    gone = {pair for each in stored for pair in each.attributes.get("absorbed", {}).items()}
    return {each.id for each in stored if (each.id, each.entry.fingerprint) in gone}


def _entry(location: Location, name: str, attributes: dict[str, Any]) -> Entry:
    return Entry(
        location=location,
        id=name,
        subject=str(attributes["subject"]),
        rate_hz=float(attributes["rate_hz"]),
        samples=int(attributes["samples"]),
        channels=tuple(attributes["channels"]),
        activities=tuple(attributes["activities"]),
        activity_samples=tuple(attributes["activity_samples"]),
        gravity_included=bool(attributes["gravity_included"]),
        start_time=attributes["start_time"],
        time_zone=attributes["time_zone"],
        chunk_samples=int(attributes["chunk_samples"]),
        filled_ranges=int(attributes.get("filled_ranges", 0)),
        source=attributes["source"],
        conversions=tuple(attributes["conversions"]),
        fingerprint=attributes["fingerprint"],
        source_stamp=attributes["source_stamp"],
        shard_chunks=int(attributes.get("shard_chunks", 0)),
        notes=tuple(attributes.get("notes", ())),
        supersedes=tuple(attributes.get("supersedes", ())),
        absorbed=tuple(attributes.get("absorbed", ())),
    )
