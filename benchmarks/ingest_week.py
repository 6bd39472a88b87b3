"""What ingesting long 100 Hz recordings costs.

    python benchmarks/ingest_week.py speed    a week of CSV, beside polars merely parsing it
    python benchmarks/ingest_week.py growth   1 day against 10, and 10 recordings against 100
    python benchmarks/ingest_week.py binary   the memory for a week of .gt3x, .cwa and .bin

`--days` makes any of them smaller. Each run has a process of its own; its time leaves out the
imports, and its memory includes them. The bare parse is `polars.read_csv(path)`, which keeps dates
as text; for `--time text` the parse that also turns them into times, as ingest must, is shown too.
A week of CSV takes up to 3.4 GB of temporary files.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl

RATE_HZ = 100
START_S = 1_700_000_000
STAMP = "%Y-%m-%d %H:%M:%S%.3f"
CLOCKS = {
    "text": "dates and times on an exact grid",
    "unix": "Unix seconds on an exact grid",
    "drift": "Unix seconds from a clock that runs 1 % slow, so every sample is interpolated",
    "none": "no time column, read with --rate",
}


def acceleration(generator, rows):
    return generator.normal(0, 0.1, (3, rows)) + np.array([[0], [0], [1]])


def write_csv(path, days, clock):
    generator = np.random.default_rng(0)
    rows = round(days * 86_400 * RATE_HZ)
    with open(path, "wb") as file:
        for start in range(0, rows, 1 << 20):
            index = np.arange(start, min(start + (1 << 20), rows))
            step_ms = 1000 / RATE_HZ * (1.01 if clock == "drift" else 1)
            time_ms = np.rint(START_S * 1000 + index * step_ms).astype(np.int64)
            columns = {"time": time_ms.astype("M8[ms]") if clock == "text" else time_ms / 1000}
            acc = acceleration(generator, len(index))
            columns |= dict(zip(("acc_x", "acc_y", "acc_z"), acc, strict=True))
            frame = pl.DataFrame(columns).drop(["time"] if clock == "none" else [])
            frame.write_csv(
                file, include_header=start == 0, float_precision=3, datetime_format=STAMP
            )
    return rows


def peak_mb():
    status = Path("/proc/self/status")
    if status.exists():  # On Linux, ru_maxrss starts at the parent's.
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def measure(side, path, clock):
    if side == "ingest":
        import scipy.linalg  # noqa: F401  (the engine imports it on its first run)

        from fastsax.jobs.ingest import ingest
    with tempfile.TemporaryDirectory(dir=Path(path).parent) as folder:
        wall, cpu = time.perf_counter(), time.process_time()
        if side == "ingest":
            done = ingest(path, Path(folder, "a.zarr"), rate=RATE_HZ if clock == "none" else None)
            assert not done.failed
        else:
            frame = pl.read_csv(path)
            if side == "parse with dates":
                frame["time"].str.to_datetime(STAMP, cache=False)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(json.dumps({"wall_s": wall, "cpu_s": cpu, "peak_mb": peak_mb()}))


def best_of(repeats, clock, cases):
    """Run `{title: (side, path)}` in turn, and print and return the least of each figure."""

    def run(side, path):
        command = [sys.executable, __file__, "--time", clock, "--measure", side, str(path)]
        return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)

    rounds = [[run(*case) for case in cases.values()] for _ in range(repeats)]
    best = [{k: min(r[k] for r in runs) for k in runs[0]} for runs in zip(*rounds, strict=True)]
    for title, own in zip(cases, best, strict=True):
        print(f"{title:<32}{own['wall_s']:7.2f} s{own['cpu_s']:7.2f} s CPU{own['peak_mb']:7.0f} MB")
    return best


def show_ratio(title, one, other):
    wall, cpu, memory = (one[key] / other[key] for key in ("wall_s", "cpu_s", "peak_mb"))
    print(f"{title:<32}{wall:7.2f} x{cpu:7.2f} x    {memory:7.2f} x")


def speed(folder, arguments):
    path = folder / "long.csv"
    rows = write_csv(path, arguments.days or 7, arguments.time)
    print(f"{rows:,} rows, {path.stat().st_size / 1e6:,.0f} MB; {CLOCKS[arguments.time]}")
    sides = ["ingest", "parse", "parse with dates"][: 2 + (arguments.time == "text")]
    sides = sides[:1] if arguments.no_parse else sides
    best = best_of(arguments.repeats, arguments.time, {side: (side, path) for side in sides})
    for side, own in zip(sides[1:], best[1:], strict=True):
        show_ratio(f"ingest / {side}", best[0], own)


def growth(folder, arguments):
    days, lengths, counts = arguments.days or 1, {}, {}
    for length in days, 10 * days:
        lengths[f"1 recording of {length:g} days"] = "ingest", (path := folder / f"{length}.csv")
        write_csv(path, length, arguments.time)
    write_csv(folder / "short.csv", days / 10, arguments.time)
    for count in 10, 100:
        counts[f"{count} recordings of {days / 10:g} days"] = "ingest", folder / f"x{count}"
        (folder / f"x{count}").mkdir()
        for number in range(count):
            os.link(folder / "short.csv", folder / f"x{count}" / f"{number}.csv")
    for cases in lengths, counts:
        small, large = best_of(arguments.repeats, arguments.time, cases)
        show_ratio("ten times the data", large, small)


def binary(folder, arguments):
    from fastsax.bench.device_files import WRITERS

    for kind, write in WRITERS.items():
        write(path := folder / f"long{kind.split()[-1]}", round(86_400 * (arguments.days or 7)))
        best_of(1, "text", {f"{kind} of {path.stat().st_size / 1e6:,.0f} MB": ("ingest", path)})
        path.unlink()


def main():
    jobs = {job.__name__: job for job in (speed, growth, binary)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("job", nargs="?", choices=jobs, default="speed")
    parser.add_argument("--days", type=float, help="default: 7, and for growth 1, the shorter side")
    parser.add_argument("--time", choices=CLOCKS, default="text", help="the CSV's time column")
    parser.add_argument("--repeats", type=int, default=3, help="the best of these counts")
    parser.add_argument("--no-parse", action="store_true", help="speed without the bare parse")
    parser.add_argument("--folder", help="where the temporary files go")
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        measure(*arguments.measure, arguments.time)
        return
    print(f"polars {pl.__version__}, {pl.thread_pool_size()} threads")
    with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
        jobs[arguments.job](Path(folder), arguments)


if __name__ == "__main__":
    main()
