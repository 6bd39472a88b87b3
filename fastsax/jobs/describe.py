"""What an archive, a model or a results folder holds, as JSON values."""

from collections import defaultdict
from typing import Any

from fastsax.archive.catalog import METADATA, read_catalog
from fastsax.base.errors import InputError
from fastsax.base.formats import from_json
from fastsax.base.names import natural_key
from fastsax.base.storage import Location, PathLike

_RECORDING_KEYS = (
    *("id", "subject", "rate_hz", "samples", "duration_s", "channels", "activities"),
    *("gravity_included", "start_time", "time_zone", "source", "conversions"),
)


def describe(path: PathLike) -> dict[str, Any]:
    location = Location.of(path)
    if (location / METADATA).exists():
        return _describe_archive(location)
    if location.is_file():
        from fastsax.methods.model import load_model

        return load_model(path).to_dict() | {"path": location.url}
    from fastsax.results.folder import MANIFEST
    from fastsax.results.public import Results

    if (location / MANIFEST).exists():
        return Results(path).to_dict()
    found = (
        "no fastsax archive, model or results" if location.exists() else "no such file or folder"
    )
    raise InputError(f"{location}: {found}; give a path that ingest, train or predict wrote")


def _describe_archive(location: Location) -> dict[str, Any]:
    entries, failed = read_catalog(location)
    labelled_s: dict[str, float] = defaultdict(float)
    for entry in entries:
        for activity, samples in entry.labelled_samples.items():
            labelled_s[activity] += samples / entry.rate_hz
    root = from_json((location / METADATA).read() or b"", location)
    return root["attributes"] | {
        "path": location.url,
        "recordings": [{key: getattr(entry, key) for key in _RECORDING_KEYS} for entry in entries],
        "subjects": sorted({entry.subject for entry in entries}, key=natural_key),
        "duration_s": sum(entry.duration_s for entry in entries),
        "labelled_s": {name: labelled_s[name] for name in sorted(labelled_s, key=natural_key)},
        "failed": failed,
    }
