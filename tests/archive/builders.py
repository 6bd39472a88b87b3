"""Recordings and archives for the tests of the archive and of ingest."""

import json
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

import fastsax
from fastsax.archive.catalog import read_catalog
from fastsax.archive.reading import RecordingReader
from fastsax.base.storage import Location
from tests.helpers import array_source

START = datetime(2024, 5, 14, 23, 59)
_SINCE_FORMAT_1 = (
    *("notes", "shard_chunks", "stored_bytes", "content", "reading", "supersedes"),
    *("source_id", "source_fingerprint", "source_recordings"),
)


def noise(samples, seed=0):
    return np.random.default_rng(seed).normal(size=(3, samples)).astype(np.float32)


def piece(name, start_s, signal, label=None, subject="ann", **header):
    start_time = (START + timedelta(seconds=start_s)).isoformat()
    return array_source(name, signal, label, subject=subject, start_time=start_time, **header)


def read_as(source, other):
    """The same bytes and flags as `source`, of which the reader makes what `other` holds."""
    return replace(source, read=other.read)


def entries(archive):
    return {entry.id: entry for entry in read_catalog(Location.of(archive))[0]}


def signal_of(entry):
    return RecordingReader(entry).signal(entry.channels, 0, entry.samples)


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def first_release(sources, archive, **keywords):
    """An archive with the layout and attributes of 0.1.0."""
    archive.mkdir()
    header = {"fastsax_format": "archive", "format_version": 1, "fastsax_version": "0.1.0"}
    root = {"zarr_format": 3, "node_type": "group", "attributes": header}
    (archive / "zarr.json").write_text(json.dumps(root))
    fastsax.ingest(sources, archive, **keywords)
    for file in archive.glob("*/zarr.json"):
        group = json.loads(file.read_text())
        for key in _SINCE_FORMAT_1:
            del group["attributes"][key]
        file.write_text(json.dumps(group))
    return archive
