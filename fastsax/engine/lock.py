"""One run at a time on an output. A killed run leaves nothing that blocks the next for long.

A run holds the output while its claim exists: a file with a name of its own, written once. The
next run removes the claims of runs that it takes for dead, and a claim never comes back, so a run
that was only stalled stops at its next write. Whether a run is alive is told by the operating
system's lock, and where there is none by a heartbeat.
"""

import errno
import os
import random
import sys
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass

from fastsax.base.errors import RunError, log
from fastsax.base.fence import current_fence, fenced
from fastsax.base.storage import Location

LEASE_S = 15.0
_BEATS_PER_LEASE = 5
_ATTEMPTS = 4
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


@dataclass(frozen=True)
class Claim:
    """Calling it checks that it still stands. It means the same on every worker."""

    output: Location
    file: Location

    def __call__(self) -> None:
        if self.file.read() is None:
            raise RunError(
                f"{self.output}: this run has lost its lock, perhaps to another run while it was "
                "stalled, and has stopped; run the command again once no other is writing here"
            )


@contextmanager
def exclusive(output: Location, *, is_folder: bool = True) -> Iterator[None]:
    """Inside, this thread and the tasks that it starts can write only while the lock lasts."""
    parent, name = os.path.split(output.url)
    folder, prefix = (output, "") if is_folder else (Location(parent), f".{name}")
    lock, claims = folder / f"{prefix}.lock", folder / f"{prefix}.claims"
    claim = Claim(output, claims / uuid.uuid4().hex)
    with ExitStack() as stack:
        if folder.is_local and not folder.exists():
            os.makedirs(folder, exist_ok=True)
            stack.callback(_remove_if_empty, folder)
        has_system_lock = folder.is_local and _take_system_lock(stack, lock, output)
        stack.callback(_withdraw, claim, claims)
        if has_system_lock:
            _stake(claim, claims, dead=claims.names())
        else:
            _take_lease(stack, claim, claims, lock)
        with fenced((*current_fence(), claim)):
            yield
        claim()


def _busy(output: Location) -> RunError:
    return RunError(f"{output}: another run is writing here; wait for it or choose another path")


def _stake(claim: Claim, claims: Location, dead: list[str]) -> None:
    for name in dead:
        (claims / name).remove()
    claims.make_folder()
    claim.file.write_unseen(b"fastsax is writing here\n")


def _withdraw(claim: Claim, claims: Location) -> None:
    with suppress(OSError, RunError):  # The next run clears what cannot be removed now.
        claim.file.remove()
    _remove_if_empty(claims)


def _remove_if_empty(folder: Location) -> None:
    if folder.is_local:
        with suppress(OSError):
            os.rmdir(folder)


def _take_system_lock(stack: ExitStack, lock: Location, output: Location) -> bool:
    """It ends with its process. False where the file system has no locks."""
    if sys.platform == "win32":
        return False
    import fcntl

    while True:
        with ExitStack() as attempt:
            file = attempt.enter_context(open(lock, "ab"))
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except (BlockingIOError, PermissionError):
                raise _busy(output) from None
            except OSError as error:
                if error.errno in _NO_LOCKS:
                    return False
                error.filename = lock.url
                raise
            # The last holder may have removed the file since we opened it.
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(file.fileno()), os.stat(lock)):
                    attempt.callback(_unlink, lock)
                    stack.push(attempt.pop_all())
                    return True


def _unlink(lock: Location) -> None:
    with suppress(OSError):
        os.unlink(lock)


def _take_lease(stack: ExitStack, claim: Claim, claims: Location, heartbeat: Location) -> None:
    interval_s = LEASE_S / _BEATS_PER_LEASE
    for _ in range(_ATTEMPTS):
        _stake(claim, claims, dead=_await_silence(claim.output, claims, heartbeat))
        if len(claims.names()) == 1:
            break
        # Two runs have started together. Both step back, and one returns first.
        claim.file.remove()
        time.sleep(random.uniform(0, interval_s / 2))
    else:
        raise _busy(claim.output)
    done = threading.Event()

    def beat() -> None:
        claim()
        heartbeat.write(uuid.uuid4().hex.encode())

    def keep_beating() -> None:
        while not done.wait(interval_s):
            with suppress(OSError, RunError):
                beat()

    def stop() -> None:
        done.set()
        beater.join()
        with suppress(OSError, RunError):
            if set(claims.names()) <= {os.path.basename(claim.file)}:
                heartbeat.remove()

    beater = threading.Thread(target=keep_beating, daemon=True)
    beater.start()
    stack.callback(stop)
    beat()


def _await_silence(output: Location, claims: Location, heartbeat: Location) -> list[str]:
    """The claims of dead runs. Watching the heartbeat needs no agreement between clocks."""
    rivals, seen = claims.names(), heartbeat.read()
    if not rivals and not seen:
        return []
    log.warning("%s: waiting up to %g s to see whether another run is alive", output, LEASE_S)
    deadline = time.monotonic() + LEASE_S
    while time.monotonic() < deadline:
        time.sleep(LEASE_S / _BEATS_PER_LEASE / 2)
        now = heartbeat.read()
        if now and now != seen:
            raise _busy(output)
        if not now and not claims.names():
            break
    return rivals
