"""Human Activities and Postural Transitions (Reyes-Ortiz et al.; UCI data set 341)."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from fastsax._errors import InputError
from fastsax.readers.numbers import read_numbers
from fastsax.readers.options import ReadOptions
from fastsax.readers.recording import UNLABELLED, Header, Reading, Source, Stretch, axes

ACTIVITIES = (
    *("walking", "walking_upstairs", "walking_downstairs", "sitting", "standing", "laying"),
    *("stand_to_sit", "sit_to_stand", "sit_to_lie", "lie_to_sit", "stand_to_lie", "lie_to_stand"),
)
_NAME = re.compile(r"(?:acc|gyro)_(exp(\d+)_user(\d+))\.txt")


def find(files: list[Path], options: ReadOptions) -> Iterator[Source]:
    takes = {(f.parent, *m.groups()): None for f in files if (m := _NAME.fullmatch(f.name))}
    for folder, name, experiment, user in takes:
        paths = folder / f"acc_{name}.txt", folder / f"gyro_{name}.txt", folder / "labels.txt"
        read = partial(_read, *paths, int(experiment))
        yield Source(name, str(int(user)), "hapt", tuple(p for p in paths if p.exists()), read)


def _read(acc_path: Path, gyro_path: Path, labels_path: Path, experiment: int) -> Reading:
    for path in acc_path, gyro_path, labels_path:
        if not path.exists():
            raise InputError(f"{path}: missing from the hapt folder; unpack all of RawData")
    acc, gyro = read_numbers(acc_path, 3), read_numbers(gyro_path, 3)
    if len(acc) != len(gyro):
        raise InputError(
            f"{acc_path}: {len(acc)} rows, but {gyro_path.name} has {len(gyro)}; "
            "one of them is cut short, so download them again"
        )
    label = np.full(len(acc), UNLABELLED, np.int16)
    spans = read_numbers(labels_path, 5)
    for activity, first, last in spans[spans[:, 0] == experiment, 2:]:
        if not (1 <= first <= last <= len(acc) and 1 <= activity <= len(ACTIVITIES)):
            raise InputError(
                f"{labels_path}: activity {activity:g} in rows {first:g} to {last:g} does not fit "
                f"the {len(acc)} rows of {acc_path.name}; download them again"
            )
        label[int(first) - 1 : int(last)] = activity - 1
    yield Stretch(np.vstack([acc.T, gyro.T], dtype=np.float32), label)
    return Header(50.0, axes("acc", "gyro"), True, ACTIVITIES)
