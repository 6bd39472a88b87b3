"""Files on disk or at an fsspec URL, written so that a reader sees all of one or nothing."""

import os
import shutil
import tempfile
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from fastsax.base.errors import InputError

PathLike = str | os.PathLike[str]
PARTIAL_SUFFIX = ".partial"


class StoreError(OSError):
    """The disk or the object store failed. That says nothing of the data, so it ends the run."""


class _Remote:
    """An fsspec file system whose failures are all an `OSError` that names the URL."""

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
            try:
                return getattr(self._files, name)(*args, **kwargs)
            except Exception as error:
                raise _naming(self._url, error) from error

        return call


def _naming(url: str, error: Exception) -> OSError:
    kind = FileNotFoundError if isinstance(error, FileNotFoundError) else StoreError
    return kind(getattr(error, "errno", None), str(error) or type(error).__name__, url)


@dataclass(frozen=True)
class Location:
    """An absolute path or a URL, which means the same on every worker."""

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
        return os.path.isfile(self.url) if self.is_local else self._remote.isfile(self.url)

    def exists(self) -> bool:
        return os.path.exists(self.url) if self.is_local else self._remote.exists(self.url)

    def names(self) -> list[str]:
        """What this folder holds; nothing if there is no such folder."""
        try:
            if self.is_local:
                return sorted(os.listdir(self.url))
            paths = self._remote.ls(self.url, detail=False)
        except (FileNotFoundError, NotADirectoryError):
            return []
        own = self._remote._strip_protocol(self.url).rstrip("/")
        return sorted(p.rstrip("/").rsplit("/", 1)[-1] for p in paths if p.rstrip("/") != own)

    def read(self) -> bytes | None:
        """The file's bytes, or None if there is no such file."""
        try:
            return Path(self.url).read_bytes() if self.is_local else self._remote.cat_file(self.url)
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return None

    def read_many(self, names: Sequence[str]) -> Iterable[bytes | None]:
        """Remote files are asked for all at once; local ones are read as they are needed."""
        if self.is_local or not names:
            return ((self / name).read() for name in names)
        urls = [(self / name).url for name in names]
        found = self._remote.cat_ranges(urls, None, None, on_error="return")
        for answer in found:
            if isinstance(answer, Exception) and not isinstance(answer, FileNotFoundError):
                raise _naming(self.url, answer) from answer
        return [answer if isinstance(answer, bytes) else None for answer in found]

    def write(self, content: bytes) -> None:
        if not self.is_local:
            self._remote.pipe_file(self.url, content)
            return
        with self.writing() as file:
            file.write(content)

    def write_unseen(self, *parts: bytes) -> None:
        """Quicker than `write`, but not atomic: for a folder that nobody reads yet."""
        if not self.is_local:
            self.write(b"".join(parts))
            return
        os.makedirs(os.path.dirname(self.url), exist_ok=True)
        with open(self.url, "wb") as file:
            file.writelines(parts)

    @contextmanager
    def writing(self) -> Iterator[IO[bytes]]:
        """A file that takes this name only if the block ends without an error."""
        if not self.is_local:
            with tempfile.TemporaryDirectory() as folder:
                spool = Path(folder, "upload")
                with spool.open("wb") as file:
                    yield file
                self._remote.put_file(str(spool), self.url)
            return
        path = Path(self.url)
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}")
        try:
            with partial.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        except OSError as error:
            error.filename = error.filename or self.url
            raise
        finally:
            partial.unlink(missing_ok=True)

    def remove(self) -> None:
        """Remove this file or folder, if there is one."""
        with suppress(FileNotFoundError):
            if not self.is_local:
                self._remote.rm(self.url, recursive=True)
            elif os.path.isdir(self.url):
                shutil.rmtree(self.url)
            else:
                os.unlink(self.url)

    def remove_partial_files(self) -> None:
        """Clear away what killed writers left in this folder."""
        for name in self.names():
            if name.startswith(".") and name.endswith(PARTIAL_SUFFIX):
                (self / name).remove()

    def replace_with(self, staged: "Location", marker: str) -> None:
        """Move a folder here. The file `marker` says that it is whole, so that moves last."""
        (self / marker).remove()
        self.remove()
        if self.is_local:
            os.rename(staged.url, self.url)
            return
        remote = self._remote
        prefix = remote._strip_protocol(staged.url)
        names = [path[len(prefix) + 1 :] for path in remote.find(prefix)]
        for batch in ([name for name in names if name != marker], [marker]):
            remote.copy([(staged / n).url for n in batch], [(self / n).url for n in batch])
        staged.remove()
