"""The tables of docs/methods/fusion.md: fusion beside MiniRocket, and what `--unknown` catches.

    python benchmarks/accuracy.py scores|confidence|unknown DATA WORK [--sets NAME ...]

DATA holds hapt/, motionsense/ and dsads/ in their publishers' layouts, and the other sets as
everyday/<set>/<subject>/<place>.parquet with an `activity` column. WORK keeps the archives and
MiniRocket's verdicts between runs. MiniRocket needs aeon, and the watch set seglearn.
"""

import argparse
import dataclasses
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy.linalg import inv, solve

import fastsax
from fastsax.archive.catalog import read_catalog
from fastsax.base.runs import NONE
from fastsax.base.storage import Location
from fastsax.engine.runner import open_runner
from fastsax.evaluation.scores import confusion, macro_f1
from fastsax.evaluation.shelf import Shelf
from fastsax.evaluation.validator import Validator
from fastsax.jobs.classes import read_parts
from fastsax.jobs.recipes import as_begun
from fastsax.jobs.study import Choices, Study
from fastsax.jobs.track import ArchiveTrack
from fastsax.jobs.train import label_pieces, train_quietly
from fastsax.methods.base import Request
from fastsax.methods.model import trained_of
from fastsax.methods.pieces import Examples
from fastsax.methods.verdicts import UNKNOWN
from fastsax.readers.watch import watch_sources

WINDOW, MOST_FOLDS, UNKNOWN_SHARE = 128, 10, 0.05
RIDGES = 215.0, 1000.0
"""The two largest that aeon's classifier tries. MiniRocket is credited with its better score."""
LEAST_WINDOWS = 30
"""A rarer activity is left out: its F1 is noise, and would count as much as any other."""


@dataclasses.dataclass(frozen=True)
class DataSet:
    files: str | None
    subjects: int | None = None
    """Only the first so many, where all would make MiniRocket's ridge slow."""
    activities: str | None = None


SETS = {
    "hapt": DataSet(
        "hapt", activities="walking,walking_upstairs,walking_downstairs,sitting,standing,laying"
    ),
    "motionsense": DataSet("motionsense"),
    "dsads": DataSet("dsads"),
    "watch": DataSet(None),
    "selfback-wrist": DataSet("everyday/selfback/*/wrist.parquet", 17),
    "selfback-thigh": DataSet("everyday/selfback/*/thigh.parquet", 17),
    "wisdm-wrist": DataSet("everyday/wisdm/*/wrist.parquet", 10),
    "harth-waist": DataSet("everyday/harth/*/waist.parquet", 8),
    "har70plus-waist": DataSet("everyday/har70plus/*/waist.parquet"),
    "har70plus-thigh": DataSet("everyday/har70plus/*/thigh.parquet"),
    "lendt-free": DataSet("everyday/lendt/*/thigh-free.parquet"),
    "lendt-lab": DataSet("everyday/lendt/*/thigh-lab.parquet", 10),
}


def choose(name: str, data: Path, archive: Path) -> dict:
    """Ingests the set, and returns its window and activities as keywords of `Choices`."""
    chosen = SETS[name]
    if not archive.exists():
        sources = sorted(data.glob(chosen.files)) if chosen.files else watch_sources()
        named = {"pattern": "{subject}/*.parquet"} if "*" in (chosen.files or "") else {}
        fastsax.ingest(sources[: chosen.subjects], archive, scheduler="sync", **named)
    entries = read_catalog(Location.of(archive))[0]
    common = {
        activity
        for entry in entries
        for activity in entry.labelled_samples
        if sum(e.labelled_samples.get(activity, 0) for e in entries) >= LEAST_WINDOWS * WINDOW
    }
    settings = {"window_s": WINDOW / entries[0].rate_hz}
    return {"settings": settings, "activities": chosen.activities or sorted(common)}


def cut(study: Study) -> list[tuple]:
    """For each recording: its track, its pieces and their true classes."""
    method, found = study.method, []
    for entry in study.recordings:
        track = ArchiveTrack(entry, method.channels, method.rate_hz)
        pieces, _ = method.extract(track, 0, track.samples, {}, None)
        parts = read_parts(entry, study.classes, method.rate_hz)
        found.append((track, pieces, label_pieces(pieces, parts, study.classes)[0]))
    return found


def fusion_scores(study: Study) -> tuple[float, float]:
    with open_runner("sync", None) as runner:
        folds = min(MOST_FOLDS, len(study.subjects))
        scores = Validator(study, runner, Shelf()).run("subject", folds, 0)
    return scores.macro_f1, scores.smoothed["macro_f1"]


def minirocket_scores(study: Study, kept: Path) -> tuple[float, float]:
    """On fusion's windows and folds, and after fusion's smoothing."""
    recordings, n_classes = cut(study), len(study.classes.names)
    truth = np.concatenate([label for *_, label in recordings])
    if not kept.exists():
        windows, folds = [], []
        for track, pieces, _ in recordings:
            signal = track.read(0, track.samples)
            windows += [signal[:, start : start + WINDOW] for start in pieces.start]
            folds += [study.subjects.index(track.entry.subject) % MOST_FOLDS] * len(pieces)
        np.save(kept, minirocket_verdicts(np.array(windows), truth, np.array(folds)))
    borders, scores = np.cumsum([len(label) for *_, label in recordings])[:-1], []
    for verdicts in np.load(kept):
        smoothed = [
            study.method.smooth(pieces, said, track.samples).majority(*pieces.own_spans())
            for (track, pieces, _), said in zip(
                recordings, np.split(verdicts, borders), strict=True
            )
        ]
        stages = verdicts, np.concatenate(smoothed)
        scores.append([macro_f1(confusion(truth, said, n_classes)) for said in stages])
    return tuple(np.max(scores, axis=0))


def minirocket_verdicts(windows: np.ndarray, truth: np.ndarray, fold: np.ndarray) -> np.ndarray:
    """`(ridge, window)`. Biases and scales see all windows, which can only help MiniRocket."""
    from aeon.transformations.collection.convolution_based import MiniRocket

    features = MiniRocket(random_state=0).fit_transform(windows)
    features -= features.mean(axis=0)
    features /= features.std(axis=0) + 1e-8
    known = np.flatnonzero(truth != NONE)
    labelled = features[known]
    targets = np.where(truth[known, None] == np.arange(truth.max() + 1), 1, -1).astype(np.float32)
    gram = labelled @ labelled.T + 100  # The constant stands for an intercept.
    verdicts = np.empty((len(RIDGES), len(truth)), np.int16)
    for ridge, said in zip(RIDGES, verdicts, strict=True):
        inverse = inv(gram + ridge * np.eye(len(gram), dtype=np.float32))
        of_all = inverse @ targets
        for each in np.unique(fold):
            # One inverse gives every fold's exact solution: this takes the fold's rows out again.
            out = fold[known] == each
            dual = of_all - inverse[:, out] @ solve(inverse[np.ix_(out, out)], of_all[out])
            scores = features[fold == each] @ (labelled.T @ dual) + 100 * dual.sum(axis=0)
            said[fold == each] = scores.argmax(axis=1)
    return verdicts


def score_rows(archive: Path, choices: dict, with_minirocket: bool = True) -> Iterator[list[str]]:
    """Macro-F1 (smoothed) of MiniRocket | recipe 1 | context_s=0 | fusion"""
    study = Choices(**choices).plan(archive)
    alone = Choices(**choices | {"settings": choices["settings"] | {"context_s": 0}}).plan(archive)
    first = as_begun(study, {"method": "fusion", "recipe": 1})
    scores = [minirocket_scores(first, archive.with_suffix(".npy"))] if with_minirocket else []
    scores += map(fusion_scores, (first, alone, study))
    cells = [f"{100 * raw:.1f} ({100 * smoothed:.1f})" for raw, smoothed in scores]
    yield cells if with_minirocket else ["", *cells]


def confidence_rows(archive: Path, choices: dict) -> Iterator[list[str]]:
    """mean confidence | right | right, under 0.7 | right, from 0.9"""
    study = Choices(**choices).plan(archive)
    method, (features, truth, subject) = study.method, labelled_windows(study)
    tested = [subject % MOST_FOLDS == fold for fold in np.unique(subject % MOST_FOLDS)]
    summaries = [
        method.summarize(Examples(features[r], truth[r], truth[r], subject[r], truth.max() + 1))
        for r in tested
    ]
    said, confidence = np.empty_like(truth), np.empty(len(truth))
    for fold, rows in enumerate(tested):
        parameters = method.fit(method.merge(summaries[:fold] + summaries[fold + 1 :]))
        said[rows], confidence[rows] = method.classify(parameters, features[rows])
    right = said == truth
    shares = confidence, right, right[confidence < 0.7], right[confidence >= 0.9]
    yield [f"{100 * each.mean():.1f}" for each in shares]


def unknown_rows(archive: Path, choices: dict) -> Iterator[list[str]]:
    """activity left out of training | % of it unknown | % of the others unknown"""
    whole = Choices(**choices).plan(archive)
    features, truth, subject = labelled_windows(whole)
    features, truth = features[subject % 3 == 0], truth[subject % 3 == 0]
    for number, activity in enumerate(whole.classes.names):
        others = [each for each in whole.classes.names if each != activity]
        study = Choices(**choices | {"activities": others}).plan(archive)
        taught = [entry for entry in study.recordings if entry.subject not in whole.subjects[::3]]
        with open_runner("sync", None) as runner:
            model = train_quietly(dataclasses.replace(study, recordings=taught), runner)
        parameters = trained_of(model).parameters
        method = study.method.applied(parameters, Request(unknown=UNKNOWN_SHARE))
        unknown = method.classify(parameters, features)[0] == UNKNOWN
        shares = unknown[truth == number], unknown[truth != number]
        yield [activity, *(f"{100 * each.mean():.0f}" for each in shares)]


def labelled_windows(study: Study) -> tuple[np.ndarray, ...]:
    """Their features, true classes and subjects' numbers."""
    columns = [
        (pieces.features, label, np.full(len(label), study.subjects.index(track.entry.subject)))
        for track, pieces, label in cut(study)
    ]
    features, truth, subject = map(np.concatenate, zip(*columns, strict=True))
    return tuple(each[truth != NONE] for each in (features, truth, subject))


def main() -> None:
    tables = {"scores": score_rows, "confidence": confidence_rows, "unknown": unknown_rows}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", choices=tables)
    parser.add_argument("data", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--no-minirocket", action="store_true")
    given = parser.parse_args()
    given.work.mkdir(parents=True, exist_ok=True)

    print(f"| set | {tables[given.table].__doc__} |")
    tables["scores"] = partial(score_rows, with_minirocket=not given.no_minirocket)
    for name in given.sets:
        archive = given.work / f"{name}.zarr"
        for cells in tables[given.table](archive, choose(name, given.data, archive)):
            print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
