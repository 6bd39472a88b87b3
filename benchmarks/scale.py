"""How time and peak memory grow with the archive, and what a second worker gains.

    python benchmarks/scale.py FOLDER [growth] [workers]

Everything runs on synthetic 100 Hz, six-channel recordings, which need 25 GB in FOLDER.
Each job is a process of its own, so the peaks are those of the whole command.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import time
from contextlib import ExitStack
from itertools import product
from pathlib import Path

import dask

import fastsax
from fastsax.engine.clusters import WORKER_SETTINGS
from fastsax.readers.synthetic import SIX_CHANNELS, synthetic_sources

RATE_HZ = 100
DAY_S = 86400
WEEK_VALUES = 7 * DAY_S * RATE_HZ * len(SIX_CHANNELS)
ARCHIVES = {
    "1 recording of 1 day": (1, DAY_S),
    "1 recording of 10 days": (1, 10 * DAY_S),
    "10 recordings of 6 hours": (10, DAY_S // 4),
    "100 recordings of 6 hours": (100, DAY_S // 4),
}
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


def archive_of(folder, recordings, duration_s):
    sources = synthetic_sources(subjects=recordings, duration_s=duration_s, rate_hz=RATE_HZ)
    return fastsax.ingest(sources, folder / f"{recordings}x{duration_s}.zarr").archive


def measure(*arguments):
    """Seconds and peak megabytes of one command."""
    command = [sys.executable, "-m", "fastsax", *map(str, arguments), "--workers", "1"]
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as child:
        # wait4's peak would include this process's, which the child starts out as a copy of.
        peak_kb = 0
        while child.poll() is None:
            for line in Path(f"/proc/{child.pid}/status").read_text().splitlines():
                if line.startswith("VmHWM"):
                    peak_kb = int(line.split()[1])
            time.sleep(0.02)
    if child.returncode:
        raise SystemExit(f"failed: {command}")
    return time.perf_counter() - started, peak_kb / 1000


def growth(folder, model):
    print("| archive | train s | train MB | predict s | predict MB |\n|---|--:|--:|--:|--:|")
    for name, size in ARCHIVES.items():
        archive = archive_of(folder, *size)
        trained = measure("train", archive, folder / "scratch.model", "--force")
        predicted = measure("predict", archive, model, folder / "results", "--force")
        print("| {} | {:.1f} | {:.0f} | {:.1f} | {:.0f} |".format(name, *trained, *predicted))


def peak_megabytes():
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1000


def start_cluster(stack, count):
    from distributed import Client, LocalCluster

    stack.enter_context(dask.config.set(WORKER_SETTINGS))
    cluster = stack.enter_context(LocalCluster(n_workers=count, threads_per_worker=1, **LOOPBACK))
    return stack.enter_context(Client(cluster, set_as_default=False))


def timed_predict(archive, model, results, kind, count):
    """Seconds without start-up, and the peak megabytes of the largest worker process."""
    with ExitStack() as stack:
        client = start_cluster(stack, count) if kind == "processes" else None
        where = {"scheduler": client} if client else {"workers": count}
        warm = archive_of(results.parent, 10, 600)
        fastsax.predict(warm, model, results, force=True, **where)
        shutil.rmtree(results)
        started = time.perf_counter()
        fastsax.predict(archive, model, results, **where)
        seconds = time.perf_counter() - started
        return seconds, max(client.run(peak_megabytes).values()) if client else peak_megabytes()


def workers(folder, model, repeats=3):
    recordings, duration_s = 10, 4 * DAY_S
    archive = archive_of(folder, recordings, duration_s)
    values = recordings * duration_s * RATE_HZ * len(SIX_CHANNELS)
    print(f"\npredict, {values / 1e9:.2f} billion values; one and two workers take turns\n")
    for kind in ("threads", "processes"):
        runs = {1: [], 2: []}
        for _, count in product(range(repeats), runs):
            runs[count].append(timed_predict(archive, model, folder / "results", kind, count))
        one, two = (statistics.median(s for s, _ in each) for each in runs.values())
        for count, each in runs.items():
            print(f"{count} {kind}:", ", ".join(f"{s:.1f} s ({mb:.0f} MB)" for s, mb in each))
        per_core = values / two / 2
        print(
            f"By the medians, two are {one / two:.2f}x one, at {per_core / 1e6:.0f} M values/s a "
            f"core. Estimate for 100,000 subject-weeks: {1e5 * WEEK_VALUES / per_core / 3600:.0f} "
            "core-hours.\n"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*", default=["growth", "workers"])
    arguments = parser.parse_args()
    os.makedirs(arguments.folder, exist_ok=True)
    model = arguments.folder / "fusion.model"
    small = archive_of(arguments.folder, 10, 600)
    fastsax.train(small).save(model, force=True)
    fastsax.predict(small, model, arguments.folder / "warm", force=True)  # compiles the kernels
    for part in arguments.parts:
        {"growth": growth, "workers": workers}[part](arguments.folder, model)


if __name__ == "__main__":
    main()
