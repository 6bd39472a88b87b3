"""Ingest a long 100 Hz CSV: peak memory, and time beside polars merely parsing the same file.

    python benchmarks/ingest_week.py --days 7

Each side runs in a process of its own, and its time leaves out the imports. The bare parse is
`polars.read_csv(path)`, which keeps dates as text; for `--time text` the parse that also turns
them into times, as ingest must, is shown too. A week is up to 2.6 GB of temporary files.
"""

import argparse
import json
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


def write_csv(path, days, clock):
    generator = np.random.default_rng(0)
    rows = round(days * 86_400 * RATE_HZ)
    with open(path, "wb") as file:
        for start in range(0, rows, 1 << 20):
            index = np.arange(start, min(start + (1 << 20), rows))
            step_ms = 1000 / RATE_HZ * (1.01 if clock == "drift" else 1)
            time_ms = np.rint(START_S * 1000 + index * step_ms).astype(np.int64)
            columns = {"time": time_ms.astype("M8[ms]") if clock == "text" else time_ms / 1000}
            acc = generator.normal(0, 0.1, (3, len(index))) + np.array([[0], [0], [1]])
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

        from fastsax.engine.ingest import ingest
    wall, cpu = time.perf_counter(), time.process_time()
    if side == "ingest":
        with tempfile.TemporaryDirectory(dir=Path(path).parent) as folder:
            done = ingest(path, Path(folder, "a.zarr"), rate=RATE_HZ if clock == "none" else None)
            assert len(done.added) == 1
            wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    else:
        frame = pl.read_csv(path)
        if side == "parse with dates":
            frame["time"].str.to_datetime(STAMP, cache=False)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(json.dumps({"wall_s": wall, "cpu_s": cpu, "peak_mb": peak_mb()}))


def run(side, path, clock):
    command = [sys.executable, __file__, "--time", clock, "--measure", side, str(path)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--days", type=float, default=7)
    parser.add_argument("--time", choices=CLOCKS, default="text", help="the time column")
    parser.add_argument("--repeats", type=int, default=3, help="the best of these counts")
    parser.add_argument("--no-parse", action="store_true", help="ingest only, for its memory")
    parser.add_argument("--folder", help="where the temporary files go")
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        return measure(*arguments.measure, arguments.time)

    sides = ["ingest", "parse", "parse with dates"][: 2 + (arguments.time == "text")]
    sides = sides[:1] if arguments.no_parse else sides
    with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
        path = Path(folder, "long.csv")
        rows = write_csv(path, arguments.days, arguments.time)
        print(f"{rows:,} rows, {path.stat().st_size / 1e6:,.0f} MB; {CLOCKS[arguments.time]}")
        rounds = [[run(s, path, arguments.time) for s in sides] for _ in range(arguments.repeats)]
    best = [
        {key: min(r[key] for r in runs) for key in runs[0]} for runs in zip(*rounds, strict=True)
    ]
    print(f"polars {pl.__version__}, {pl.thread_pool_size()} threads")
    for side, own in zip(sides, best, strict=True):
        line = f"{side:<17}{own['wall_s']:7.2f} s{own['cpu_s']:7.2f} s CPU{own['peak_mb']:7.0f} MB"
        if side != "ingest":
            wall, cpu = (best[0][key] / own[key] for key in ("wall_s", "cpu_s"))
            line += f"   ingest takes {wall:.2f}x its time and {cpu:.2f}x its CPU time"
        print(line)
    return None


if __name__ == "__main__":
    main()
