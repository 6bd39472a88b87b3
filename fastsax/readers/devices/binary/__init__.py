"""ActiGraph .gt3x, Axivity .cwa and GENEActiv .bin files, decoded as streams."""

import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial

from fastsax.base.errors import InputError
from fastsax.base.recording import Reading
from fastsax.readers.devices.binary import actigraph, axivity, geneactiv
from fastsax.readers.devices.binary.pages import Decoding
from fastsax.readers.files import File
from fastsax.readers.naming import Found, Skipped
from fastsax.readers.options import ReadOptions
from fastsax.readers.step1_cells.table import NoTableError
from fastsax.readers.step3_grid.assemble import assemble
from fastsax.readers.step3_grid.stream import Stream
from fastsax.readers.step4_labels.painting import Labelling

Opener = Callable[[Decoding], Stream]

FORMATS: dict[str, tuple[str, bytes, Opener]] = {
    ".gt3x": ("actigraph", rb"\APK\x03\x04", actigraph.open_stream),
    ".cwa": ("axivity", rb"\AMD..|\A(?:.{512})+?AX\xfc\x01", axivity.open_stream),
    ".bin": ("geneactiv", rb"Device Identity|Page Time:", geneactiv.open_stream),
}
"""The family, what its first bytes hold, and its reader."""
_HEAD_BYTES = 2**14


def find(files: list[File], options: ReadOptions) -> Iterator[Found | Skipped]:
    for file in (file for file in files if file.suffix in FORMATS):
        try:
            if file.suffix == ".bin":  # which all sorts of files are called
                _check_bin(file)
        except InputError as error:
            yield Skipped([file], error)
        else:
            yield Found(FORMATS[file.suffix][0], [file], file.parts, partial(_read, file, options))


def _check_bin(file: File) -> None:
    if _opener(head := _head(file)):
        return
    if not head:
        raise InputError(f"{file}: is empty; check or copy the file again")
    if file.name.lower() in actigraph.SAMPLE_MEMBERS:
        raise NoTableError(f"{file}: part of an unzipped .gt3x file; ingest that file itself")
    raise NoTableError(f"{file}: no GENEActiv recording, the only kind of .bin file that is read")


def _head(file: File) -> bytes:
    with closing(file.chunks(_HEAD_BYTES)) as chunks:  # type: ignore[type-var]
        return next(chunks, b"")


def _opener(head: bytes) -> Opener | None:
    """By the content, since files get renamed."""
    return next((read for _, mark, read in FORMATS.values() if re.search(mark, head, re.S)), None)


def _read(file: File, options: ReadOptions, labelling: Labelling) -> Reading:
    with ExitStack() as opened:
        decoding = Decoding(file, opened)
        stream = (_opener(_head(file)) or FORMATS[file.suffix][2])(decoding)
        return (yield from _while_open(assemble([stream], options, labelling), opened))


def _while_open(reading: Reading, opened: ExitStack) -> Reading:
    """Closes the file after its last recording, or as soon as one fails."""
    with opened:
        header = yield from reading
        if header.rest:
            # Always revised, so that its fingerprint does not depend on what was read ahead.
            return replace(header, revised=True, rest=_while_open(header.rest, opened.pop_all()))
        return header
