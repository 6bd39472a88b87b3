"""Files on disk or at an fsspec URL, written so that a reader sees all of one or nothing."""

import errno
import os
import shutil
import stat
import tempfile
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any, TypeVar

import xxhash

from fastsax.base.errors import InputError
from fastsax.base.fence import check_fence

T = TypeVar("T")
PathLike = str | os.PathLike[str]
PARTIAL_SUFFIX = ".partial"
RETRY_WAITS_S: tuple[float, ...] = (0.1, 0.4, 1.6)

_BLOCK_BYTES = 1 << 24
_PATIENCE_S = 30  # A call that took this long to fail was retried by its library already.
_ABSENT = (FileNotFoundError, NotADirectoryError, IsADirectoryError)
_PASSING = (errno.EAGAIN, errno.EBUSY, errno.EIO, errno.ESTALE, errno.ETIMEDOUT)
_REMOTE_WRITES = ("pipe_file", "put_file", "copy", "rm")
_CANNOT_SYNC_FOLDERS = (errno.EACCES, errno.EBADF, errno.EINVAL, errno.ENOTSUP)


class StoreError(OSError):
    """The disk or the object store failed. That says nothing of the data, so it ends the run."""


@contextmanager
def _naming(url: str) -> Iterator[None]:
    """Errors with a class of their own, such as `PermissionError`, keep it."""
    try:
        yield
    except OSError as error:
        if type(error) is OSError:
            raise StoreError(error.errno, error.strerror or str(error), url) from error
        error.filename = error.filename or url
        raise


def _retrying(url: str, call: Callable[[], T]) -> T:
    """For calls that do no harm if they are made twice."""
    deadline = time.monotonic() + _PATIENCE_S
    with _naming(url):
        for wait_s in RETRY_WAITS_S:
            try:
                return call()
            except OSError as error:
                may_pass = isinstance(error, StoreError) or error.errno in _PASSING
                if not may_pass or time.monotonic() > deadline:
                    raise
            time.sleep(wait_s)
        return call()


class _Remote:
    """An fsspec file system that retries, and whose failures are a `StoreError` with the URL."""

    def __init__(self, url: str) -> None:
        import fsspec

        self._url = url
        try:
            # Listings must be fresh: other processes write here too.
            self._files = fsspec.core.url_to_fs(url, use_listings_cache=False)[0]
        except (ImportError, ValueError) as error:
            raise InputError(f"{url}: cannot open this kind of URL: {error}") from error

    def __getattr__(self, name: str) -> Callable[..., Any]:
        def call(*args: Any, **kwargs: Any) -> Any:
            if name in _REMOTE_WRITES:
                check_fence()
            try:
                return getattr(self._files, name)(*args, **kwargs)
            except FileNotFoundError as error:
                raise FileNotFoundError(error.errno, str(error), self._url) from error
            except Exception as error:
                cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
                number = getattr(error, "errno", None)
                raise StoreError(number, f"the store failed ({cause})", self._url) from error

        return lambda *args, **kwargs: _retrying(self._url, partial(call, *args, **kwargs))


@dataclass(frozen=True)
class Location:
    """An absolute path or a URL, which means the same on every worker.

    A file counts as absent only if the store says so. Any other fault is raised. Nothing is
    changed for a run that has lost its lock.
    """

    url: str

    @classmethod
    def of(cls, path: PathLike) -> "Location":
        text = os.fspath(path).removeprefix("file://")
        if not text:
            raise InputError("an empty path was given; name a file or folder")
        if "://" in text:
            if set(text) & set("*?["):
                raise InputError(f"{text}: fsspec reads * ? and [ as patterns; choose another name")
            return cls(text.rstrip("/"))
        return cls(os.path.abspath(os.path.expanduser(text)))

    def __str__(self) -> str:
        return self.url

    def __fspath__(self) -> str:
        return self.url

    def __truediv__(self, name: str) -> "Location":
        return Location(f"{self.url}/{name}")

    @property
    def is_local(self) -> bool:
        return "://" not in self.url

    @property
    def _remote(self) -> Any:
        return _Remote(self.url)

    def is_file(self) -> bool:
        return self._kind() == "file"

    def exists(self) -> bool:
        return self._kind() is not None

    def _kind(self) -> str | None:
        try:
            if not self.is_local:  # fsspec's own `exists` and `isfile` take any error for a no
                return self._remote.info(self.url)["type"]
            mode = _retrying(self.url, partial(os.stat, self.url)).st_mode
        except _ABSENT:
            return None
        return "file" if stat.S_ISREG(mode) else "other"

    def names(self) -> list[str]:
        """What this folder holds; nothing if there is no such folder."""
        try:
            if self.is_local:
                return sorted(_retrying(self.url, partial(os.listdir, self.url)))
            paths = self._remote.ls(self.url, detail=False)
        except _ABSENT:
            return []
        own = self._remote._strip_protocol(self.url).rstrip("/")
        return sorted(p.rstrip("/").rsplit("/", 1)[-1] for p in paths if p.rstrip("/") != own)

    def sizes(self) -> dict[str, int]:
        """The bytes of each file below this folder, by its relative path."""
        try:
            if self.is_local:
                return _retrying(self.url, lambda: dict(_sizes_below(self.url)))
            found = self._remote.find(self.url, detail=True)
        except _ABSENT:
            return {}
        own = len(self._remote._strip_protocol(self.url)) + 1
        return {path[own:]: info["size"] for path, info in found.items()}

    def read(self) -> bytes | None:
        """The file's bytes, or None if there is no such file."""
        try:
            if self.is_local:
                return _retrying(self.url, Path(self.url).read_bytes)
            return self._remote.cat_file(self.url)
        except _ABSENT:
            return None

    def read_many(self, names: Sequence[str]) -> Iterable[bytes | None]:
        """Remote files are asked for all at once; local ones are read as they are needed."""
        return self.read_ranges([(name, 0, None) for name in names])

    def read_ranges(self, ranges: Sequence[tuple[str, int, int | None]]) -> Iterable[bytes | None]:
        """Like `read_many`, but `content[start:stop]` of each `(name, start, stop)`."""
        if self.is_local or not ranges:
            return ((self / name)._read_range(start, stop) for name, start, stop in ranges)
        urls = [(self / name).url for name, _, _ in ranges]
        starts, stops = [start or None for _, start, _ in ranges], [stop for _, _, stop in ranges]
        found = self._remote.cat_ranges(urls, starts, stops, on_error="return")
        for at, (name, start, stop) in enumerate(ranges):
            if isinstance(found[at], FileNotFoundError):
                found[at] = None
            elif isinstance(found[at], Exception):
                found[at] = (self / name)._read_range(start, stop)
        return found

    def blocks(self) -> Iterator[bytes]:
        """A file of any size, a part at a time."""
        start = 0
        while block := self._read_range(start, start + _BLOCK_BYTES):
            yield block
            start += len(block)

    def digest(self) -> str:
        """The XXH3-128 of the file's bytes."""
        state = xxhash.xxh3_128()
        for block in self.blocks():
            state.update(block)
        return state.hexdigest()

    def _read_range(self, start: int, stop: int | None) -> bytes | None:
        def from_disk() -> bytes:
            with open(self.url, "rb") as file:
                first, last, _ = slice(start, stop).indices(os.fstat(file.fileno()).st_size)
                file.seek(first)
                return file.read(last - first)

        try:
            if self.is_local:
                return _retrying(self.url, from_disk)
            # A range beyond the end of a file that was cut short is no fault of the store.
            first, last, _ = slice(start, stop).indices(self._remote.size(self.url))
            return self._remote.cat_file(self.url, start=first, end=last) if first < last else b""
        except _ABSENT:
            return None

    def write(self, content: bytes) -> None:
        if not self.is_local:
            self._remote.pipe_file(self.url, content)
            return
        with self.writing() as file:
            file.write(content)

    @contextmanager
    def writing(self) -> Iterator[IO[bytes]]:
        """A file that takes this name only if the block ends without an error."""
        if not self.is_local:
            with self.writing_unseen() as file:
                yield file
            return
        check_fence()
        path = Path(self.url)
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_name(f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}")
        try:
            with _naming(self.url):
                with _synced(unfinished) as file:
                    yield file
                check_fence()
                unfinished.replace(path)
                Location(str(path.parent)).sync_folder()
        finally:
            unfinished.unlink(missing_ok=True)

    def write_unseen(self, content: bytes) -> None:
        if not self.is_local:
            self.write(content)
            return
        with self.writing_unseen() as file:
            file.write(content)

    @contextmanager
    def writing_unseen(self) -> Iterator[IO[bytes]]:
        """Quicker than `writing`, but not atomic: for a folder that nobody reads yet.

        It never makes that folder, so whoever takes the folder away stops the writer.
        """
        with _naming(self.url):
            if self.is_local:
                check_fence()
                with _synced(Path(self.url)) as file:
                    yield file
                return
            with tempfile.TemporaryDirectory() as folder:
                spool = Path(folder, "upload")
                with spool.open("wb") as file:
                    yield file
                self._remote.put_file(str(spool), self.url)

    def make_folder(self) -> None:
        """Inside a folder that must exist. Object stores have no folders to make."""
        if self.is_local:
            check_fence()
            with _naming(self.url):
                Path(self.url).mkdir(exist_ok=True)

    def sync_folder(self) -> None:
        """Make the names in this folder outlast a power cut, where the system can."""
        if not self.is_local:
            return
        with _naming(self.url):
            try:
                descriptor = os.open(self.url, os.O_RDONLY)
                try:
                    os.fsync(descriptor)
                finally:
                    os.close(descriptor)
            except OSError as error:
                if error.errno not in _CANNOT_SYNC_FOLDERS:
                    raise

    def remove(self) -> None:
        """Remove this file or folder, if there is one."""
        with suppress(FileNotFoundError), _naming(self.url):
            if not self.is_local:
                self._remote.rm(self.url, recursive=True)
                return
            check_fence()
            if os.path.isdir(self.url):
                shutil.rmtree(self.url)
            else:
                os.unlink(self.url)

    def remove_partial_files(self) -> None:
        """Clear away what killed writers left in this folder."""
        for name in self.names():
            if name.startswith(".") and name.endswith(PARTIAL_SUFFIX):
                (self / name).remove()

    def rename(self, target: "Location") -> None:
        """On disk only, where it is atomic."""
        check_fence()
        with _naming(self.url):
            os.replace(self.url, target.url)

    def copy_to(self, target: "Location", names: Sequence[str]) -> None:
        """On an object store only, which copies without sending the bytes."""
        self._remote.copy([(self / n).url for n in names], [(target / n).url for n in names])


@contextmanager
def _synced(path: Path) -> Iterator[IO[bytes]]:
    with path.open("wb") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())


def _sizes_below(folder: str, prefix: str = "") -> Iterator[tuple[str, int]]:
    with os.scandir(folder) as entries:
        for entry in entries:
            if entry.is_dir():
                yield from _sizes_below(entry.path, f"{prefix}{entry.name}/")
            else:
                yield prefix + entry.name, entry.stat().st_size
