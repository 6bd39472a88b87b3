"""The public recordings that the ready model learns from and is scored on.

datasets/ready.md describes the folder.
"""

import csv
import re
import tarfile
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy.ndimage import uniform_filter1d

import fastsax
from fastsax.archive.catalog import read_catalog
from fastsax.archive.reading import RecordingReader
from fastsax.base.formats import digest
from fastsax.base.recording import Header, Source, Stretch, axes
from fastsax.base.storage import Location

REPACKED = ("lendt", "harth", "har70plus", "selfback", "wisdm", "pebble", "oxford")
PUBLISHED = ("dsads", "motionsense", "hapt")
ONLY_SCORED = ("hapt",)
STEPS_COUNTED = ("pebble", "oxford")

KINDS = {
    "walking": "walk|stairs|treadmill",
    "running": "running|jogging",
    "cycling": "cycling(?!.*(inactive|static))",
    "lying": "^lying|^laying",
    "sitting": "^sitting",
    "standing": "^standing|shuffling",
    "handwork": "chips|pasta|soup|sandwich|drinking|typing|writing|teeth|clapping|folding",
    "jumping": "jumping",
    "ball": "basketball|kicking|catch|dribbling",
    "rowing": "rowing",
    "simulated_jumping": "^simulated",
}
"""What the sets' own labels count as. The others are neither learned nor scored."""
KIND_NAMES = tuple(KINDS)

_MOVING = {"walking": "walking", "running": "running"} | dict.fromkeys(
    ("jumping", "ball", "rowing", "simulated_jumping"), "other"
)
_RESTING = dict.fromkeys(("lying", "sitting", "standing", "handwork"), "stationary")
ACTIVITY_OF_KIND = {
    "thigh": _MOVING
    | {"cycling": "cycling", "lying": "sedentary", "sitting": "sedentary", "standing": "standing"},
    "waist": _MOVING | _RESTING | {"cycling": "cycling", "lying": "lying"},
    "wrist": _MOVING | _RESTING,
    None: _MOVING | _RESTING | {"cycling": "other"},
}

_PLACE_OF_SENSOR = {
    **dict.fromkeys(("thigh", "right_leg", "left_leg", "frontpocket", "backpocket"), "thigh"),
    **dict.fromkeys(("waist", "torso", "neckpouch"), "waist"),
    **dict.fromkeys(("wrist", "right_arm", "left_arm"), "wrist"),
}
_GAP_S = 10


@dataclass(frozen=True)
class Recording:
    """All of one person at one place."""

    data_set: str
    person: str
    name: str
    place: str | None
    rate_hz: float
    signal: np.ndarray
    kind: np.ndarray
    """For each sample an index into `KIND_NAMES`, or -1."""
    steps: int | None = None

    def source(self):
        """Its activities are named `PLACE.SET.KIND`."""
        names = tuple(f"{self.place}.{self.data_set}.{kind}" for kind in KINDS)
        header = Header(self.rate_hz, axes("acc"), True, names)
        content = digest(names, {"signal": self.signal, "kind": self.kind})
        read = partial(_replay, Stretch(self.signal, self.kind), header)
        subject = f"{self.data_set}.{self.person}"
        return Source(self.name, subject, "ready", (), read, {"content": content})


def _replay(stretch, header):
    yield stretch
    return header


def read_corpus(folder: Path, work: Path) -> list[Recording]:
    """`work` keeps an archive of each set, so that a second call is quick."""
    recordings = []
    for data_set in (*REPACKED, *PUBLISHED):
        archive = work / f"{data_set}.zarr"
        if not (done := archive.with_suffix(".done")).exists():
            _ingest(folder, data_set, archive)
            done.touch()
        found = _recordings_in(archive, data_set)
        if data_set in STEPS_COUNTED:
            found = _with_steps(found, folder / "everyday" / f"{data_set}-steps.csv")
        recordings += found
    return recordings


def _ingest(folder, data_set, archive):
    if data_set in REPACKED:
        source, options = folder / "everyday" / data_set, {"pattern": "{subject}/*.parquet"}
    else:
        source, options = folder / data_set, {}
        if not source.exists():
            source = archive.with_suffix("")
            with tarfile.open(folder / f"{data_set}.tar.xz") as packed:
                packed.extractall(source, filter="data")
    if failed := fastsax.ingest(source, archive, **options).failed:
        raise SystemExit(f"{data_set}: could not read {failed}")


def _recordings_in(archive, data_set):
    """Where a set has a file for each trial, a person's trials are joined across short gaps."""
    trials = defaultdict(list)
    for entry in read_catalog(Location.of(archive))[0]:
        reader = RecordingReader(entry)
        kind_of = np.array([*map(_kind_of, entry.activities), -1], np.int16)
        kind = kind_of[reader.labels().to_samples(0, entry.samples)]
        for sensor in [name[:-2] for name in entry.channels if name.endswith("acc_x")]:
            worn = {"motionsense": "thigh", "hapt": "waist", "dsads": sensor[:-4]}.get(data_set)
            worn = worn or re.split("[_/]", entry.id)[-1]
            name = f"{data_set}.{entry.id if data_set == 'hapt' else entry.subject}.{worn}"
            signal = reader.signal(axes(sensor), 0, entry.samples)
            place = _PLACE_OF_SENSOR.get(worn.partition("-")[0])
            trials[name].append(
                Recording(data_set, entry.subject, name, place, entry.rate_hz, signal, kind)
            )
    return [joined(each) for each in trials.values()]


def joined(trials):
    gap = round(_GAP_S * trials[0].rate_hz)
    signal = np.hstack(
        [np.pad(t.signal, [(0, 0), (0, gap)], constant_values=np.nan) for t in trials]
    )
    kind = np.hstack([np.pad(t.kind, (0, gap), constant_values=-1) for t in trials])
    return replace(trials[0], signal=signal[:, :-gap].copy(), kind=kind[:-gap])


def _kind_of(label):
    return next((i for i, words in enumerate(KINDS.values()) if re.search(words, label)), -1)


def _with_steps(recordings, table):
    """These sets have totals and no labels. Where there are steps, all movement counts as gait."""
    with table.open(encoding="utf-8") as file:
        steps = {(row["subject"], row["place"]): int(row["steps"]) for row in csv.DictReader(file)}
    labelled = []
    for recording in recordings:
        total = steps[recording.person, recording.name.rpartition(".")[2]]
        gait = "running" if recording.person.startswith("run") else "walking"
        kind = np.full_like(recording.kind, KIND_NAMES.index(gait if total else "handwork"))
        if total:
            norm, second = np.linalg.norm(recording.signal, axis=0), round(recording.rate_hz)
            swing = uniform_filter1d(np.abs(norm - uniform_filter1d(norm, second)), 2 * second)
            kind[: 2 * second] = kind[-2 * second :] = -1
            kind[swing < 0.5 * np.median(swing)] = -1
            kind[swing < 0.25 * np.median(swing)] = KIND_NAMES.index("standing")
        # Pebble's recordings that share a number were made in one sitting.
        sitting = re.search(r"\d{5}|heather|user\d", recording.person)
        person = sitting[0] if sitting else "unnumbered"
        labelled.append(replace(recording, person=person, kind=kind, steps=total))
    return labelled
