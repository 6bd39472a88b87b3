"""Score the ready model's recipe on sets and people left out: `scores.py DATA`.

Each fold fits every network anew, and its recordings then go through `fastsax.predict`. To save
time the training windows are cut only once, with the shipped model's scouts finding their upright.
"""

import argparse
import dataclasses
import json
import tempfile
import zlib
from collections import defaultdict
from pathlib import Path

import numpy as np
from corpus import ACTIVITY_OF_KIND, KIND_NAMES, ONLY_SCORED, STEPS_COUNTED, read_corpus
from rebuild import SETTINGS, as_network, class_of, training_archive

import fastsax
from fastsax.archive.catalog import read_catalog
from fastsax.archive.reading import RecordingReader
from fastsax.base.channels import PLACES
from fastsax.base.storage import Location
from fastsax.jobs.track import ArchiveTrack
from fastsax.methods.everyday.method import EverydaySettings
from fastsax.methods.everyday.ready import ANYWHERE
from fastsax.methods.everyday.scout import LOCATOR, SCOUT
from fastsax.methods.model import Model, trained_of
from fastsax.methods.pieces import Examples
from fastsax.results.folder import ResultsFolder

_PEOPLE_FOLDS = 3
_GAITS = ("walking", "running")


def cut(archive, method):
    """By the set and the fold of people, and then by label: the features of its windows."""
    found = defaultdict(lambda: defaultdict(list))
    for entry in read_catalog(Location.of(archive))[0]:
        track = ArchiveTrack(entry, method.channels, method.rate_hz)
        adaptation = method.adapt(method.survey(track, 0, track.samples))
        pieces, _ = method.extract(track, 0, track.samples, adaptation, None)
        labels = RecordingReader(entry).labels().rescaled(float(track.ratio), track.samples)
        kind = labels.majority(pieces.start, pieces.stop)
        for each in np.unique(kind[kind >= 0]):
            found[groups_of(entry.subject)][entry.activities[each]].append(
                pieces.features[kind == each]
            )
    return {group: {k: np.vstack(v) for k, v in own.items()} for group, own in found.items()}


def groups_of(subject):
    """The two folds that leave this person out: one by set, and one by people."""
    return subject.partition(".")[0], zlib.crc32(subject.encode()) % _PEOPLE_FOLDS


def refitted(ready, windows, fold, places):
    """The ready model, with no more than the networks for these places, fitted without the fold."""
    rows = [pair for group, own in windows.items() if fold not in group for pair in own.items()]
    labels, base = sorted({label for label, _ in rows}), ready.bind("numba")
    parameters = {key: a for key, a in ready.parameters.items() if "/" not in key}
    for name in (SCOUT, LOCATOR, ANYWHERE, *places):
        classes = sorted({class_of(name, label) for label in labels} - {None})
        settings = EverydaySettings.parse(SETTINGS[name])
        method = type(base)(settings, base.channels, base.rate_hz, "numba").with_scouts({})
        by_label = defaultdict(list)
        for label, features in rows:
            if (learned := class_of(name, label)) is not None:
                numbers = classes.index(learned), labels.index(label), 0
                columns = (np.full(len(features), n) for n in numbers)
                by_label[label].append(method.summarize(Examples(features, *columns, len(classes))))
        summary = method.merge([method.merge(each) for each in by_label.values()])
        parameters |= as_network(name, method.fit(summary), classes)
    # A recording that is taken for another place gets the coarse activities, which count its steps.
    for place in set(PLACES) - set(places):
        coarse = {key: a for key, a in parameters.items() if key.startswith(ANYWHERE)}
        parameters |= {key.replace(ANYWHERE, place): a for key, a in coarse.items()}
    return Model(dataclasses.replace(ready, parameters=parameters))


def predicted(model, recordings, place):
    with tempfile.TemporaryDirectory() as folder:
        archive = fastsax.ingest([r.source() for r in recordings], f"{folder}/a", scheduler="sync")
        results = fastsax.predict(archive, model, f"{folder}/r", place=place, scheduler="sync")
        subjects, stored = results.table("bouts").groupby("recording"), ResultsFolder(results)
        steps = subjects["steps"].sum()
        return {r.name: (stored.timeline(r.name), int(steps[r.name])) for r in recordings}


def tally(model, recordings):
    """Place and steps as `--place auto` finds them, and activities at the true place."""
    found = predicted(model, recordings, "auto")
    rows = {
        r.name: {"found": found[r.name][0].quality.get("place"), "steps": found[r.name][1]}
        for r in recordings
    }
    for place in PLACES:
        if wrong := [r for r in recordings if r.place == place != rows[r.name]["found"]]:
            found |= predicted(model, wrong, place)
    for r in recordings:
        timeline = found[r.name][0]
        said = np.repeat(timeline.label, np.diff(timeline.edges))
        rows[r.name]["seconds"] = {
            kind: dict(zip(timeline.names, (counts / r.rate_hz).tolist(), strict=False))
            for number, kind in enumerate(KIND_NAMES)
            if (counts := np.bincount(said[r.kind == number])).any()
        }
    return rows


def macro_f1(place, tallies):
    """Over the activities that occur. Time that is truly `other` is scored apart."""
    right, true, said = (defaultdict(float) for _ in range(3))
    for kind, counts in (pair for each in tallies for pair in each["seconds"].items()):
        if (truth := ACTIVITY_OF_KIND[place].get(kind, "other")) != "other":
            true[truth] += sum(counts.values())
            right[truth] += counts.get(truth, 0)
            for name, seconds in counts.items():
                said[name] += seconds
    return np.mean([200 * right[name] / (true[name] + said[name]) for name in true])


def figures(corpus, tallies):
    groups = defaultdict(list)
    for r in corpus:
        if r.place and r.data_set not in STEPS_COUNTED:
            groups[r.place, r.data_set + ", lab" * r.name.endswith("-lab")].append(tallies[r.name])
    found = {f"{p}: {s}": macro_f1(p, each) for (p, s), each in sorted(groups.items())}
    for place in PLACES:
        own = [each for key, group in groups.items() if key[0] == place for each in group]
        found[f"{place}: all, pooled"] = macro_f1(place, own)
    for (place, data_set), group in sorted(groups.items()):
        counts = [each["seconds"].get(kind, {}) for each in group for kind in ("jumping", "ball")]
        if total := sum(sum(each.values()) for each in counts):
            gait = sum(each.get(name, 0) for each in counts for name in _GAITS)
            found[f"jumping and ball games as gait, {place}: {data_set}"] = 100 * gait / total
    walked = [r for r in corpus if r.place and "walking" in tallies[r.name]["seconds"]]
    for place in (*PLACES, None):
        own = [tallies[r.name]["found"] == r.place for r in walked if place in (r.place, None)]
        found[f"place right, of {len(own)} at {place or 'any'}"] = 100 * np.mean(own)
    for data_set in STEPS_COUNTED:
        own = [r for r in corpus if r.data_set == data_set and r.steps]
        errors = [abs(tallies[r.name]["steps"] / r.steps - 1) for r in own]
        found[f"steps, mean error: {data_set}"] = 100 * np.mean(errors)
    none = [r for r in corpus if r.steps == 0]
    hours = sum(r.signal.shape[1] / r.rate_hz for r in none) / 3600
    found["false steps an hour: pebble"] = sum(tallies[r.name]["steps"] for r in none) / hours
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--work", type=Path, help="keeps the archives, and each fold's tallies")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        work = arguments.work or Path(temporary)
        corpus, shipped = read_corpus(arguments.data, work), fastsax.load_model("ready")
        ready, windows, columns = trained_of(shipped), None, []
        for folds in (dict.fromkeys(r.data_set for r in corpus), range(_PEOPLE_FOLDS)):
            tallies = {}
            for fold in folds:
                if not (file := work / f"{shipped.to_dict()['fingerprint']}-{fold}.json").exists():
                    windows = windows or cut(training_archive(corpus, work), ready.bind("numba"))
                    own = [r for r in corpus if fold in groups_of(f"{r.data_set}.{r.person}")]
                    places = [place for place in PLACES if any(r.place == place for r in own)]
                    model = (
                        shipped if fold in ONLY_SCORED else refitted(ready, windows, fold, places)
                    )
                    file.write_text(json.dumps(tally(model, own)))
                tallies |= json.loads(file.read_text())
            columns.append(figures(corpus, tallies))
    print("| | a new data set | new people |\n|---|--:|--:|")
    for name in columns[0]:
        print(f"| {name} | {columns[0][name]:.1f} | {columns[1][name]:.1f} |")


if __name__ == "__main__":
    main()
