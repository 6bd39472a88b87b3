"""One run at a time on an output. A killed run leaves nothing that blocks the next for long."""

import json
import os
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

from fastsax.base.errors import InputError, log
from fastsax.base.storage import Location

LEASE_S = 15.0
_RENEWALS_PER_LEASE = 5


@contextmanager
def exclusive(output: Location, *, is_folder: bool = True) -> Iterator[None]:
    if is_folder:
        lock = output / ".lock"
    else:
        folder, name = os.path.split(output.url)
        lock = Location(folder) / f".{name}.lock"
    with (_file_lock if lock.is_local else _lease)(lock, output):
        yield


def _busy(output: Location) -> InputError:
    return InputError(f"{output}: another run is writing here; wait for it or choose another path")


@contextmanager
def _file_lock(lock: Location, output: Location) -> Iterator[None]:
    """The operating system drops this lock when its process dies."""
    path = Path(lock.url)
    path.parent.mkdir(parents=True, exist_ok=True)
    held = filelock.FileLock(path, blocking=False)
    try:
        held.acquire()
    except filelock.Timeout:
        raise _busy(output) from None
    try:
        yield
    finally:
        with suppress(OSError):
            path.unlink()
        held.release()


@contextmanager
def _lease(lock: Location, output: Location) -> Iterator[None]:
    """Object stores have no locks, so the holder keeps rewriting a file. Watching it change,
    rather than reading a time from it, needs no agreement between clocks."""
    interval_s = LEASE_S / _RENEWALS_PER_LEASE
    if (seen := lock.read()) is not None:
        log.warning("%s: waiting up to %g s to see whether another run is alive", output, LEASE_S)
        deadline = time.monotonic() + LEASE_S
        while seen is not None and time.monotonic() < deadline:
            time.sleep(interval_s / 2)
            if (now := lock.read()) not in (seen, None):
                raise _busy(output)
            seen = now

    holder, done = uuid.uuid4().hex, threading.Event()

    def claim() -> None:
        lock.write(json.dumps({"holder": holder, "renewed": time.time()}).encode())

    def is_ours() -> bool:
        return holder.encode() in (lock.read() or b"")

    def renew() -> None:
        while not done.wait(interval_s):
            with suppress(OSError):
                claim()

    claim()
    time.sleep(interval_s / 10)  # Of two runs that start together, the later write wins.
    if not is_ours():
        raise _busy(output)
    renewer = threading.Thread(target=renew, daemon=True)
    renewer.start()
    try:
        yield
    finally:
        done.set()
        renewer.join()
        if is_ours():
            lock.remove()
