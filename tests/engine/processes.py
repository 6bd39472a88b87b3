"""Real commands, schedulers and workers on loopback, forked from a process that has loaded all.

Each takes `prepare`, a function to call in it first, such as a `Trap`.
"""

import errno
import itertools
import json
import multiprocessing
import multiprocessing.forkserver
import os
import signal
import sys
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

from tests.helpers import subprocess_environment, wait_until

ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
FILE_EVENTS = ("open", "os.rename", "os.mkdir", "os.remove", "os.rmdir")


@dataclass(frozen=True)
class Trap:
    """Does `harm` just before the process's nth `event` on a path that contains `pattern`.

    Harm is the name of a signal, or of an error that all such events meet from then on.
    """

    harm: str
    events: tuple[str, ...]
    pattern: str
    nth: int

    def __call__(self):
        matches = itertools.count(1)

        def watch(event, details):
            if event not in self.events or self.pattern not in str(details):
                return
            number = next(matches)
            if self.harm.startswith("SIG"):
                if number == self.nth:
                    os.kill(os.getpid(), signal.Signals[self.harm])
            elif number >= self.nth:
                if self.harm == "MemoryError":
                    raise MemoryError
                code = getattr(errno, self.harm)
                raise OSError(code, os.strerror(code))

        sys.addaudithook(watch)


def tally_events(file, pattern):
    """A byte in the file for each file event on a path that contains `pattern`."""
    tally = os.open(file, os.O_WRONLY | os.O_CREAT)

    def watch(event, details):
        if event in FILE_EVENTS and pattern in str(details):
            os.write(tally, b".")

    sys.addaudithook(watch)


class Process:
    def __init__(self, log, program, *arguments, prepare=()):
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(["tests.engine.warm", __name__])
        with mock.patch.dict(os.environ, subprocess_environment()):
            multiprocessing.forkserver.ensure_running()
        self._log = Path(log)
        self._log.touch()
        arguments = self._log, program, list(map(str, arguments)), prepare, dict(os.environ)
        self._process = context.Process(target=_main, args=arguments)
        self._process.start()
        self.pid = self._process.pid

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    @property
    def output(self):
        return self._log.read_text()

    @property
    def exit_code(self):
        return self._process.exitcode

    @property
    def is_stopped(self):
        import psutil

        try:
            return psutil.Process(self.pid).status() == psutil.STATUS_STOPPED
        except psutil.NoSuchProcess:
            return False

    def wait(self, timeout_s=120):
        self._process.join(timeout_s)
        assert self.exit_code is not None, f"hangs:\n{self.output}"
        return self.exit_code

    def resume(self):
        os.kill(self.pid, signal.SIGCONT)

    def kill(self):
        self._process.kill()
        self._process.join()


class Cluster:
    """`dask scheduler`, and `dask worker` processes of one thread."""

    def __init__(self, folder):
        self._folder = folder
        self._processes = []
        file = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self._processes:
            process.kill()

    def add_worker(self, *arguments, prepare=()):
        fixed = self.address, "--nthreads", "1", "--no-nanny", "--local-directory", self._folder
        return self._start("worker", *fixed, *arguments, prepare=prepare)

    def client(self):
        from distributed import Client

        return Client(self.address, set_as_default=False)

    def wait_for(self, workers):
        with self.client() as client:
            wait_until(lambda: len(client.nthreads()) == workers)

    def _start(self, role, *arguments, prepare=()):
        log = self._folder / f"{role}{len(self._processes)}.log"
        self._processes.append(Process(log, role, *arguments, *ON_LOOPBACK, prepare=prepare))
        return self._processes[-1]


def _main(log, program, arguments, prepare, environment):
    from distributed.cli import dask_scheduler, dask_worker

    from fastsax import cli

    os.environ.clear()
    os.environ.update(environment)
    os.chdir(log.parent)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell's `&` has it ignored.
    with open(log, "wb") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    for step in prepare:
        step()
    {"fastsax": cli, "scheduler": dask_scheduler, "worker": dask_worker}[program].main(arguments)


def two_blas_threads():
    from threadpoolctl import OpenBLASController, threadpool_limits

    threadpool_limits(2)
    # From threadpoolctl 3.8 on, this thread would otherwise keep the others from setting a limit.
    getattr(OpenBLASController, "clear_controlling_thread", lambda: None)()


def without_fastsax():
    for name in [name for name in sys.modules if name.partition(".")[0] == "fastsax"]:
        del sys.modules[name]
    sys.modules["fastsax"] = None


def without_locks(lease_s):
    import fcntl

    from fastsax.engine import lock

    lock.LEASE_S = lease_s
    fcntl.flock = mock.Mock(side_effect=OSError(errno.ENOLCK, os.strerror(errno.ENOLCK)))


def impatient():
    from fastsax.engine import workers

    workers.PATIENCE_S = 0.1
