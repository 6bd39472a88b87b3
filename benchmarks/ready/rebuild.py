"""Rebuild the ready model: `python benchmarks/ready/rebuild.py DATA`. See datasets/ready.md."""

import argparse
import dataclasses
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
from corpus import ACTIVITY_OF_KIND, ONLY_SCORED, read_corpus
from variations import variations

import fastsax
from fastsax.archive.catalog import read_catalog
from fastsax.base.channels import PLACES
from fastsax.base.formats import digest
from fastsax.base.storage import Location
from fastsax.engine.runner import open_runner
from fastsax.jobs.study import Choices
from fastsax.jobs.train import train_quietly
from fastsax.methods.everyday.method import MOVEMENTS, OWN
from fastsax.methods.everyday.network import Network
from fastsax.methods.everyday.ready import ACTIVITIES_AT, ANYWHERE, READY_FILE
from fastsax.methods.everyday.scout import LOCATOR, SCOUT, SCOUT_CLASSES
from fastsax.methods.model import READY, Model, Trained, trained_of

ACTIVITIES = sorted({name for names in ACTIVITIES_AT.values() for name in names})
SETTINGS = {
    SCOUT: {"features": "window"},
    LOCATOR: {"features": "window", "rounds": 6, "networks": 3, "balance": 1},
    "thigh": {"features": "upright", "networks": 2},
    "waist": {"features": "upright", "networks": 2},
    "wrist": {"features": "nearby", "networks": 2},
    ANYWHERE: {"features": "nearby", "rounds": 20},
}
"""The scouts come first, since they find upright for the others."""
ODDS = {LOCATOR: {"waist": 2, "thigh": 1.25}, "thigh": {"other": 0.5}, "wrist": {"other": 0.6}}
"""Corrections that sets left out called for: new waists vary more than those we learn from."""


def training_archive(corpus, work):
    archive = work / "training.zarr"
    if not (done := archive.with_suffix(".done")).exists():
        learned = [r for r in corpus if r.data_set not in ONLY_SCORED]
        fastsax.ingest([r.source() for r in (*learned, *variations(learned))], archive, force=True)
        done.touch()
    return archive


def class_of(network, label):
    """What one network learns from the time with this label; None if nothing."""
    place, _, kind = label.split(".")
    if network == ANYWHERE:
        return ACTIVITY_OF_KIND[None].get(kind)
    is_gait = kind in ("walking", "running")
    if network == SCOUT:
        return (
            kind if is_gait else "pedalling" if (place, kind) == ("thigh", "cycling") else "neither"
        )
    if network == LOCATOR:
        return place if is_gait and place in PLACES else None
    is_borrowed = (place, kind) == ("waist", "jumping")  # The whole body jumps as one.
    return ACTIVITY_OF_KIND[network].get(kind) if place == network or is_borrowed else None


def build(archive):
    """One model for each network, trained as any other, and then joined into one."""
    entries = read_catalog(Location.of(archive))[0]
    labels = sorted({label for entry in entries for label in entry.labelled_samples})
    moving = [ACTIVITIES.index(name) for name in ("walking", "running", "cycling", "other")]
    parameters, pieces, inputs = {MOVEMENTS: np.array(moving, np.int16)}, Counter(), []
    for name, settings in SETTINGS.items():
        merge = defaultdict(list)
        for label in labels:
            merge[class_of(name, label)].append(label)
        merge.pop(None, None)
        study = Choices("everyday", settings, list(merge), merge=merge).plan(archive)
        method = study.method.with_scouts({} if name in (SCOUT, LOCATOR) else parameters)
        with open_runner("sync", None) as runner:
            model = train_quietly(dataclasses.replace(study, method=method), runner)
        if model.failed:
            raise SystemExit(f"could not learn from {model.failed}")
        parameters |= as_network(name, trained_of(model).parameters, model.activities)
        header = trained_of(model).header
        inputs.append(header["training"]["inputs"])
        pieces.update(header["training"]["pieces"] if name in PLACES else {})
    training = {
        "inputs": digest(inputs),
        "recordings": sum(not entry.id.endswith("varied") for entry in entries),
        "subjects": len({entry.subject for entry in entries}),
        "pieces": {name: pieces[name] for name in ACTIVITIES},
        "failed": {},
    }
    settings = {"smooth_s": header["settings"]["smooth_s"]}
    header |= {"name": READY, "settings": settings, "activities": ACTIVITIES, "training": training}
    return Model(Trained(header, {}, parameters, {}))


def as_network(name, parameters, activities):
    """A trained model's network, with its outputs in the order that the ready model expects."""
    network = Network.stored_in(parameters, OWN)
    learned = [activities[each] for each in network.classes]
    expected = {SCOUT: SCOUT_CLASSES, LOCATOR: PLACES}.get(name, ACTIVITIES)
    classes = np.array([expected.index(each) for each in learned], np.int16)
    odds = np.array([ODDS.get(name, {}).get(each, 1) for each in learned], np.float32)
    order, (*weights, last), (*biases, bias) = np.argsort(classes), network.weights, network.biases
    last, bias = last[:, order], (bias + np.log(odds))[:, order]
    return Network((*weights, last), (*biases, bias), classes[order]).arrays(name)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--out", type=Path, default=READY_FILE)
    parser.add_argument("--work", type=Path, help="a folder that keeps the archives for next time")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        work = arguments.work or Path(temporary)
        model = build(training_archive(read_corpus(arguments.data, work), work))
    model.save(arguments.out, force=True)
    print(f"{arguments.out}: {model}")


if __name__ == "__main__":
    main()
