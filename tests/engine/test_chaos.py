"""Kills, stalls and starves a command, its workers or their scheduler at a seeded moment.

FASTSAX_ROUNDS=200 pytest -m slow tests/engine/test_chaos.py
"""

import os
import random
import sys
from contextlib import ExitStack
from functools import partial

import pytest

from tests.engine.processes import FILE_EVENTS, Cluster, Process, Trap, tally_events, without_locks
from tests.helpers import run_json, wait_until, write_hapt

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals"),
]

JOBS = ("ingest", "predict", "evaluate", "train")
STARVING = ("ENOSPC", "EMFILE", "EIO", "MemoryError")
MISHAPS = [
    *(("command", harm) for harm in ("SIGKILL", "SIGSTOP", "SIGINT", "starve")),
    *(("worker", harm) for harm in ("SIGKILL", "SIGSTOP", "starve")),
    ("command of a cluster", "SIGKILL"),
    ("scheduler", "SIGKILL"),
]
LEASE_S = 0.5


def contents(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.fixture(scope="module")
def jobs(tmp_path_factory):
    """Each job's arguments for an output, what it leaves, and how many file events it has."""
    root = tmp_path_factory.mktemp("chaos")
    source, archive, model = write_hapt(root / "hapt", duration_s=80), root / "a", root / "m"
    run_json("ingest", source, archive, "--chunk-samples", 256)
    run_json("train", archive, model, "--method", "icons")
    commands = {
        "ingest": lambda out: ["ingest", source, out / "a", "--chunk-samples", 256],
        "predict": lambda out: ["predict", archive, model, out / "results"],
        "evaluate": lambda out: ["evaluate", archive, "--method", "icons", "--out", out / "scores"],
        "train": lambda out: ["train", archive, out / "m", "--method", "icons"],
    }
    found = {}
    for name, command in commands.items():
        tally = root / f"{name}.tally"
        counting = partial(tally_events, tally, str(root))
        arguments = *command(root / name), "--scheduler", "sync"
        with Process(root / "log", "fastsax", *arguments, prepare=[counting]) as calm:
            assert calm.wait() == 0, calm.output
        found[name] = command, contents(root / name), tally.stat().st_size
    return root, found


@pytest.mark.parametrize("seed", range(int(os.environ.get("FASTSAX_ROUNDS", len(MISHAPS)))))
def test_a_rerun_ends_with_the_bytes_of_an_undisturbed_run(jobs, seed, tmp_path, record_property):
    (root, found), rng = jobs, random.Random(seed)
    job, (victim, harm) = JOBS[seed % len(JOBS)], MISHAPS[seed % len(MISHAPS)]
    command, calm, events = found[job]
    logs, out = tmp_path, root / f"out{seed}"
    harm = rng.choice(STARVING) if harm == "starve" else harm
    nth = rng.randint(1, events if victim == "command" else events // 2)  # A worker has fewer.
    print(f"{job}: {harm} for the {victim}, at file event {nth} of {events}")
    # A stalled command keeps the system's lock, but a lease runs out.
    locks = [partial(without_locks, LEASE_S)] * ((victim, harm) == ("command", "SIGSTOP"))

    def start(name, *scheduling, prepare=()):
        arguments = *command(out), *scheduling
        return Process(logs / name, "fastsax", *arguments, prepare=[*locks, *prepare])

    def trap(harm):
        return Trap(harm, FILE_EVENTS, str(root), nth)

    with ExitStack() as stack:
        cluster = None
        if victim == "command":
            first = stalling = start("first", "--workers", 2, prepare=[trap(harm)])
        else:
            cluster = stack.enter_context(Cluster(logs))
            stalling = cluster.add_worker(prepare=[trap(harm if victim == "worker" else "SIGSTOP")])
            cluster.wait_for(1)
            first = start("first", "--scheduler", cluster.address)
        stack.enter_context(first)

        def is_over():
            return first.exit_code is not None

        wait_until(lambda: is_over() or stalling.is_stopped or stalling.exit_code is not None, 120)
        if not is_over() and cluster:
            if victim == "scheduler":
                cluster.scheduler.kill()
            elif (victim, harm) == ("worker", "SIGKILL"):
                cluster.add_worker()
            else:
                first.kill()
            if victim == "command of a cluster":
                stalling.resume()
        was_stalled = stalling.is_stopped
        if not (was_stalled and stalling is first):
            check_ending(first, out, calm, victim == "worker" and harm == "SIGKILL")

        with start("rerun", "--scheduler", "sync") as rerun:
            assert rerun.wait() == 0, rerun.output
        if was_stalled:  # What wakes up now must not touch the rerun's work.
            stalling.resume()
            if stalling is first:
                check_ending(first, out, calm)
            elif victim == "worker":
                with cluster.client() as client:
                    wait_until(lambda: not any(client.run(is_busy).values()))
        record_property(
            "disturbed", was_stalled or first.exit_code != 0 or bool(stalling.exit_code)
        )
    assert contents(out) == calm


def is_busy(dask_worker):
    return bool(dask_worker.active_threads)


def check_ending(command, out, calm, has_to_succeed=False):
    """Success only if the output is whole; otherwise a cause, and no traceback."""
    assert command.wait() in ((0,) if has_to_succeed else (0, 1, 2, 130, -9)), command.output
    assert "Traceback" not in command.output, command.output
    if command.exit_code == 0:
        assert calm.items() <= contents(out).items()
