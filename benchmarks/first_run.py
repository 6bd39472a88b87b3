"""What a new user waits for: `fastsax run` in a new process, and the share of each stage.

    python benchmarks/first_run.py

It runs on ten minutes of .cwa with an empty compile cache and again with a filled one, and on a
made-up week at 100 Hz. Compiling is timed by Numba, and taken out of the stage in which it falls.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock


def stages(file, out):
    began = time.perf_counter()
    from numba.core import event

    from fastsax.jobs import predict
    from fastsax.pipeline import run

    seconds = {"importing": time.perf_counter() - began}
    compiling = event.TimingListener()
    event.register("numba:compiler_lock", compiling)

    def busy():
        return time.perf_counter() - (compiling.duration if compiling.done else 0)

    def timed(owner, function, stage):
        def call(*arguments, original=getattr(owner, function), **keywords):  # noqa: B008
            before = busy()
            result = original(*arguments, **keywords)
            seconds[stage] = busy() - before
            return result

        return mock.patch.object(owner, function, call)

    with (
        timed(run, "ingest", "ingest"),
        timed(predict.Prediction, "write", "predict"),
        timed(predict, "write_tables", "tables"),
        timed(run, "write_report", "report"),
    ):
        run.run(file, out, scheduler="sync")
    seconds["predict"] -= seconds["tables"]
    return seconds | {"compiling or loading kernels": compiling.duration}


def main():
    from fastsax.bench.device_files import write_cwa

    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_cwa(folder / "short.cwa", 600)
        write_cwa(folder / "week.cwa", 7 * 86400)
        environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "compiled")}

        def child(*arguments):
            began = time.perf_counter()
            done = subprocess.run(
                [sys.executable, *arguments], env=environment, check=True, capture_output=True
            )
            return round(time.perf_counter() - began, 1), done.stdout

        for number, name in enumerate(("short", "short", "week", "week")):
            wall_s, printed = child(__file__, folder / f"{name}.cwa", folder / str(number))
            shares = {stage: f"{s / wall_s:.0%}" for stage, s in json.loads(printed).items()}
            print(name, "again" if number % 2 else "first", f"{wall_s} s on one core", shares)
        wall_s, _ = child("-m", "fastsax", "run", folder / "week.cwa", folder / "all")
        print(f"week again {wall_s} s on all cores")


if __name__ == "__main__":
    if sys.argv[1:]:
        print(json.dumps(stages(*sys.argv[1:])))
    else:
        main()
