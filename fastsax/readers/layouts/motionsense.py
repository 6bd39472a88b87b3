"""MotionSense (Malekzadeh et al.)."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from fastsax._errors import InputError
from fastsax.readers.numbers import read_numbers
from fastsax.readers.options import ReadOptions
from fastsax.readers.recording import Header, Reading, Source, axes, one_activity

ACTIVITIES = {
    "dws": "downstairs",
    "ups": "upstairs",
    "wlk": "walking",
    "jog": "jogging",
    "sit": "sitting",
    "std": "standing",
}
_PATH = re.compile(rf"({'|'.join(ACTIVITIES)})_\d+/sub_(\d+)\.csv")


def find(files: list[Path], options: ReadOptions) -> Iterator[Source]:
    for path in files:
        if match := _PATH.fullmatch("/".join(path.parts[-2:])):
            read = partial(_read, path, ACTIVITIES[match[1]])
            name = f"{path.parent.name}_{path.stem}"
            yield Source(name, str(int(match[2])), "motionsense", (path,), read)


def _read(path: Path, activity: str) -> Reading:
    numbers = read_numbers(path, 13, skip=1).T
    with path.open(errors="replace") as file:
        names = file.readline().strip().split(",")
    try:
        gravity, user, gyro = (
            numbers[[names.index(f"{sensor}.{axis}") for axis in "xyz"]]
            for sensor in ("gravity", "userAcceleration", "rotationRate")
        )
    except ValueError as error:
        raise InputError(f"{path}: {error} of columns; use A_DeviceMotion_data") from None
    yield one_activity(np.vstack([gravity + user, gyro]))
    conversions = ("acceleration is gravity + userAcceleration",)
    return Header(50.0, axes("acc", "gyro"), True, (activity,), conversions=conversions)
