import contextvars
import errno
import os
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from fastsax.base.errors import RunError
from fastsax.base.fence import check_fence, current_fence
from fastsax.base.storage import Location
from fastsax.engine import lock
from fastsax.engine.graph import Graph
from fastsax.engine.runner import open_runner

fcntl = pytest.importorskip("fcntl")


@pytest.fixture(autouse=True)
def short_lease(monkeypatch):
    monkeypatch.setattr(lock, "LEASE_S", 0.3)


@pytest.fixture
def remote():
    return Location.of(f"memory://{uuid.uuid4().hex}/out")


def failing_locks(monkeypatch, number):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", flock)


def test_a_holder_that_stalls_past_its_lease_stops_and_the_next_goes_on(remote, monkeypatch):
    stalled, write = threading.Event(), Location.write
    first, second = contextvars.copy_context(), contextvars.copy_context()
    held = ExitStack()
    others = set(threading.enumerate())
    first.run(held.enter_context, lock.exclusive(remote))
    [beater] = set(threading.enumerate()) - others

    def stalling_write(location, content):  # The worst moment: it has seen that the lease is its.
        if threading.current_thread() is beater:
            stalled.wait()
        write(location, content)

    def next_run():
        with lock.exclusive(remote):
            stalled.set()
            time.sleep(lock.LEASE_S)
            with pytest.raises(RunError, match="lost its lock"):
                first.run(check_fence)
            with pytest.raises(RunError, match="lost its lock"):
                first.run(held.close)
            assert (remote / ".lock").exists()

    monkeypatch.setattr(Location, "write", stalling_write)
    time.sleep(lock.LEASE_S / 2)
    try:
        second.run(next_run)
    finally:
        stalled.set()


def test_of_runs_that_start_together_one_at_most_is_inside(remote, monkeypatch):
    together, stake, inside, crowds = threading.Barrier(3), lock._stake, set(), []
    seen = threading.local()

    def stake_together(*arguments, **keywords):
        if not vars(seen):
            seen.once = together.wait()
        stake(*arguments, **keywords)

    def run(number):
        with lock.exclusive(remote):
            inside.add(number)
            time.sleep(0.05)
            crowds.append(len(inside))
            inside.remove(number)

    monkeypatch.setattr(lock, "_stake", stake_together)
    with ThreadPoolExecutor(3) as pool:
        runs = [pool.submit(run, number) for number in range(3)]
    assert set(crowds) == {1}
    assert all("another run" in str(each.exception()) for each in runs if each.exception())


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS])
def test_a_file_system_without_locks_gets_a_lease(tmp_path, monkeypatch, number):
    failing_locks(monkeypatch, number)
    output = Location.of(tmp_path)
    with (
        lock.exclusive(output),
        pytest.raises(RunError, match="another run"),
        lock.exclusive(output),
    ):
        pass
    assert output.names() == []


def test_another_fault_of_the_lock_is_not_put_down_to_another_run(tmp_path, monkeypatch):
    failing_locks(monkeypatch, errno.EIO)
    with (
        pytest.raises(OSError, match=r"Input/output.*\.lock"),
        lock.exclusive(Location.of(tmp_path)),
    ):
        pass


def test_a_run_that_wrote_nothing_leaves_no_folder(tmp_path):
    with lock.exclusive(Location.of(tmp_path / "out")):
        assert (tmp_path / "out").is_dir()
    assert not list(tmp_path.iterdir())


def test_a_thread_that_outlives_its_run_is_fenced_off_even_during_the_next(tmp_path):
    output, started, go_on = Location.of(tmp_path), threading.Event(), threading.Event()
    graph, threads, stopped = Graph(), [], []

    def straggle():
        threads.append(threading.current_thread())
        started.set()
        go_on.wait()
        try:
            check_fence()
        except RunError:
            stopped.append(True)

    def ctrl_c():
        started.wait()
        raise KeyboardInterrupt

    tasks = [graph.add(straggle), graph.add(ctrl_c)]
    with pytest.raises(KeyboardInterrupt), lock.exclusive(output), open_runner("threads", 2) as run:
        run.compute(graph, tasks, lambda work: None)
    with lock.exclusive(output):
        go_on.set()
        threads[0].join()
    assert stopped
    assert not current_fence()


def test_a_lost_lock_is_no_failure_of_one_recording(tmp_path):
    graph = Graph()
    task = graph.attempt(check_fence)
    with ExitStack() as stack:
        stack.enter_context(pytest.raises(RunError))
        stack.enter_context(lock.exclusive(Location.of(tmp_path)))
        runner = stack.enter_context(open_runner("sync", None))
        Location.of(tmp_path / ".claims").remove()
        with pytest.raises(RunError, match="lost its lock"):
            runner.compute(graph, [task], lambda work: None)
