"""Running graphs on a Dask cluster, where any part may be unfit, come late or die."""

import asyncio
import concurrent.futures
import sys
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from dask.task_spec import TaskRef
from distributed import KilledWorker, LocalCluster, WorkerPlugin, as_completed
from distributed.system import MEMORY_LIMIT

from fastsax.base.errors import RunError, log
from fastsax.base.fence import check_fence, current_fence
from fastsax.base.storage import PathLike
from fastsax.base.version import __version__
from fastsax.engine.graph import Graph
from fastsax.engine.progress import Advance
from fastsax.engine.workers import Terms, admit, check_version, run_on_worker, witnesses_of

_GLANCE_S = 0.2
ROUND_S = 5.0


@contextmanager
def cluster_runner(client: Any, reads: Sequence[PathLike]) -> Iterator["_ClusterRunner"]:
    runner = _ClusterRunner(client, reads)
    try:
        runner.admit_workers()
        yield runner
    finally:
        runner.close()


class _ClusterRunner:
    def __init__(self, client: Any, reads: Sequence[PathLike]) -> None:
        self._client = client
        self._address = client.scheduler.address if client.scheduler else "the Dask client"
        self._witnesses = witnesses_of(reads, current_fence())
        self._topic = f"fastsax-{uuid.uuid4().hex}"
        self._arrivals: list[tuple[str, str | None]] = []
        self._is_waiting = self._has_progressed = False
        self._next_round = 0.0

    def admit_workers(self) -> None:
        client = self._client
        with self._faults_named():
            doorman = _doorman(self._topic)
            version = client.run_on_scheduler(doorman.version)
            check_version(f"scheduler {self._address}", version, __version__)
            client.subscribe_topic(self._topic, lambda event: self._arrivals.append(event[1]))
            client.register_plugin(doorman, name=self._topic)
            self._arrivals += client.run(doorman.version, on_error="ignore").items()
            self._check_arrivals()
            self._look_round()
            graph = Graph()  # Nothing is changed until a first worker has come and is fit.
            self.compute(graph, [graph.add(_done, None)], lambda work: None)
            # A worker that leaves just now gives another error, and is no reason to stop.
            for verdict in client.run(_admit, self._terms(), on_error="return").values():
                if isinstance(verdict, RunError):
                    raise verdict

    def close(self) -> None:
        if self._client.status == "running":
            with suppress(Exception):
                self._client.unsubscribe_topic(self._topic)
                # A stalled worker must not keep the command from ending.
                self._start(
                    self._client.scheduler.unregister_worker_plugin(name=self._topic)
                ).result(ROUND_S)

    def task_memory_bytes(self) -> int | None:
        with self._faults_named():
            workers = self._client.scheduler_info(n_workers=-1)["workers"].values()
        limits = [each["memory_limit"] for each in workers]
        if isinstance(self._client.cluster, LocalCluster) and set(limits) <= {0, MEMORY_LIMIT}:
            return None
        shares = [each["memory_limit"] // each["nthreads"] for each in workers]
        return min(filter(None, shares), default=MEMORY_LIMIT)

    def share(self, value: Any) -> Any:
        # A task, not scattered data: the scheduler can hand it out again when workers die.
        graph = Graph()
        return self._submit(graph, [graph.add(_identity, value)])[0]

    def compute(self, graph: Graph, wanted: Sequence[TaskRef], advance: Advance) -> list[Any]:
        return self._gather(self._submit(graph, wanted), sum(graph.work.values()), advance)

    def keep(self, graph: Graph, wanted: Sequence[TaskRef], advance: Advance) -> list[Any]:
        futures = self._submit(graph, [*wanted, *[graph.add(_done, task) for task in wanted]])
        self._gather(futures[len(wanted) :], sum(graph.work.values()), advance)
        return futures[: len(wanted)]

    def _terms(self) -> Terms:
        return Terms(__version__, self._witnesses, current_fence())

    def _submit(self, graph: Graph, wanted: Sequence[TaskRef]) -> list[Any]:
        if not wanted:
            return []
        tasks = graph.tasks(run_on_worker, self._terms())
        with self._faults_named():
            return self._client.get(tasks, [task.key for task in wanted], sync=False)

    def _gather(self, futures: list[Any], work: float, advance: Advance) -> list[Any]:
        """Wait for the values, and meanwhile for what would keep them from ever coming."""
        if not futures:
            return []
        distinct = list({future.key: future for future in futures}.values())
        values: dict[Any, Any] = {}
        with self._faults_named():
            collecting, counted = self._start(self._collect(distinct, values)), 0
            try:
                while counted < len(distinct):
                    if concurrent.futures.wait([collecting], _GLANCE_S).done:
                        collecting.result()
                    self._check_arrivals()
                    if fresh := len(values) - counted:
                        advance(fresh * work / len(distinct))
                        counted, self._has_progressed = counted + fresh, True
                    if time.monotonic() > self._next_round:
                        self._look_round()
            except BaseException:
                collecting.cancel()
                if self._client.status == "running":
                    with suppress(Exception):
                        self._client.cancel(distinct)
                raise
        return [values[future.key] for future in futures]

    async def _collect(self, futures: list[Any], values: dict[Any, Any]) -> None:
        """Each value is fetched and let go at once, or Dask would make it again when its worker
        dies, and workers with a time limit might never get through a graph."""
        ready = as_completed(futures, loop=self._client.loop)
        async for first in ready:
            batch = [first, *ready.next_batch(block=False)]
            fetched = await self._client.gather(batch, asynchronous=True)
            for future, value in zip(batch, fetched, strict=True):
                future.release()
                values[future.key] = value

    def _start(self, coroutine: Any) -> concurrent.futures.Future:
        return asyncio.run_coroutine_threadsafe(coroutine, self._client.loop.asyncio_loop)

    def _check_arrivals(self) -> None:
        while self._arrivals:
            address, version = self._arrivals.pop()
            check_version(f"worker {address}", version, __version__)

    def _look_round(self) -> None:
        check_fence()
        if tend := getattr(self._client.cluster, "tend", None):
            tend(self._has_progressed)
        self._has_progressed = False
        was_waiting, self._is_waiting = self._is_waiting, not self._client.nthreads()
        if self._is_waiting and not was_waiting:
            log.warning("%s has no workers at present; waiting for them", self._address)
        self._next_round = time.monotonic() + ROUND_S

    @contextmanager
    def _faults_named(self) -> Iterator[None]:
        try:
            yield
        except RunError:
            check_fence()  # To a new worker, a lost lock looks like another store.
            raise
        except KilledWorker as error:
            self._check_arrivals()
            raise RunError(
                f"workers keep dying, last {error.last_worker.address}; give them more "
                "memory or time, and run the command again"
            ) from error
        except Exception as error:
            self._check_arrivals()
            if isinstance(error, concurrent.futures.CancelledError) or self._is_cut_off():
                raise RunError(
                    f"{self._address}: the Dask scheduler has gone or dropped this run; start it "
                    "and run the command again, which keeps what is finished"
                ) from error
            raise

    def _is_cut_off(self) -> bool:
        time.sleep(_GLANCE_S)  # A call can fail before the client has noticed.
        return self._client.status != "running"


def _doorman(topic: str) -> Any:
    """A worker without fastsax cannot even unpack a task, and so cannot report its failure. This
    class is nested so that it travels by value, and each worker runs it on arrival."""

    class Doorman(WorkerPlugin):
        def version(self) -> str | None:
            try:
                import fastsax
            except ImportError:
                return None
            return sys.modules.get("fastsax.base.version", fastsax).__version__

        async def setup(self, worker: Any) -> None:
            # Awaited, since an unfit worker dies of its first task before a batch is sent.
            await worker.scheduler.log_event(topic=topic, msg=(worker.address, self.version()))

    return Doorman()


async def _admit(terms: Terms, dask_worker: Any) -> None:
    await asyncio.to_thread(admit, dask_worker.address, terms)


def _identity(value: Any) -> Any:
    return value


def _done(value: Any) -> None:
    return None
