"""Files on disk and inside zip or gzip files, behind one interface. Nothing is unpacked by name."""

import gzip
import io
import lzma
import os
import re
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import IO, Any

from fastsax.base.errors import InputError
from fastsax.readers import limits

KNOWN_SUFFIX = (
    r"\.(?:csv|tsv|txt|tab|dat|log|jsonl?|ndjson|parquet|pq|xls[xm]?|mat|h5|hdf5?|edf"
    r"|cwa|gt3x|bin|avro|zip|gz)"
)
"""A pattern for what is no part of a recording's name."""
_DAMAGE = (
    MemoryError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    RuntimeError,
    ValueError,
)


class CutOffError(InputError):
    """A packed file ends early. All that could be unpacked was handed out before this is raised."""


@dataclass(frozen=True)
class File:
    path: Path
    members: tuple[str, ...] = ()
    """The way down through zip files."""
    sheet: str | None = None

    def __str__(self) -> str:
        return os.path.join(*self.parts)

    @cached_property
    def parts(self) -> tuple[str, ...]:
        """A zip file or a workbook counts as a folder."""
        inner = [part for member in self.members for part in re.split(r"[/\\]", member) if part]
        return (*self.path.parts, *inner, *([self.sheet] if self.sheet else []))

    @property
    def folder(self) -> tuple[str, ...]:
        return self.parts[:-1]

    @property
    def name(self) -> str:
        return re.sub(r"(?i)\.gz$", "", self.parts[-1])

    @property
    def suffix(self) -> str:
        return "" if self.sheet else os.path.splitext(self.name)[1].lower()

    @property
    def stem(self) -> str:
        return self.name[: len(self.name) - len(self.suffix)]

    @property
    def holder(self) -> "File":
        """The file that a sheet is in; or else this one."""
        return replace(self, sheet=None) if self.sheet else self

    @property
    def is_packed(self) -> bool:
        return bool(self.members) or self.path.suffix.lower() == ".gz"

    def version(self) -> tuple[int, ...]:
        """Changes when the file does."""
        with self._explained():
            state = self.path.stat()
        return state.st_mtime_ns, state.st_ctime_ns, state.st_size

    def chunks(self, size: int) -> Iterator[bytes]:
        """The unpacked bytes."""
        with self._explained(), ExitStack() as stack:
            stream: Any = stack.enter_context(self._open())
            if stream.peek(2)[:2] == b"\x1f\x8b":
                stream = stack.enter_context(gzip.open(stream))
            total = 0
            for chunk in _full_chunks(stream, size):
                total += len(chunk)
                self.check_unpacked(total)
                yield chunk

    def check_unpacked(self, size: int) -> None:
        if size > max(limits.WHOLE_FILE_BYTES, limits.PACKING_RATIO * self.path.stat().st_size):
            raise InputError(
                f"{self}: unpacks to over {limits.PACKING_RATIO} times its size, which recordings "
                "do not; if you trust it, unpack it yourself"
            )

    def whole(self, limit: int | None = None) -> bytes:
        return joined(self.chunks(2**20), self, limit or limits.WHOLE_FILE_BYTES)

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        """A path for libraries that cannot read a stream."""
        if not self.is_packed:
            yield self.path
            return
        with tempfile.TemporaryDirectory(prefix="fastsax-") as folder:
            path = Path(folder, "unpacked")
            with path.open("wb") as copy:
                copy.writelines(self.chunks(2**22))
            yield path

    def unpacked_bytes(self) -> int:
        """A guess for gzip, whose own figure wraps at 4 GiB."""
        with self._explained():
            size = self.path.stat().st_size
            if self.members:
                size = _zip(self.path, self.members[:-1]).getinfo(self.members[-1]).file_size
        return size * (4 if self.parts[-1].lower().endswith(".gz") else 1)

    def zipped_files(self) -> list["File"]:
        if len(self.members) >= limits.ZIP_DEPTH:
            raise InputError(f"{self}: zip files nested over {limits.ZIP_DEPTH} deep; unpack it")
        with self._explained():
            entries = _zip(self.path, self.members).infolist()
        self.check_unpacked(sum(entry.file_size for entry in entries))
        names = dict.fromkeys(
            e.filename for e in entries if e.filename.strip("/\\") and not e.is_dir()
        )
        return [replace(self, members=(*self.members, name)) for name in names]

    def _open(self) -> IO[bytes]:
        if self.members:
            return _zip(self.path, self.members[:-1]).open(self.members[-1])
        return self.path.open("rb")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except (OSError, KeyError, *_DAMAGE) as error:
            cause = (
                getattr(error, "strerror", None)
                or f"cannot be unpacked ({str(error) or 'out of memory'})"
            )
            kind = CutOffError if isinstance(error, EOFError) else InputError
            raise kind(f"{self}: {cause}; check or copy the file again") from None


def _full_chunks(stream: Any, size: int) -> Iterator[bytes]:
    """Like `read`, which would lose what it has gathered where the packing is cut off."""
    while True:
        pieces, wanted = [], size
        try:
            while wanted and (piece := stream.read1(wanted)):
                pieces.append(piece)
                wanted -= len(piece)
        except EOFError:
            yield from filter(None, [b"".join(pieces)])
            raise
        if not pieces:
            return
        yield b"".join(pieces)


def joined(chunks: Iterable[bytes], name: object, limit: int = limits.SMALL_FILE_BYTES) -> bytes:
    data = io.BytesIO()
    for chunk in chunks:
        data.write(chunk)
        if data.tell() > limit:
            raise InputError(
                f"{name}: over {limit >> 20} MiB, the limit for a file that is read whole; "
                "save long recordings as CSV or Parquet"
            )
    return data.getvalue()


@contextmanager
def library_errors(file: object, kind: str) -> Iterator[None]:
    """Parsers raise many types, and the panic of one written in Rust is not even an `Exception`."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except MemoryError:
        raise InputError(f"{file}: too large for the memory; save it as CSV") from None
    except BaseException as error:
        cause = str(error).strip().partition("\n")[0][:200] or "cut off"
        raise InputError(f"{file}: not a readable {kind} ({cause}); export it again") from None


def _zip(path: Path, members: tuple[str, ...]) -> zipfile.ZipFile:
    state = path.stat()
    return _open_zip(path, members, (state.st_mtime_ns, state.st_size, os.getpid()))


@lru_cache(maxsize=4)
def _open_zip(path: Path, members: tuple[str, ...], version: object) -> zipfile.ZipFile:
    """Kept open, since listing a zip anew for each of its thousands of members is quadratic."""
    if not members:
        return zipfile.ZipFile(path)
    copy = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the ZipFile)
    copy.writelines(File(path, members).chunks(2**22))
    packed = zipfile.ZipFile(copy)
    weakref.finalize(packed, copy.close)
    return packed


def beside(file: File, name: str) -> File:
    """The file of that name in the same folder, whether or not there is one."""
    if not file.members:
        return File(file.path.with_name(name))
    member = file.members[-1].removesuffix(file.parts[-1]) + name
    return File(file.path, (*file.members[:-1], member))
