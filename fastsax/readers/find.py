"""From what a user names to the recordings in it."""

import glob
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from fastsax.base.errors import InputError, log
from fastsax.base.recording import Source
from fastsax.readers import in_memory, other_formats
from fastsax.readers.containers import opening
from fastsax.readers.devices import binary, edge_impulse, embraceplus, exports
from fastsax.readers.files import File
from fastsax.readers.layouts import dsads, hapt, motionsense, realdisp, realworld, wisdm
from fastsax.readers.naming import Found, Skipped, as_sources
from fastsax.readers.options import LAYOUTS, ReadOptions
from fastsax.readers.step1_cells.table import NoTableError, UnclearTableError
from fastsax.readers.step3_grid.evidence import Kin
from fastsax.readers.step4_labels.label_file import LabelFile

Reader = Callable[[list[File], ReadOptions], Iterable[Found | Skipped]]
"""Picks its recordings out of the files that the readers before it have left."""

READERS: dict[str, Reader] = {
    "hapt": hapt.find,
    "motionsense": motionsense.find,
    "dsads": dsads.find,
    "wisdm": wisdm.find,
    "realworld": realworld.find,
    "realdisp": realdisp.find,
    "binary": binary.find,
    "embraceplus": embraceplus.find,
    "exports": exports.find,
}
_SUFFIXES = (*opening.SUFFIXES, *binary.FORMATS, embraceplus.SUFFIX, ".zip")
_PAPERWORK = re.compile(r"(?i)readme|licen[cs]e|info|notes?|changelog|requirements")


@dataclass(frozen=True)
class Survey:
    """Each file is in one of these, or is a known companion of a recording."""

    sources: list[Source]
    failed: dict[str, str]
    """The cause for each input that cannot be used."""
    ignored: dict[str, str]
    """For each file that is no recording, what it is."""


def survey(sources: Any, options: ReadOptions) -> Survey:
    """The recordings in `sources`, and what else is there.

    `sources` is a path, a glob, an array, a data frame or a `Source`; a list of those; or a
    mapping from recording names to arrays and data frames.
    """
    labels = LabelFile(options) if options.labels else None
    search = _Search(options, labels.file if labels else None)
    ready = []
    for name, given in _inputs(sources):
        if isinstance(given, Source):
            ready.append(given)
        else:
            search.add(name, given)
    search.run_readers()
    found, unmatched = as_sources(_with_kin(search.found), options, labels)
    if labels:
        labels.warn_of_doubts(len(found))
    published = next((recording.reader for recording, _ in search.found if recording.name), None)
    if published and (options.subject or options.pattern or labels or options.deciding_samples()):
        log.warning("the %s layout has its own rate, units, subjects and labels", published)
    return Survey(ready + found, dict(search.unusable + unmatched), search.ignored)


def _with_kin(found: list[tuple[Found, int]]) -> list[tuple[Found, int]]:
    """Recordings of one device, under the folder that was named, share their evidence."""
    groups: dict[object, list[int]] = defaultdict(list)
    for index, (recording, hidden) in enumerate(found):
        if recording.device:
            groups[recording.files[0].parts[:hidden], recording.device].append(index)
    shared = list(found)
    for group in (group for group in groups.values() if len(group) > 1):
        kin = Kin.among([found[index][0].clues for index in group])
        for index in group:
            recording, hidden = found[index]
            shared[index] = replace(recording, read=partial(recording.read, kin=kin)), hidden
    return shared


def _inputs(sources: Any) -> Iterator[tuple[str | None, Any]]:
    if isinstance(sources, Mapping):
        return ((str(name), value) for name, value in sources.items())
    one = isinstance(sources, str | os.PathLike) or in_memory.is_table(sources)
    return (
        (None, given)
        for given in ([sources] if one or not isinstance(sources, Iterable) else sources)
    )


class _Search:
    def __init__(self, options: ReadOptions, label_file: File | None) -> None:
        self.found: list[tuple[Found, int]] = []
        self.unusable: list[tuple[str, str]] = []
        self.ignored: dict[str, str] = {}
        self._options, self._label_file = options, label_file
        self._hidden: dict[File, int] = {}
        """How many leading parts of its path a file's name leaves out."""
        self._inputs: dict[str, list[File]] = {}
        self._named: set[File] = set()
        self._open_folders: set[str] = set()

    def add(self, name: str | None, given: Any) -> None:
        if in_memory.is_table(given):
            try:
                self.found += [(found, 0) for found in in_memory.find(given, name, self._options)]
            except InputError as error:
                self._refuse(name or "the data", error)
            return
        if name is not None or not isinstance(given, str | os.PathLike):
            raise InputError(
                f"cannot ingest a {type(given).__name__} here; give paths, arrays or data frames, "
                "or a mapping from names to arrays or data frames"
            )
        text = os.path.expanduser(given)
        paths = [text] if os.path.lexists(text) else sorted(glob.glob(text, recursive=True))
        if not paths:
            self._refuse(text, f"{text}: no such file or folder")
        fixed = text if paths == [text] else os.path.dirname(re.split(r"[*?\[]", text)[0])
        hidden = len(Path(os.path.abspath(fixed)).parts)
        refused = len(self.unusable)
        files: list[File] = []
        for path in (Path(os.path.abspath(path)) for path in paths):
            if paths == [text] and not path.is_dir():
                self._named.add(File(path))
            files += self._files_in(path)
        in_one_file = bool(paths) and paths == [text] and not os.path.isdir(text)
        for file in files:
            self._hidden.setdefault(file, hidden - in_one_file)
        if paths and (files or len(self.unusable) == refused):
            self._inputs[text] = files

    def run_readers(self) -> None:
        files = sorted(self._hidden, key=_natural_order)
        used: set[File] = set()
        excused: set[File] = set()
        failures: dict[File, InputError] = {}
        layout_folders: set[tuple[str, ...]] = set()
        for name, reader in READERS.items():
            if self._options.layout not in ("auto", name):
                continue
            own = []
            for result in reader([file for file in files if file not in used], self._options):
                used.update(result.files)
                if isinstance(result, Found):
                    own.append(result)
                    self.found.append((result, self._hidden.get(result.files[0], 0)))
                elif result.cause:
                    failures[result.files[0]] = result.cause
                else:
                    excused.update(result.files)
            if own and name in LAYOUTS:
                common = os.path.commonpath([os.path.join(*found.files[0].folder) for found in own])
                layout_folders.add(Path(common).parts[:-1])
        reported = {file for found, _ in self.found for file in found.files}
        for file, cause in failures.items():
            if isinstance(cause, NoTableError) and file not in self._named:
                if file in excused or file in reported:
                    continue
                in_layout = any(file.parts[: len(top)] == top for top in layout_folders)
                doubtful = isinstance(cause, UnclearTableError)
                if not doubtful or in_layout or _PAPERWORK.fullmatch(file.stem):
                    self.ignored[str(file)] = str(cause).removeprefix(f"{file}: ")
                    continue
            self._refuse(str(file), cause)
            reported.add(file)
        wanted = "" if self._options.layout == "auto" else f" in the {self._options.layout} layout"
        self.ignored |= {str(file): f"no recording{wanted}" for file in files if file not in used}
        for text, own_files in self._inputs.items():
            if not any(file in reported or file in excused for file in own_files):
                self._refuse(
                    text, f"{text}: no recording{wanted}; docs/formats.md lists the formats"
                )

    def _refuse(self, name: str, cause: object) -> None:
        self.unusable.append((name, str(cause)))

    def _files_in(self, path: Path) -> Iterator[File]:
        if not path.is_dir():
            yield from self._unpacked(File(path))
            return
        real = os.path.realpath(path)  # some drives give every folder the same inode number
        if real in self._open_folders:  # a link that leads in a circle
            return
        self._open_folders.add(real)
        try:
            names = os.listdir(path)
        except OSError as error:
            self._refuse(str(path), f"{path}: {error.strerror}")
            names = []
        if not _is_our_output(path, names):
            for name in sorted(name for name in names if not _is_litter(name)):
                yield from self._files_in(path / name)
        self._open_folders.remove(real)

    def _unpacked(self, file: File) -> Iterator[File]:
        if file == self._label_file:
            return
        known = file.suffix in _SUFFIXES or file.name == edge_impulse.LABEL_FILE
        cause = None if known else other_formats.why_not_read(file)
        if not known and file not in self._named:
            self.ignored[str(file)] = cause or other_formats.UNKNOWN
            return
        try:
            if cause:
                raise InputError(f"{file}: {cause}")
            if not file.path.is_file():
                raise InputError(f"{file}: not a regular file; save its content to one first")
            if file.suffix == ".zip":
                for member in file.zipped_files():
                    if not any(map(_is_litter, member.parts[len(file.parts) :])):
                        yield from self._unpacked(member)
            else:
                yield from opening.tables_in(file, self._options.encoding)
        except InputError as error:
            if isinstance(error, NoTableError) and file not in self._named:
                self.ignored[str(file)] = str(error).removeprefix(f"{file}: ")
            else:
                self._refuse(str(file), error)


def _is_our_output(folder: Path, names: list[str]) -> bool:
    """An archive or its results may lie among the sources."""
    with suppress(InputError):
        if "results.json" in names:
            return b'"fastsax_format"' in next(File(folder / "results.json").chunks(2**16), b"")
    return "zarr.json" in names


def _is_litter(name: str) -> bool:
    return name not in (".", "..") and name.startswith((".", "~$", "__MACOSX"))


def _natural_order(file: File) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(20), "/".join(file.parts))
