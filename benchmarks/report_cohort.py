"""The size and time of the tables and the report for a cohort of synthetic subject-weeks.

    python benchmarks/report_cohort.py [--subjects 100] [--bout-s 20] [--out FOLDER]

The timelines are drawn at random, since predicting them is no part of what is measured. Short
random bouts are the hardest case for the page's size.
"""

import argparse
import json
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from fastsax.base.runs import Runs
from fastsax.base.storage import Location
from fastsax.engine.runner import open_runner
from fastsax.jobs.tabulate import write_tables
from fastsax.measures.options import ResultOptions
from fastsax.methods.learned import LEARNED
from fastsax.report.page import write_report
from fastsax.results import folder as folder_of
from fastsax.results.timeline import STATES, Timeline

ACTIVITIES = [f"activity_{number}" for number in range(1, 13)]
RATE_HZ, WINDOW = 50.0, 128
PIECES = round(7 * 86400 * RATE_HZ) // WINDOW
MOST_BYTES, MOST_SECONDS = 10e6, 60


def random_week(entry, bout_s, rng):
    names, edges = [*ACTIVITIES, *STATES], WINDOW * np.arange(PIECES + 1)
    bout = np.cumsum(rng.random(PIECES) < WINDOW / RATE_HZ / bout_s)
    label = rng.integers(len(names), size=bout[-1] + 1, dtype=np.int16)[bout]
    runs = Runs.of(edges, label)
    return Timeline(
        *(entry.id, entry.subject, RATE_HZ, "2024-10-23T09:30:00", "Europe/Berlin", names),
        *(runs.edges, runs.label, edges[:-1], edges[1:], label),
        rng.random(PIECES, np.float32),
        np.full(PIECES, 4, np.float32),
    )


def measure(folder, subjects, bout_s):
    results, rng = Location.of(folder / "results"), np.random.default_rng(0)
    entries = [
        SimpleNamespace(id=f"r{n}", subject=f"p{n}", fingerprint="", notes=(), duration_s=7 * 86400)
        for n in range(subjects)
    ]
    model = {"method": "none", "channels": [], "rate_hz": RATE_HZ, "settings": {}}
    model["activities"] = ACTIVITIES
    manifest = folder_of.new_manifest("predict", "", model, entries, ResultOptions())
    manifest |= {"complete": True}
    for entry in entries:
        random_week(entry, bout_s, rng).save(folder_of.timeline_file(results, manifest, entry.id))
    (results / LEARNED).write(b"{}")
    folder_of.write_manifest(results, manifest)

    def tables():
        with open_runner("sync", None) as runner:
            write_tables(runner, results, manifest, entries)

    figures = {"subject_weeks": subjects}
    for name, step in {
        "tables": tables,
        "report": lambda: write_report(results.url, folder / "report.html", force=True),
    }.items():
        wall, cpu = time.perf_counter(), time.process_time()
        step()
        figures[f"{name}_s"] = round(time.perf_counter() - wall, 2)
        figures[f"{name}_cpu_s"] = round(time.process_time() - cpu, 2)
    return figures | {"report_bytes": (folder / "report.html").stat().st_size}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--subjects", type=int, default=100)
    parser.add_argument("--bout-s", type=float, default=20)
    parser.add_argument("--out", type=Path, help="keep the results and the page here")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        figures = measure(arguments.out or Path(scratch), arguments.subjects, arguments.bout_s)
    print(json.dumps(figures))
    if figures["report_bytes"] > MOST_BYTES or figures["report_s"] > MOST_SECONDS:
        raise SystemExit("the report is over 10 MB or took over a minute")


if __name__ == "__main__":
    main()
