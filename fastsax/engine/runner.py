"""Running graphs on whichever Dask scheduler the user chose."""

import logging
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import dask.config
import dask.local
import dask.threaded
from dask.system import CPU_COUNT
from dask.task_spec import TaskRef

from fastsax.base.errors import InputError, log
from fastsax.engine.graph import Graph
from fastsax.engine.progress import Advance
from fastsax.engine.workers import check_versions, one_blas_thread

if TYPE_CHECKING:
    from distributed import Client

Scheduler: TypeAlias = "str | Client | None"

WORKER_SETTINGS = {
    # Dask has glibc give memory back at once, and each block then pays for fresh pages.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 1 << 28,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 1 << 25,
    "distributed.worker.profile.enabled": False,
}

_MAX_WORKERS = 1024
_CONNECT_TIMEOUT_S = 15
_LOOPBACK = "127.0.0.1"


class Runner(Protocol):
    def share(self, value: Any) -> Any:
        """A handle to a value that many tasks need, which is sent only once."""

    def compute(self, graph: Graph, wanted: Sequence[TaskRef], advance: Advance) -> list[Any]:
        """The values of the wanted tasks."""

    def keep(self, graph: Graph, wanted: Sequence[TaskRef], advance: Advance) -> list[Any]:
        """Handles to the wanted tasks' values, which stay on the workers for later graphs."""


@contextmanager
def open_runner(scheduler: Scheduler, workers: int | None) -> Iterator[Runner]:
    """Without a scheduler: the caller's current `Client` if there is one, else threads."""
    if workers is not None and not 1 <= workers <= _MAX_WORKERS:
        raise InputError(f"workers={workers}: choose from 1 to {_MAX_WORKERS}")
    if scheduler is None:
        scheduler = _current_client() or "threads"
    with ExitStack() as stack:
        stack.enter_context(one_blas_thread())
        if scheduler == "sync":
            yield _LocalRunner(None)
        elif scheduler == "threads":
            pool = ThreadPoolExecutor(workers or CPU_COUNT, thread_name_prefix="fastsax")
            stack.callback(pool.shutdown, wait=False, cancel_futures=True)
            yield _LocalRunner(pool)
        elif scheduler == "processes":
            yield _ClusterRunner(_start_processes(stack, workers or CPU_COUNT))
        else:
            if workers is not None:
                log.warning("the cluster decides how many workers there are; ignoring workers")
            is_address = isinstance(scheduler, str)
            yield _ClusterRunner(_connect(stack, str(scheduler)) if is_address else scheduler)


class _LocalRunner:
    def __init__(self, pool: ThreadPoolExecutor | None) -> None:
        self._pool = pool

    def share(self, value: Any) -> Any:
        return value

    def compute(self, graph: Graph, wanted: Sequence[TaskRef], advance: Advance) -> list[Any]:
        keys = [task.key for task in wanted]
        callbacks = [(None, None, None, lambda key, *_: advance(graph.work[key]), None)]
        if self._pool is None:
            return list(dask.local.get_sync(graph.tasks, keys, callbacks=callbacks))
        return list(dask.threaded.get(graph.tasks, keys, pool=self._pool, callbacks=callbacks))

    keep = compute


class _ClusterRunner:
    def __init__(self, client: Any) -> None:
        check_versions(client)
        if not client.nthreads():
            log.warning("%s has no workers yet; waiting for them", client.scheduler.address)
        self._client = client

    def share(self, value: Any) -> Any:
        # A task, not scattered data: the scheduler can hand it out again when workers die.
        graph = Graph()
        key = graph.add(_identity, value).key
        return self._client.get(graph.tasks, [key], sync=False)[0]

    def compute(self, graph: Graph, wanted: Sequence[TaskRef], advance: Advance) -> list[Any]:
        return self._client.gather(self.keep(graph, wanted, advance))

    def keep(self, graph: Graph, wanted: Sequence[TaskRef], advance: Advance) -> list[Any]:
        from distributed import KilledWorker, as_completed

        if not wanted:
            return []
        futures = self._client.get(graph.tasks, [task.key for task in wanted], sync=False)
        work_each = sum(graph.work.values()) / len(futures)
        try:
            for future in as_completed(futures, loop=self._client.loop):
                if future.status in ("error", "cancelled"):
                    future.result()
                advance(work_each)
        except BaseException as error:
            with suppress(Exception):
                self._client.cancel(futures)
            if isinstance(error, KilledWorker):
                raise InputError(
                    f"workers keep dying, last {error.last_worker.address}; give them more "
                    "memory and run the command again"
                ) from error
            raise
        return futures


def _identity(value: Any) -> Any:
    return value


def _current_client() -> "Client | None":
    if "distributed" in sys.modules:
        with suppress(ValueError):
            return sys.modules["distributed"].default_client()
    return None


def _start_processes(stack: ExitStack, workers: int) -> "Client":
    from distributed import Client, LocalCluster

    stack.enter_context(dask.config.set(WORKER_SETTINGS))
    cluster = LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host=_LOOPBACK,
        dashboard_address=f"{_LOOPBACK}:0",
        worker_dashboard_address=None,
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.CRITICAL,
    )
    return stack.enter_context(Client(stack.enter_context(cluster), set_as_default=False))


def _connect(stack: ExitStack, address: str) -> "Client":
    from distributed import Client

    if not address.startswith(("tcp://", "tls://")):
        raise InputError(
            f"unknown scheduler {address!r}; choose threads, processes, sync, "
            "tcp://host:port or tls://host:port"
        )
    _check_encryption(address)
    try:
        return stack.enter_context(
            Client(address, set_as_default=False, timeout=_CONNECT_TIMEOUT_S)
        )
    except (OSError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(
            f"{address}: cannot reach a Dask scheduler ({error}); check the address, and that "
            "`dask scheduler` runs there"
        ) from error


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
