"""Which recordings an archive holds, read from metadata alone."""

import re
import unicodedata
from dataclasses import dataclass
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


def recording_id(name: str) -> str:
    """A name that is safe as one path component on any system, and stays readable."""
    plain = re.sub(r"[/\\ ]+", "_", unicodedata.normalize("NFC", name))
    kept = "".join(c if unicodedata.category(c)[0] in "LMN" or c in "._-" else "_" for c in plain)
    safe = kept.strip("._-").encode()[:_MAX_ID_BYTES].decode(errors="ignore")
    if safe and safe == plain and not _RESERVED_ID.fullmatch(safe):
        return safe
    return f"{safe.replace('.', '_') or 'recording'}-{digest(name)[:8]}"


def check_archive(archive: Location) -> None:
    content = (archive / METADATA).read()
    if content is None:
        found = "this is no fastsax archive" if archive.exists() else "no such archive"
        raise InputError(f"{archive}: {found}; make one with `fastsax ingest SOURCE ARCHIVE`")
    check_stamp(from_json(content, archive / METADATA).get("attributes", {}), "archive", archive)


def read_catalog(archive: Location) -> tuple[list[Entry], dict[str, str]]:
    """The whole recordings in natural order, and the cause for each that cannot be listed."""
    check_archive(archive)
    ids = [name for name in archive.names() if name != METADATA and not name.startswith(".")]
    ids.sort(key=natural_key)
    entries, damaged = [], {}
    documents = archive.read_many([f"{name}/{METADATA}" for name in ids])
    for name, content in zip(ids, documents, strict=True):
        if content is None:
            continue
        try:
            attributes = from_json(content, archive / name)["attributes"]
            entries.append(_entry(archive / name, name, attributes))
        except (KeyError, TypeError, ValueError):
            damaged[name] = f"its {METADATA} is damaged; ingest its source again"
    return entries, damaged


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
        notes=tuple(attributes.get("notes", ())),
        supersedes=tuple(attributes.get("supersedes", ())),
        absorbed=tuple(attributes.get("absorbed", ())),
    )
