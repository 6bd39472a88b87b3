"""A cluster that cannot do the work says so in one line, and never reports success."""

import os
import subprocess
import sys
import uuid
from functools import partial

import pytest

from fastsax.base.errors import RunError
from fastsax.base.storage import Location
from fastsax.engine.graph import Graph
from fastsax.engine.lock import exclusive
from fastsax.engine.runner import open_runner
from tests.engine.processes import Cluster, Process, Trap, impatient, without_fastsax
from tests.helpers import subprocess_environment, wait_until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs signals and /proc")


@pytest.fixture
def empty_cluster(tmp_path):
    with Cluster(tmp_path) as cluster:
        yield cluster


def evaluating(archive, cluster, folder):
    arguments = "evaluate", archive, "--method", "icons", "--scheduler", cluster.address
    return Process(folder / "command.log", "fastsax", *arguments)


def error_of(command):
    assert command.wait() == 2, command.output
    [line] = [line for line in command.output.splitlines() if not line.startswith("warning: ")]
    return line


def test_workers_with_another_store_at_the_same_path_are_refused_before_any_work(cluster):
    output = Location.of(f"memory://{uuid.uuid4().hex}")  # Each process has its own.
    with (
        exclusive(output),
        pytest.raises(RunError, match=f"worker tcp.* does not see the same {output} "),
        open_runner(cluster.address, None),
    ):
        pytest.fail("the job was let in")


@pytest.mark.parametrize("theirs", [None, b"older"])
def test_a_late_worker_that_reads_another_file_does_no_task(
    empty_cluster, tmp_path, monkeypatch, theirs
):
    (tmp_path / "mine").mkdir()
    monkeypatch.chdir(tmp_path / "mine")
    file = Location.of("/proc/self/cwd/input")  # The worker's folder is `tmp_path`.
    file.write(b"newer")
    if theirs:
        (tmp_path / "input").write_bytes(theirs)
    graph = Graph()
    task = graph.add(os.mkdir, tmp_path / "done")
    first = empty_cluster.add_worker(prepare=[partial(os.chdir, tmp_path / "mine")])
    with open_runner(empty_cluster.address, None, reads=[file]) as runner:
        first.kill()
        empty_cluster.add_worker(prepare=[impatient])
        with pytest.raises(RunError, match=f"does not see the same {file} "):
            runner.compute(graph, [task], lambda work: None)
    assert not (tmp_path / "done").exists()


def test_a_late_worker_without_fastsax_is_named(archive, empty_cluster, tmp_path):
    with evaluating(archive, empty_cluster, tmp_path) as command:
        wait_until(lambda: "waiting for them" in command.output)
        empty_cluster.add_worker(prepare=[without_fastsax])
        error = error_of(command)
    assert "has no fastsax" in error
    assert "install" in error


def test_a_scheduler_that_dies_is_named(archive, empty_cluster, tmp_path):
    stall = Trap("SIGSTOP", ("open",), "synthetic_2/signal", 1)
    worker = empty_cluster.add_worker(prepare=[stall])
    with evaluating(archive, empty_cluster, tmp_path) as command:
        wait_until(lambda: worker.is_stopped)
        empty_cluster.scheduler.kill()
        error = error_of(command)
    assert f"{empty_cluster.address}: the Dask scheduler has gone" in error


def test_what_is_finished_is_not_done_again_when_its_worker_dies(empty_cluster, tmp_path):
    graph, progress = Graph(), []
    first = graph.add(os.mkdir, tmp_path / "first", work=1)  # A second time would fail.
    second = graph.add(wait_until, (tmp_path / "go").exists, work=1)
    workers = {empty_cluster.add_worker("--nthreads", "2")}

    def replace_the_worker(work):
        progress.append(work)
        if workers:
            workers.pop().kill()
            (tmp_path / "go").touch()
            empty_cluster.add_worker()

    with open_runner(empty_cluster.address, None) as runner:
        assert runner.compute(graph, [first, second], replace_the_worker) == [None, None]
    assert progress == [1, 1]


@pytest.mark.parametrize("scheduler", ["sync", "cluster"])
def test_a_task_out_of_memory_ends_the_run_with_the_cure(cluster, scheduler):
    graph = Graph()
    task = graph.attempt(bytearray, 1 << 60)
    with (
        open_runner(cluster.address if scheduler == "cluster" else scheduler, None) as runner,
        pytest.raises(RunError, match="out of memory"),
    ):
        runner.compute(graph, [task], lambda work: None)


def test_a_task_may_use_its_share_of_the_smallest_worker(empty_cluster):
    empty_cluster.add_worker("--memory-limit", "3GB")
    empty_cluster.add_worker("--memory-limit", "4GB", "--nthreads", "2")
    empty_cluster.wait_for(2)
    with open_runner(empty_cluster.address, None) as runner:
        assert runner.task_memory_bytes() == 2_000_000_000


@pytest.mark.slow
def test_processes_need_no_main_guard_and_share_all_the_memory(tmp_path):
    (tmp_path / "script.py").write_text(
        "from fastsax.engine.runner import one_cluster, open_runner\n"
        "print('once')\n"
        "with one_cluster('processes', 2) as scheduling, open_runner(**scheduling) as runner:\n"
        "    print(runner.task_memory_bytes())\n"
    )
    script = subprocess.run(
        [sys.executable, tmp_path / "script.py"],
        env=subprocess_environment(),
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert (script.returncode, script.stdout, script.stderr) == (0, "once\nNone\n", "")
