"""Daily and Sports Activities (Barshan and Altun; UCI data set 256)."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import numpy as np

from fastsax.base.errors import InputError
from fastsax.base.recording import (
    Header,
    Reading,
    Stretch,
    axes,
    one_activity,
)
from fastsax.readers.files import File
from fastsax.readers.layouts.numbers import read_numbers
from fastsax.readers.naming import Found
from fastsax.readers.options import ReadOptions
from fastsax.readers.spellings.units import M_S2
from fastsax.readers.step4_labels.painting import Labelling

ACTIVITIES = (
    *("sitting", "standing", "lying_back", "lying_right", "stairs_up", "stairs_down"),
    *("elevator_still", "elevator_moving", "walking_outdoors", "treadmill_flat"),
    *("treadmill_inclined", "running", "stepper", "cross_trainer", "cycling_horizontal"),
    *("cycling_vertical", "rowing", "jumping", "basketball"),
)
PLACES = ("torso", "right_arm", "left_arm", "right_leg", "left_leg")
CHANNELS = axes(*(f"{place}_{sensor}" for place in PLACES for sensor in ("acc", "gyro", "mag")))
SEGMENT_ROWS = 125
_PATH = re.compile(r"a(0[1-9]|1\d)/p(\d+)/s(\d\d)\.txt")


def find(files: list[File], options: ReadOptions) -> Iterator[Found]:
    takes: dict[tuple[tuple[str, ...], int, int], dict[int, File]] = defaultdict(dict)
    for file in files:
        if match := _PATH.fullmatch("/".join(file.parts[-3:])):
            takes[file.folder, int(match[1]), int(match[2])][int(match[3])] = file
    for (_, activity, person), segments in takes.items():
        own = list(segments.values())
        yield Found(
            "dsads",
            own,
            own[0].parts,
            partial(_read, segments, ACTIVITIES[activity - 1]),
            f"a{activity:02}_p{person}",
            str(person),
            {"segments": list(segments)},
        )


def _read(segments: dict[int, File], activity: str, _: Labelling) -> Reading:
    to_archive_units = np.array([M_S2.factor if "acc" in c else 1 for c in CHANNELS])
    conversions = ["acceleration from m/s^2 to g"]
    for number in range(min(segments), max(segments) + 1):
        if number not in segments:
            conversions.append(f"s{number:02}.txt is missing and became a gap")
            yield Stretch(np.full((len(CHANNELS), SEGMENT_ROWS), np.nan, np.float32))
            continue
        numbers = read_numbers(segments[number], len(CHANNELS))
        if len(numbers) != SEGMENT_ROWS:
            raise InputError(
                f"{segments[number]}: {len(numbers)} rows, where a dsads segment has "
                f"{SEGMENT_ROWS}; download it again"
            )
        yield one_activity((numbers * to_archive_units).T)
    return Header(25.0, CHANNELS, True, (activity,), conversions=tuple(conversions))
