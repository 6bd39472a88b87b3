"""A results folder: its manifest, one timeline for each recording, and the tables."""

import copy
import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from fastsax.archive.catalog import Entry
from fastsax.base.errors import InputError
from fastsax.base.formats import check_stamp, digest, from_json, stamp, to_json
from fastsax.base.names import listing, suggestion
from fastsax.base.storage import Location, PathLike
from fastsax.measures.options import ResultOptions
from fastsax.results.tables import read_csv
from fastsax.results.tables.columns import ALL_COLUMNS
from fastsax.results.timeline import Timeline

MANIFEST = "results.json"
TIMELINES = "timelines"
TRIALS = "trials"


class ResultsFolder:
    """An opened folder, for the rest of fastsax. Users get a `Results`."""

    def __init__(self, path: PathLike) -> None:
        self.location = Location.of(path)
        manifest = read_manifest(self.location)
        if manifest is None:
            found = (
                "this is no fastsax results folder" if self.location.exists() else "no such folder"
            )
            raise InputError(f"{self.location}: {found}; make one with `fastsax predict`")
        self.manifest = manifest

    @property
    def path(self) -> str:
        return self.location.url

    def to_dict(self) -> dict[str, Any]:
        """What `fastsax info --json` prints of these results."""
        manifest = self.manifest
        # A sweep's units of work are its trials, and it stores no timelines.
        units = manifest.get("trials", manifest["recordings"])
        if "trials" in manifest:
            present = {f"{TRIALS}/{name}" for name in (self.location / TRIALS).names()}
            finished = [trial for trial, file in units.items() if file in present]
        else:
            finished = finished_recordings(self.location, manifest)
        settled = {*finished, *manifest["failed"]}
        return copy.deepcopy(manifest) | {
            "path": self.path,
            "recordings": list(manifest["recordings"]),
            "finished": finished,
            "pending": [unit for unit in units if unit not in settled],
        }

    def check_complete(self) -> None:
        if not self.manifest["complete"]:
            raise InputError(
                f"{self.path}: the run did not finish; run `fastsax {self.manifest['job']}` again"
            )

    def frame(self, name: str) -> pl.DataFrame:
        self.check_complete()
        if "trials" in self.manifest:
            raise InputError(
                f"{self.path}: holds a sweep; read its CSV files, or the rows that "
                "`fastsax.sweep` returns"
            )
        tables = [each for each in ALL_COLUMNS if f"{each}.csv" in self.manifest["files"]]
        if name not in tables:
            raise InputError(
                f"{self.path}: has no table {name!r}{suggestion(name, tables)}; its tables are "
                + listing(tables)
            )
        return read_csv(self.location / f"{name}.csv", ALL_COLUMNS[name])

    def timeline(self, recording: str) -> Timeline:
        where = self.location, self.manifest
        if recording in self.manifest["recordings"]:
            file = timeline_file(*where, recording)
            if file.exists():
                return Timeline.load(file)
        finished = finished_recordings(*where)
        raise InputError(
            f"{self.path}: has no timeline of {recording!r}"
            f"{suggestion(str(recording), finished)}; it has {listing(finished, 10) or 'none'}"
        )


def read_manifest(folder: Location) -> dict[str, Any] | None:
    content = (folder / MANIFEST).read()
    if content is None:
        return None
    manifest = from_json(content, folder / MANIFEST)
    check_stamp(manifest, "results", folder)
    return manifest


def new_manifest(
    job: str,
    inputs: str,
    model: Mapping[str, Any],
    entries: Sequence[Entry],
    options: ResultOptions | None = None,
) -> dict[str, Any]:
    """`inputs` is a digest of all that decides the timelines, but for recordings and options."""
    chosen = dataclasses.asdict(options) if options else {}
    return stamp("results") | {
        "job": job,
        "complete": False,
        "inputs": digest([inputs, chosen]),
        "options": chosen,
        "model": dict(model),
        "recordings": {entry.id: entry.fingerprint for entry in entries},
        "failed": {},
        "files": [],
    }


def write_manifest(folder: Location, manifest: Mapping[str, Any]) -> None:
    (folder / MANIFEST).write(to_json(manifest))


def timeline_file(folder: Location, manifest: Mapping[str, Any], recording: str) -> Location:
    return folder / TIMELINES / _timeline_name(manifest, recording)


def finished_recordings(folder: Location, manifest: Mapping[str, Any]) -> list[str]:
    present = set((folder / TIMELINES).names())
    return [r for r in manifest["recordings"] if _timeline_name(manifest, r) in present]


def check_destination(folder: Location) -> None:
    """Results go where nothing is, or where results are. Other files are never replaced."""
    occupied = folder.is_file() or any(not name.startswith(".") for name in folder.names())
    if occupied and not (folder / MANIFEST).exists():
        raise InputError(
            f"{folder}: exists and holds no fastsax results; give a new or empty folder"
        )


def continuable(
    folder: Location, manifest: Mapping[str, Any], force: bool
) -> dict[str, Any] | None:
    """The manifest of an earlier run that this one continues, if any. The archive may grow."""
    earlier = None if force else read_manifest(folder)
    if earlier is None:
        return None
    stale = [r for r, was in earlier["recordings"].items() if manifest["recordings"].get(r) != was]
    if earlier["inputs"] != manifest["inputs"]:
        before, now = earlier.get("options", {}), manifest["options"]
        changed = [
            f"{k}={was}, not {now[k]}" for k, was in before.items() if now.get(k, was) != was
        ]
        cause = (
            f"other settings ({'; '.join(changed)})"
            if changed
            else "another model or other settings"
        )
    elif stale:
        cause = f"other data (recording {stale[0]} has changed or is gone)"
    else:
        return earlier
    raise InputError(
        f"{folder}: holds results made from {cause}; pass --force to replace them, or give "
        "another folder"
    )


def is_whole(folder: Location, earlier: dict[str, Any] | None, manifest: dict[str, Any]) -> bool:
    """Whether the earlier run left nothing for this one to write."""
    return (
        earlier is not None
        and earlier["complete"]
        and all(earlier[key] == manifest[key] for key in ("recordings", "failed"))
        and set(manifest["files"]) <= set(folder.names())
    )


def begin(folder: Location, manifest: Mapping[str, Any], *, keep_timelines: bool) -> None:
    """Mark the folder as unfinished, and take away the tables, which would look whole."""
    try:
        earlier = read_manifest(folder) or {}
    except InputError:
        earlier = {}
    # Until they are gone, the manifest has to remember which files are ours.
    ours = set(earlier.get("files", [])) & set(folder.names()) | set(manifest["files"])
    write_manifest(folder, {**manifest, "files": sorted(ours)})
    for name in ours:
        (folder / name).remove()
    if not keep_timelines:
        (folder / TIMELINES).remove()
    for each in (folder, folder / TIMELINES):
        each.remove_partial_files()


def _timeline_name(manifest: Mapping[str, Any], recording: str) -> str:
    # The name carries the inputs, so a straggling worker of an older run cannot mix its work in.
    made_from = digest([manifest["inputs"], manifest["recordings"][recording]])
    return f"{recording}.{made_from[:12]}.npz"
