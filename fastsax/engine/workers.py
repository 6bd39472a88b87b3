"""Making sure that a worker is fit for our tasks, however late it joins."""

import functools
import os
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import xxhash
from threadpoolctl import threadpool_limits

from fastsax.base import version as _version
from fastsax.base.errors import RunError
from fastsax.base.fence import Fence, fenced
from fastsax.base.storage import Location, PathLike
from fastsax.engine.lock import Claim

PATIENCE_S = 5.0
"""How long a network file system may take to show a worker a new file."""
_MOST_WITNESSES = 8
_HEAD_BYTES = 1 << 16


@dataclass(frozen=True)
class Witness:
    """A file as the command sees it."""

    store: str
    file: Location
    mark: str | None

    @property
    def holds(self) -> bool:
        return _mark(self.file) == self.mark


@dataclass(frozen=True)
class Terms:
    """What a worker has to agree with. They travel with every task."""

    version: str
    witnesses: tuple[Witness, ...]
    fence: Fence


def witnesses_of(files: Sequence[PathLike], fence: Fence) -> tuple[Witness, ...]:
    """The claim on each output, which no other store has, and a few files from end to end."""
    last = len(files) - 1
    chosen = {last * turn // (_MOST_WITNESSES - 1) for turn in range(_MOST_WITNESSES) if files}
    inputs = [Location.of(files[number]) for number in sorted(chosen)]
    pairs = [(claim.output, claim.file) for claim in fence if isinstance(claim, Claim)]
    pairs += [(file, file) for file in inputs]
    return tuple(Witness(store.url, file, _mark(file)) for store, file in pairs)


def one_blas_thread() -> threadpool_limits:
    """Dask supplies the parallelism. One thread also makes sums round alike on any scheduler."""
    import scipy.linalg  # noqa: F401  (brings its own BLAS, which must be loaded to be limited)

    return threadpool_limits(1)


_one_blas_thread_for_good = functools.cache(one_blas_thread)


def run_here(fence: Fence, function: Callable[..., Any], *args: Any) -> Any:
    try:
        with fenced(fence):
            return function(*args)
    except MemoryError as error:
        raise RunError(
            "a task ran out of memory; use fewer workers or give them more, and run the command "
            "again"
        ) from error


def run_on_worker(terms: Terms, function: Callable[..., Any], *args: Any) -> Any:
    admit(sys.modules["distributed"].get_worker().address, terms)
    _one_blas_thread_for_good()
    return run_here(terms.fence, function, *args)


def admit(address: str, terms: Terms) -> None:
    check_version(f"worker {address}", _version.__version__, terms.version)
    _check_stores(address, terms.witnesses)


def check_version(who: str, version: str | None, wanted: str) -> None:
    if version != wanted:
        found = f"fastsax version {version}" if version else "no fastsax"
        raise RunError(
            f"{who} has {found}, but this is {wanted}; install the same version on every machine"
        )


@functools.lru_cache(maxsize=64)
def _check_stores(address: str, witnesses: tuple[Witness, ...]) -> None:
    deadline = time.monotonic() + PATIENCE_S
    for witness in witnesses:
        try:
            while not witness.holds:
                if time.monotonic() > deadline:
                    raise RunError(
                        f"worker {address} does not see the same {witness.store} as this command; "
                        "use a file system or an object store that all machines share"
                    )
                time.sleep(PATIENCE_S / 20)
        except OSError as error:
            raise RunError(
                f"worker {address} cannot read {witness.store} ({error.strerror or error}); "
                "give every worker the same access as this command"
            ) from error


def _mark(file: Location) -> str | None:
    if not file.is_local:
        content = file.read()
        return None if content is None else xxhash.xxh3_64_hexdigest(content)
    try:
        with open(file, "rb") as opened:
            size = os.fstat(opened.fileno()).st_size
            return f"{size}:{xxhash.xxh3_64_hexdigest(opened.read(_HEAD_BYTES))}"
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, PermissionError):
        return None
