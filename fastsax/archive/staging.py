"""How an archive changes: out of sight, in a folder that lasts as long as the run."""

import errno
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from fastsax.archive.catalog import Stored, check_archive
from fastsax.archive.checking import missing_files
from fastsax.archive.chunks import METADATA
from fastsax.base.errors import InputError
from fastsax.base.fence import fenced
from fastsax.base.formats import stamp, to_json
from fastsax.base.storage import Location, StoreError

_INCOMING = ".incoming"
_READY = ".ready"


def check_destination(archive: Location) -> None:
    """An archive may be made where nothing is, and an existing one may grow."""
    if (archive / METADATA).exists():
        check_archive(archive)
    elif archive.is_file() or any(not name.startswith(".") for name in archive.names()):
        raise InputError(
            f"{archive}: exists and is no fastsax archive; the last argument names the "
            "archive, so give a new path or an existing archive there"
        )


@dataclass(frozen=True)
class Staging:
    """Only the command makes `folder`, and on disk each change is a rename into or out of it.

    So a task that outlives its run, and has just passed the fence, still changes nothing.
    """

    archive: Location
    folder: Location
    format_version: int

    def new_folder(self) -> Location:
        """Each attempt has its own, so no file has two writers even if a task runs twice."""
        folder = self.folder / uuid.uuid4().hex
        folder.make_folder()
        return folder

    def publish(self, staged: Stored, name: str, *, is_new: bool) -> None:
        """Make a staged recording the archive's `name`."""
        folder = staged.entry.location
        if lost := missing_files(staged):
            raise StoreError(errno.EIO, f"lost what was just written ({lost})", folder.url)
        (folder / METADATA).write_unseen(_group(staged.attributes))
        folder.sync_folder()
        if is_new:
            self._move_in(folder, name)
            return
        # Should this run end just as the old one is gone, the next moves the new one in.
        note = Location(folder.url + _READY)
        note.write_unseen(name.encode())
        self.folder.sync_folder()
        self._move_in(folder, name)
        note.remove()

    def amend(self, stored: Stored) -> None:
        """Store other attributes for a recording that stays as it is."""
        target, content = stored.entry.location / METADATA, _group(stored.attributes)
        if not target.is_local:
            target.write(content)
            return
        file = self.folder / uuid.uuid4().hex
        file.write_unseen(content)
        file.rename(target)

    def remove(self, name: str) -> None:
        target = self.archive / name
        if not target.exists():
            return
        if target.is_local:
            target.rename(taken := self.folder / uuid.uuid4().hex)
            taken.remove()
        else:
            (target / METADATA).remove()
            target.remove()

    def _move_in(self, folder: Location, name: str) -> None:
        target = self.archive / name
        if target.is_local:
            old = self.folder / uuid.uuid4().hex
            with suppress(FileNotFoundError):
                target.rename(old)
            folder.rename(target)
            self.archive.sync_folder()
            old.remove()
            return
        self.remove(name)
        folder.copy_to(target, [file for file in folder.sizes() if file != METADATA])
        folder.copy_to(target, [METADATA])
        folder.remove()

    def clear(self, run: Location) -> None:
        """Remove another run's folder, after moving in what it had ready."""
        run = _out_of_reach(run)
        for note in (name for name in run.names() if name.endswith(_READY)):
            folder, name = run / note.removesuffix(_READY), ((run / note).read() or b"").decode()
            is_gone = name and not (self.archive / name / METADATA).exists()
            if is_gone and (folder / METADATA).exists():
                self._move_in(folder, name)
            (run / note).remove()
        run.remove()


@contextmanager
def open_staging(archive: Location) -> Iterator[Staging]:
    """For the holder of the archive's lock. It makes the archive, and clears what others left."""
    if not (archive / METADATA).exists():
        (archive / METADATA).write(_group(stamp("archive")))
    incoming = archive / _INCOMING
    left = incoming.names()
    staging = Staging(archive, incoming / uuid.uuid4().hex, check_archive(archive))
    incoming.make_folder()
    staging.folder.make_folder()
    try:
        for name in left:
            staging.clear(incoming / name)
        archive.remove_partial_files()
        yield staging
    finally:
        with fenced(()), suppress(OSError):  # The next run clears what cannot be removed now.
            own = _out_of_reach(staging.folder)
            if not any(name.endswith(_READY) for name in own.names()):
                own.remove()
            if archive.is_local:
                os.rmdir(incoming)


def _out_of_reach(run: Location) -> Location:
    """Under another name, the tasks that still work for that run cannot find their folder."""
    if not run.is_local:
        return run
    renamed = Location(os.path.dirname(run.url)) / uuid.uuid4().hex
    run.rename(renamed)
    return renamed


def _group(attributes: dict[str, Any]) -> bytes:
    in_order = dict(sorted(attributes.items()))  # so that the bytes do not tell how it came about
    return to_json({"zarr_format": 3, "node_type": "group", "attributes": in_order})
