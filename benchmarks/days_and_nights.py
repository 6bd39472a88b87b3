"""The measures against GGIR's answers on a stitched week, and against a sleep lab.

    python benchmarks/days_and_nights.py week WEEK.csv GGIR.json
    python benchmarks/days_and_nights.py lab ICHI14_FOLDER

The JSON file has the planted sensor error and GGIR's days and nights. The folder has
`<subject>/wrist.parquet`, with `sleep` and `awake` as activities.
"""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import cohen_kappa_score

import fastsax
from fastsax.archive.catalog import read_catalog
from fastsax.archive.reading import RecordingReader
from fastsax.base.runs import NONE, Runs
from fastsax.base.storage import Location
from fastsax.results.folder import ResultsFolder

MODEL = "ready"


def against_ggir(recording, answers, folder):
    """The largest distance of each figure from the planted truth or from GGIR's."""
    ggir = json.loads(Path(answers).read_text())
    archive = fastsax.ingest(recording, folder / "archive")
    results = fastsax.predict(archive, MODEL, folder / "results", non_wear_rule="ggir")
    quality, days, nights = map(results.table, ("quality", "days", "nights"))
    gain, offset_mg = (
        quality[[name.format(axis) for axis in "xyz"]].to_numpy()[0]
        for name in ("gain_{}", "offset_{}_mg")
    )
    theirs = pd.DataFrame(ggir["days"])
    figures = {
        "gain_percent": 100 * (1 / gain / ggir["planted_gain"] - 1),
        "offset_mg": -offset_mg / gain - 1000 * np.array(ggir["planted_offset"]),
        "worn_minutes": days.worn_s / 60 - 60 * theirs.worn_hours,
        "enmo_mg": days.enmo_mg - theirs.enmo_mg,
    }
    levels = ["light_s", "moderate_s", "vigorous_s"]
    for first, mg in enumerate((40, 100, 400)):
        minutes = days[levels[first:]].sum(axis=1) / 60
        figures[f"minutes_{mg}"] = minutes - theirs[f"minutes_{mg}"]
    theirs = pd.DataFrame(ggir["nights"])
    for end in ("onset", "wake"):
        apart = nights[f"{end}_time"] - pd.to_datetime(theirs[end])
        figures[f"{end}_minutes"] = apart.dt.total_seconds()[nights.valid] / 60
    figures["sleep_minutes"] = (nights.sleep_s / 60 - 60 * theirs.sleep_hours)[nights.valid]
    return {name: round(float(np.abs(each).max()), 3) for name, each in figures.items()}


def against_lab(nights, folder, **options):
    """Cohen's kappa over the scored time of all nights, and its mean over the nights."""
    archive = fastsax.ingest(nights, folder / "archive", pattern="{subject}/*.parquet")
    results = fastsax.predict(archive, MODEL, folder / "results", force=True, **options)
    pairs = {"inactive_s": [], "sleep_s": []}
    for entry in read_catalog(Location.of(archive))[0]:
        at = np.arange(0, entry.samples, round(5 * entry.rate_hz))
        label = RecordingReader(entry).labels().at(at)
        at, asleep = at[label != NONE], np.array(entry.activities)[label[label != NONE]] == "sleep"
        courses = ResultsFolder(results).timeline(entry.id).courses
        for name, both in pairs.items():
            said = np.zeros(len(at), bool)
            if name in courses:
                said = Runs(courses[name].edges, courses[name].values).at(at) > 0
            both.append((asleep, said))
    quality = results.table("quality")
    figures = {"non_wear_hours": round(quality.non_wear_s.sum() / 3600, 1)}
    figures |= {"places": quality.place.value_counts().to_dict()}
    figures |= {"nights": int(results.table("nights").sleep_s.notna().sum())}
    for name, both in pairs.items():
        figures[f"{name} pooled"] = round(cohen_kappa_score(*np.hstack(both)), 3)
        figures[f"{name} mean"] = round(np.mean([cohen_kappa_score(*each) for each in both]), 3)
    return figures


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("against", choices=["week", "lab"])
    parser.add_argument("inputs", nargs="+")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.against == "week":
            print(json.dumps(against_ggir(*arguments.inputs, Path(scratch))))
            return
        for rule in ("frames", "ggir"):
            print(
                rule, json.dumps(against_lab(arguments.inputs, Path(scratch), non_wear_rule=rule))
            )


if __name__ == "__main__":
    main()
