"""The size and time of the tables and the report for a cohort of synthetic subject-weeks.

    python benchmarks/report_cohort.py [--subjects 100] [--bout-s 20] [--out FOLDER]

The timelines and measures are drawn at random, since predicting them is no part of what is
measured. Short random bouts are the hardest case for the page's size.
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
from fastsax.measures.base import Course
from fastsax.measures.intensity import LEVELS
from fastsax.measures.options import ResultOptions
from fastsax.methods.learned import LEARNED
from fastsax.report.page import write_report
from fastsax.results import folder as folder_of
from fastsax.results.timeline import STATES, Timeline

ACTIVITIES = ["stationary", "walking", "running", "other"]
RATE_HZ, EPOCH = 50.0, 250
HOUR, DAY = 720, 24 * 720  # in epochs
MOST_BYTES_A_WEEK = 100_000


def random_week(entry, bout_s, rng):
    """From noon on, with a night's sleep each day. One in five takes the sensor off early."""
    names, edges = [*ACTIVITIES, *STATES], EPOCH * np.arange(7 * DAY + 1)
    bout = np.cumsum(rng.random(7 * DAY) < EPOCH / RATE_HZ / bout_s)
    shares = rng.dirichlet([100, 12, 1, 4])
    label = rng.choice(len(ACTIVITIES), bout[-1] + 1, p=shares).astype(np.int16)[bout]
    onset = DAY * np.arange(7) + rng.normal(11 * HOUR, HOUR / 2, 7).astype(int)
    wake = onset + rng.normal(rng.normal(7.5, 0.7) * HOUR, HOUR / 2, 7).astype(int)
    window = Runs.from_spans(onset, wake, 0, 7 * DAY).to_samples(0, 7 * DAY) == 0
    label[window] = 0
    enmo_mg = np.float32([15, 130, 600, 90])[label] * rng.uniform(0.5, 1.5, bout[-1] + 1)[bout]
    if rng.random() < 0.2:
        label[rng.integers(5 * DAY) :] = names.index("non_wear")
    asleep = window & (rng.random(7 * DAY // 60) < 0.9).repeat(60) & (label == 0)
    level = np.digitize(enmo_mg, [40, 100, 400])
    masks = {"sleep_window_s": window, "sleep_s": asleep}
    masks |= {f"{name}_s": level == number for number, name in enumerate(LEVELS, 1)}
    courses = {name: Course.of(Runs.of(edges, mask - 1)) for name, mask in masks.items()}
    slept = np.add.reduceat(asleep, onset, dtype=int) * EPOCH / RATE_HZ
    nights = {"day": np.arange(7), "onset": EPOCH * onset, "wake": EPOCH * wake, "sleep_s": slept}
    runs = Runs.of(edges, label)
    return Timeline(
        *(entry.id, entry.subject, RATE_HZ, "2024-10-23T12:00:00", "Europe/Berlin", names),
        *(runs.edges, runs.label, *runs.spans, runs.label),
        rng.random(len(runs.label), np.float32),
        np.full(len(runs.label), np.nan, np.float32),
        quality={"place": "wrist"},
    ).with_measures(
        courses | {"enmo_mg": Course(edges, enmo_mg.astype(np.float32))},
        edges[:-1][np.isin(label, [1, 2])].repeat(9),
        nights | {"valid": label[wake] == 0},
        [],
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
    if figures["report_bytes"] > MOST_BYTES_A_WEEK * arguments.subjects:
        raise SystemExit("the report takes over 100 kB for each subject-week")


if __name__ == "__main__":
    main()
