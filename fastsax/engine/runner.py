"""Running graphs on whichever Dask scheduler the user chose."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import dask.local
import dask.threaded
from dask.system import CPU_COUNT
from dask.task_spec import TaskRef

from fastsax.base.errors import InputError, log
from fastsax.base.fence import current_fence
from fastsax.base.storage import PathLike
from fastsax.engine import clusters
from fastsax.engine.graph import Graph
from fastsax.engine.progress import Advance
from fastsax.engine.workers import one_blas_thread, run_here

if TYPE_CHECKING:
    from distributed import Client

Scheduler: TypeAlias = "str | Client | None"

_MAX_WORKERS = 1024


class Runner(Protocol):
    def task_memory_bytes(self) -> int | None:
        """What one task may use on the smallest worker. None if all share this machine's memory."""

    def share(self, value: Any) -> Any:
        """A handle to a value that many tasks need, which is sent only once."""

    def compute(self, graph: Graph, wanted: Sequence[TaskRef], advance: Advance) -> list[Any]:
        """The values of the wanted tasks."""

    def keep(self, graph: Graph, wanted: Sequence[TaskRef], advance: Advance) -> list[Any]:
        """Handles to the wanted tasks' values, which stay on the workers for later graphs."""


@contextmanager
def open_runner(
    scheduler: Scheduler, workers: int | None, *, reads: Sequence[PathLike] = ()
) -> Iterator[Runner]:
    """Without a scheduler: the caller's current `Client` if there is one, else threads.

    Open it inside the job's `exclusive`, before anything is changed. Each worker then has to see
    that output, and a sample of the files in `reads`, as the command does: now, or when it joins.
    """
    with one_cluster(scheduler, workers) as scheduling, ExitStack() as stack:
        scheduler, workers = scheduling["scheduler"], scheduling["workers"]
        stack.enter_context(one_blas_thread())
        if scheduler == "sync":
            yield _LocalRunner(None)
        elif scheduler == "threads":
            pool = ThreadPoolExecutor(workers or CPU_COUNT, thread_name_prefix="fastsax")
            stack.callback(pool.shutdown, wait=False, cancel_futures=True)
            yield _LocalRunner(pool)
        else:
            from fastsax.engine.remote import cluster_runner

            yield stack.enter_context(cluster_runner(scheduler, reads))


@contextmanager
def one_cluster(scheduler: Scheduler, workers: int | None) -> Iterator[dict[str, Any]]:
    """The keywords `scheduler` and `workers` with which several jobs use the same workers."""
    if workers is not None and not 1 <= workers <= _MAX_WORKERS:
        raise InputError(f"workers={workers}: choose from 1 to {_MAX_WORKERS}")
    if scheduler is None:
        scheduler = clusters.current_client() or "threads"
    if scheduler in ("sync", "threads"):
        yield {"scheduler": scheduler, "workers": workers}
        return
    with ExitStack() as stack:
        if scheduler == "processes":
            scheduler = clusters.start_processes(stack, workers or CPU_COUNT)
        elif scheduler == "slurm":
            scheduler = clusters.start_slurm(stack, workers)
        else:
            if workers is not None:
                log.warning("the cluster decides how many workers there are; ignoring workers")
            if isinstance(scheduler, str):
                scheduler = clusters.connect(stack, scheduler)
        yield {"scheduler": scheduler, "workers": None}


class _LocalRunner:
    def __init__(self, pool: ThreadPoolExecutor | None) -> None:
        self._pool = pool

    def task_memory_bytes(self) -> None:
        return None

    def share(self, value: Any) -> Any:
        return value

    def compute(self, graph: Graph, wanted: Sequence[TaskRef], advance: Advance) -> list[Any]:
        tasks, keys = graph.tasks(run_here, current_fence()), [task.key for task in wanted]
        callbacks = [(None, None, None, lambda key, *_: advance(graph.work[key]), None)]
        if self._pool is None:
            return list(dask.local.get_sync(tasks, keys, callbacks=callbacks))
        return list(dask.threaded.get(tasks, keys, pool=self._pool, callbacks=callbacks))

    keep = compute
