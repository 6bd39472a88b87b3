"""WISDM Smartphone and Smartwatch Activity and Biometrics (Weiss; UCI data set 507)."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import numpy as np

from fastsax.base.errors import InputError
from fastsax.base.recording import Reading
from fastsax.readers.files import File, beside
from fastsax.readers.layouts.numbers import read_text
from fastsax.readers.naming import Found, Skipped
from fastsax.readers.notes import Notes
from fastsax.readers.options import ReadOptions
from fastsax.readers.spellings.units import M_S2, RAD_S
from fastsax.readers.step3_grid.assemble import assemble
from fastsax.readers.step3_grid.stream import Block, Sensor, Stream
from fastsax.readers.step4_labels.painting import Labelling, activity_name

ACTIVITIES = {
    "A": "walking",
    "B": "jogging",
    "C": "stairs",
    "D": "sitting",
    "E": "standing",
    "F": "typing",
    "G": "teeth",
    "H": "soup",
    "I": "chips",
    "J": "pasta",
    "K": "drinking",
    "L": "sandwich",
    "M": "kicking",
    "O": "catch",
    "P": "dribbling",
    "Q": "writing",
    "R": "clapping",
    "S": "folding",
}
"""For a copy without activity_key.txt."""
_NAME = re.compile(r"data_(\d+)_(accel|gyro)_(phone|watch)\.txt")
_SENSORS = Sensor("acc", unit=M_S2, with_gravity=True), Sensor("gyro", unit=RAD_S)


def find(files: list[File], options: ReadOptions) -> Iterator[Found | Skipped]:
    takes: dict[tuple[tuple[str, ...], str, str], dict[str, File]] = defaultdict(dict)
    for file in files:
        if match := _NAME.fullmatch(file.name):
            top = file.folder[:-1] if file.folder[-1] == match[2] else file.folder
            takes[top, match[1], match[3]][match[2]] = file
    keys = [file for file in files if file.name == "activity_key.txt"] if takes else []
    yield Skipped(keys)
    for (_, subject, device), sensors in takes.items():
        own = [sensors[name] for name in ("accel", "gyro") if name in sensors]
        try:
            if "accel" not in sensors:
                raise InputError(f"{own[0]}: its accel file is missing; download it again")
            names = ACTIVITIES | _activity_key(keys or _keys_above(own[0]))
            letters = dict.fromkeys(re.findall(r",([A-Z]),", read_text(own[0])))
            if not letters:
                raise InputError(f"{own[0]}: no lines like 1600,A,time,x,y,z; download it again")
        except InputError as error:
            yield Skipped(own, error)
            continue
        for letter in letters:
            activity = names.get(letter, letter.lower())
            read = partial(_read, own, letter, activity)
            name = f"{subject}_{device}_{activity}"
            facts = {"letter": letter, "activity": activity}
            yield Found("wisdm", own, own[0].parts, read, name, subject, facts)


def _keys_above(file: File) -> list[File]:
    above = (
        []
        if file.members
        else [beside(File(p), "activity_key.txt") for p in file.path.parents[:3] if p.name]
    )
    return [key for key in above if key.path.is_file()]


def _activity_key(files: list[File]) -> dict[str, str]:
    pairs = (
        re.findall(r"(?m)^\s*(\w[\w ]*?)\s*=\s*([A-Z])\s*$", read_text(files[0])) if files else []
    )
    return {letter: activity_name(name) for name, letter in pairs}


def _read(files: list[File], letter: str, activity: str, _: Labelling) -> Reading:
    streams: list[Stream] = []
    for file, sensor in zip(files, _SENSORS, strict=False):
        notes = Notes()
        lines = re.findall(rf",{letter},([^;\r\n]*)(;?)", read_text(file))
        if lines and not lines[-1][1] and lines[0][1]:
            notes.warn("the last line is cut off and was left out")
            lines.pop()
        if not lines and streams:
            streams[0].notes.warn(f"{file.name} has no {activity}, so there is no gyroscope")
            continue
        try:
            rows = np.loadtxt(
                [line for line, _ in lines] or ["none"], delimiter=",", ndmin=2, comments=None
            )
            if rows.shape[1] != 4 or not (np.abs(rows) < 1e19).all():
                raise ValueError("not a time and three numbers")
        except ValueError as error:
            cause = str(error).split(";")[0]
            raise InputError(f"{file}: activity {letter}: {cause}; download it again") from None
        block = Block(np.rint(rows[:, 0] / 1000), rows[:, 1:].T.astype(np.float32))
        streams.append(Stream(str(file), [sensor], iter([block]), notes))
    return (yield from assemble(streams, ReadOptions(), Labelling(activity)))
