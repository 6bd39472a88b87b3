"""Human Activities and Postural Transitions (Reyes-Ortiz et al.; UCI data set 341)."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from fastsax.base.errors import InputError
from fastsax.base.recording import UNLABELLED, Header, Reading, Stretch, axes
from fastsax.readers.files import File, beside
from fastsax.readers.layouts.numbers import read_numbers
from fastsax.readers.naming import Found
from fastsax.readers.options import ReadOptions
from fastsax.readers.step4_labels.painting import Labelling

ACTIVITIES = (
    *("walking", "walking_upstairs", "walking_downstairs", "sitting", "standing", "laying"),
    *("stand_to_sit", "sit_to_stand", "sit_to_lie", "lie_to_sit", "stand_to_lie", "lie_to_stand"),
)
_NAME = re.compile(r"(?:acc|gyro)_(exp(\d+)_user(\d+))\.txt")


def find(files: list[File], options: ReadOptions) -> Iterator[Found]:
    present = set(files)
    takes = {(f.folder, m[1], m[2], m[3]): f for f in files if (m := _NAME.fullmatch(f.name))}
    for (_, name, experiment, user), file in takes.items():
        own = [
            beside(file, other) for other in (f"acc_{name}.txt", f"gyro_{name}.txt", "labels.txt")
        ]
        there = [f for f in own if f in present or (not f.members and f.path.exists())]
        read = partial(_read, own, there, int(experiment))
        yield Found("hapt", there, file.parts, read, name, str(int(user)))


def _read(files: list[File], there: list[File], experiment: int, _: Labelling) -> Reading:
    for file in files:
        if file not in there:
            raise InputError(f"{file}: missing from the hapt folder; unpack all of RawData")
    acc_file, gyro_file, labels_file = files
    acc, gyro = read_numbers(acc_file, 3), read_numbers(gyro_file, 3)
    if len(acc) != len(gyro):
        raise InputError(
            f"{acc_file}: {len(acc)} rows, but {gyro_file.name} has {len(gyro)}; "
            "one of them is cut short, so download them again"
        )
    label = np.full(len(acc), UNLABELLED, np.int16)
    spans = read_numbers(labels_file, 5)
    for activity, first, last in spans[spans[:, 0] == experiment, 2:]:
        if not (1 <= first <= last <= len(acc) and 1 <= activity <= len(ACTIVITIES)):
            raise InputError(
                f"{labels_file}: activity {activity:g} in rows {first:g} to {last:g} does not fit "
                f"the {len(acc)} rows of {acc_file.name}; download them again"
            )
        label[int(first) - 1 : int(last)] = activity - 1
    yield Stretch(np.vstack([acc.T, gyro.T], dtype=np.float32), label)
    return Header(50.0, axes("acc", "gyro"), True, ACTIVITIES)
