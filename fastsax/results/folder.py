"""A results folder: its manifest, one timeline for each recording, and the tables."""

import copy
import dataclasses
import json
from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from fastsax.archive.catalog import Entry
from fastsax.base.errors import InputError, log
from fastsax.base.formats import (
    FORMAT_VERSIONS,
    check_stamp,
    digest,
    from_json,
    from_stored,
    stamp,
    to_json,
)
from fastsax.base.names import listing, suggestion
from fastsax.base.storage import Location, PathLike
from fastsax.measures.options import FORMAT_1_KEYS, ResultOptions
from fastsax.results.tables import read_csv
from fastsax.results.tables.columns import columns_in, table_files
from fastsax.results.timeline import Timeline

MANIFEST = "results.json"
TIMELINES = "timelines"
TRIALS = "trials"
UNKNOWN_ACTIVITY = "unknown"

_WHAT_TABLES_SHOW = ("recordings", "failed", "notes", "unread")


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
            "failed": manifest.get("unread", {}) | manifest["failed"],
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
        columns = columns_in(self.manifest["format_version"], activities_of(self.manifest))
        tables = [each for each in columns if f"{each}.csv" in self.manifest["files"]]
        if name not in tables:
            if f"{name}.csv" in table_files(FORMAT_VERSIONS["results"]):
                raise InputError(
                    f"{self.path}: holds results of format 1, which has no table {name!r}; run "
                    f"`fastsax {self.manifest['job']}` again with --force to add it"
                )
            raise InputError(
                f"{self.path}: has no table {name!r}{suggestion(name, tables)}; its tables are "
                + listing(tables)
            )
        return read_csv(self.location / f"{name}.csv", columns[name])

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
    chosen = json.loads(to_json(dataclasses.asdict(options))) if options else {}
    chosen.pop("results_format", None)
    manifest = stamp("results") | {
        "job": job,
        "complete": False,
        # The options that format 2 added stand apart, so that a folder of format 1 is recognised.
        "inputs": digest([inputs, {key: chosen[key] for key in chosen if key in FORMAT_1_KEYS}]),
        "options": chosen,
        "model": dict(model),
        "recordings": {entry.id: entry.fingerprint for entry in entries},
        "failed": {},
        "files": table_files(FORMAT_VERSIONS["results"]) if options else [],
    }
    if noted := {entry.id: entry.notes for entry in entries if entry.notes}:
        manifest["notes"] = digest(noted)
    return manifest


def options_of(manifest: Mapping[str, Any]) -> ResultOptions:
    stored = manifest["options"] | {"results_format": manifest["format_version"]}
    return from_stored(ResultOptions, stored, Location(MANIFEST))


def activities_of(manifest: Mapping[str, Any]) -> list[str]:
    tells_unknown = manifest.get("options", {}).get("unknown") is not None
    return [*manifest["model"]["activities"], *[UNKNOWN_ACTIVITY] * tells_unknown]


def write_manifest(folder: Location, manifest: Mapping[str, Any]) -> None:
    (folder / MANIFEST).write(to_json(manifest))


def finish(folder: Location, manifest: Mapping[str, Any]) -> None:
    """Mark the folder as whole, with the digests by which `verify` knows its files."""
    digests = {name: (folder / name).digest() for name in manifest["files"]}
    write_manifest(folder, {**manifest, "complete": True, "digests": digests})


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
    folder: Location, manifest: dict[str, Any], force: bool, entries: Sequence[Entry] = ()
) -> dict[str, Any] | None:
    """The manifest of an earlier run that this one continues, if any.

    The archive may grow, and `entries` may have been extended or corrected. If the earlier run
    was of an older format, `manifest` is turned into one of that format.
    """
    earlier = None if force else read_manifest(folder)
    if earlier is None:
        return None
    superseded = {fingerprint for entry in entries for fingerprint in entry.supersedes}
    stale = [
        name
        for name, was in earlier["recordings"].items()
        if manifest["recordings"].get(name) != was and was not in superseded
    ]
    now = manifest["options"]
    defaults = json.loads(to_json(dataclasses.asdict(ResultOptions())))
    before = (defaults if earlier["job"] == manifest["job"] else {}) | earlier.get("options", {})
    changed = [f"{k}={was}, not {now[k]}" for k, was in before.items() if now.get(k, was) != was]
    if changed:
        cause = f"other settings ({'; '.join(changed)})"
    elif earlier["inputs"] != manifest["inputs"]:
        cause = "another model or other settings"
    elif stale:
        cause = f"other data (recording {stale[0]} has changed or is gone)"
    else:
        if earlier["format_version"] < manifest["format_version"]:
            _keep_format_1(folder, manifest, earlier)
        return earlier
    raise InputError(
        f"{folder}: holds results made from {cause}; pass --force to replace them, or give "
        "another folder"
    )


def _keep_format_1(folder: Location, manifest: dict[str, Any], earlier: Mapping[str, Any]) -> None:
    added = set(table_files(manifest["format_version"])) - set(table_files(1))
    if added & set(manifest["files"]):
        log.warning(
            "%s: holds results of format 1, and goes on under its old rules and tables. --force "
            "makes them afresh with the new ones: %s",
            *(folder, listing(sorted(added))),
        )
    manifest["files"] = [name for name in manifest["files"] if name not in added]
    manifest |= {"format_version": 1, "options": earlier.get("options", {})}
    manifest.pop("notes", None)


def is_whole(folder: Location, earlier: dict[str, Any] | None, manifest: dict[str, Any]) -> bool:
    """Whether the earlier run left nothing for this one to write."""
    return (
        earlier is not None
        and earlier["complete"]
        and all(earlier.get(key) == manifest.get(key) for key in _WHAT_TABLES_SHOW)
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
    for name, was in earlier.get("recordings", {}).items() if keep_timelines else ():
        if manifest["recordings"].get(name) != was:
            timeline_file(folder, earlier, name).remove()
    for each in (folder, folder / TIMELINES):
        each.remove_partial_files()


def _timeline_name(manifest: Mapping[str, Any], recording: str) -> str:
    # The name carries the inputs, so a straggling worker of an older run cannot mix its work in.
    options = [manifest["options"]] if manifest["format_version"] > 1 else []
    made_from = digest([manifest["inputs"], manifest["recordings"][recording], *options])
    return f"{recording}.{made_from[:12]}.npz"
