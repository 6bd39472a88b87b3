"""Starting a cluster on this machine or on SLURM, or connecting to one."""

import logging
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import dask.config

from fastsax.base.errors import InputError, RunError

if TYPE_CHECKING:
    from distributed import Client

# Dask has glibc give memory back at once, and each block then pays for fresh pages.
_ALLOCATOR = {"MALLOC_TRIM_THRESHOLD_": 1 << 28, "MALLOC_MMAP_THRESHOLD_": 1 << 25}
WORKER_SETTINGS = {
    **{f"distributed.nanny.pre-spawn-environ.{name}": value for name, value in _ALLOCATOR.items()},
    "distributed.worker.profile.enabled": False,
}

_CONNECT_TIMEOUT_S = 15
_LOOPBACK = "127.0.0.1"


def current_client() -> "Client | None":
    if "distributed" in sys.modules:
        with suppress(ValueError):
            return sys.modules["distributed"].default_client()
    return None


def start_processes(stack: ExitStack, workers: int) -> "Client":
    from distributed import Client, LocalCluster
    from distributed.system import MEMORY_LIMIT

    stack.enter_context(dask.config.set(WORKER_SETTINGS))
    stack.enter_context(_script_hidden())
    cluster = LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        # Like threads, they share the memory, and jobs plan for that. Dask would give each a part.
        memory_limit=MEMORY_LIMIT,
        host=_LOOPBACK,
        dashboard_address=f"{_LOOPBACK}:0",
        worker_dashboard_address=None,
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.CRITICAL,
    )
    return stack.enter_context(Client(stack.enter_context(cluster), set_as_default=False))


def start_slurm(stack: ExitStack, workers: int | None) -> "Client":
    if workers is None:
        raise InputError("scheduler slurm: say how many workers to ask for, with --workers N")
    if not (find_spec("dask_jobqueue") and find_spec("cryptography")):
        raise InputError("scheduler slurm needs dask-jobqueue; install fastsax's extra `slurm`")
    from distributed import Client

    from fastsax.engine.slurm import start_jobs

    stack.enter_context(_dask_silenced())
    return stack.enter_context(Client(start_jobs(stack, workers, _ALLOCATOR), set_as_default=False))


def connect(stack: ExitStack, address: str) -> "Client":
    from distributed import Client

    if not address.startswith(("tcp://", "tls://")):
        raise InputError(
            f"unknown scheduler {address!r}; choose threads, processes, sync, slurm, "
            "tcp://host:port or tls://host:port"
        )
    _check_encryption(address)
    stack.enter_context(_dask_silenced())
    try:
        return stack.enter_context(
            Client(address, set_as_default=False, timeout=_CONNECT_TIMEOUT_S)
        )
    except (OSError, RuntimeError, TypeError, ValueError) as error:
        raise RunError(
            f"{address}: cannot reach a Dask scheduler ({error}); check the address, and that "
            "`dask scheduler` runs there"
        ) from error


@contextmanager
def _script_hidden() -> Iterator[None]:
    """A spawned process first runs the user's script again, unless that counts as a package's
    `__main__`. Our workers need nothing from it, so it needs no main guard."""
    script: Any = sys.modules["__main__"]
    spec = getattr(script, "__spec__", None)
    script.__spec__ = ModuleSpec("__main__", None)
    try:
        yield
    finally:
        script.__spec__ = spec


@contextmanager
def _dask_silenced() -> Iterator[None]:
    """Dask logs a traceback for each broken connection. We say once what that means."""
    with ExitStack() as stack:
        for logger in map(logging.getLogger, ("distributed", "distributed.client")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        yield


def _check_encryption(address: str) -> None:
    """A `Client` that fails for one of these reasons hangs when it is closed."""
    from distributed import Security

    try:
        settings = Security().get_connection_args("client")
    except (OSError, ValueError) as error:
        raise InputError(
            f"{address}: cannot load the TLS certificates ({error}); check the files that "
            "DASK_DISTRIBUTED__COMM__TLS__* name"
        ) from error
    if address.startswith("tls://") and settings["ssl_context"] is None:
        raise InputError(
            f"{address}: no TLS certificate is configured; set DASK_DISTRIBUTED__COMM__TLS__CA_FILE"
            ", ...__CLIENT__CERT and ...__CLIENT__KEY"
        )
    if address.startswith("tcp://") and settings["require_encryption"]:
        raise InputError(f"{address}: Dask is set to require encryption; use a tls:// address")
