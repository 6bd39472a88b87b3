"""The verify job: reads all of an archive or a results folder, and names what is damaged."""

from typing import Any

from fastsax.archive.catalog import listed_ids, read_stored
from fastsax.archive.checking import find_damage, note_suspects
from fastsax.archive.chunks import METADATA
from fastsax.base.errors import InputError, log
from fastsax.base.formats import from_json
from fastsax.base.storage import Location, PathLike
from fastsax.engine.graph import Failure, Graph, waves
from fastsax.engine.progress import progress_bar
from fastsax.engine.runner import Scheduler, open_runner
from fastsax.results.folder import MANIFEST, read_manifest, timeline_file
from fastsax.results.timeline import Timeline


def verify(
    path: PathLike, *, scheduler: Scheduler = None, workers: int | None = None
) -> dict[str, Any]:
    """As JSON values: how many recordings or files were `checked`, and which are `damaged`."""
    location = Location.of(path)
    if (location / METADATA).exists():
        stored, damaged = read_stored(location)
        checks = {each.id: (find_damage, each.entry) for each in stored}
        for name in listed_ids(location):
            if name not in checks and (location / name / "signal").exists():
                damaged.setdefault(name, f"its {METADATA} is missing")
        kind, marker, complete = "archive", METADATA, True
    elif manifest := read_manifest(location):
        checks, damaged = _checks_of_results(location, manifest), {}
        kind, marker, complete = "results", MANIFEST, manifest["complete"]
    else:
        found = "no fastsax archive or results" if location.exists() else "no such folder"
        raise InputError(f"{location}: {found}; give a path that ingest or predict wrote")
    checked = len(checks) + len(damaged)
    with (
        open_runner(scheduler, workers, reads=[location / marker]) as runner,
        progress_bar("Verifying", len(checks)) as advance,
    ):
        for wave in waves(checks, lambda name: 1):
            graph = Graph()
            tasks = [graph.attempt(*checks[name], work=1) for name in wave]
            for name, cause in zip(wave, runner.compute(graph, tasks, advance), strict=True):
                if cause:
                    damaged[name] = cause.cause if isinstance(cause, Failure) else cause
    if kind == "archive":
        _leave_word_for_ingest(location, damaged)
    return {
        "path": location.url,
        "fastsax_format": kind,
        "complete": complete,
        "checked": checked,
        "damaged": damaged,
    }


def _leave_word_for_ingest(archive: Location, damaged: dict[str, str]) -> None:
    try:
        note_suspects(archive, damaged)
    except OSError:
        if damaged:
            log.warning("%s: cannot note the damage there, so ingest will need --force", archive)


def _checks_of_results(folder: Location, manifest: dict[str, Any]) -> dict[str, Any]:
    """Of a run that did not finish, only what it has written so far can be checked."""
    complete, digests = manifest["complete"], manifest.get("digests", {})
    units = manifest.get("trials", manifest["recordings"])
    checks: dict[str, Any] = {}
    for unit in (unit for unit in units if unit not in manifest["failed"]):
        file = (
            folder / units[unit] if "trials" in manifest else timeline_file(folder, manifest, unit)
        )
        checks[file.url.removeprefix(f"{folder}/")] = _check_file, file, None, complete
    for name in manifest["files"] if complete else ():
        checks[name] = _check_file, folder / name, digests.get(name), True
    return checks


def _check_file(file: Location, digest: str | None, is_needed: bool) -> str | None:
    if not file.exists():
        return "is missing" if is_needed else None
    if digest:
        return None if file.digest() == digest else "is not as fastsax wrote it"
    try:
        if file.url.endswith(".npz"):
            Timeline.load(file)
        elif file.url.endswith(".json"):
            from_json(file.read() or b"", file)
    except InputError as error:
        return "is " + str(error).removeprefix(f"{file}: ").partition(";")[0]
    last = b""
    for last in file.blocks() if file.url.endswith(".csv") else (b"\n",):
        if b"\0" in last:
            return "holds zeros in place of text"
    return None if last.endswith(b"\n") else "is cut short"
