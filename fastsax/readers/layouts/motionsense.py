"""MotionSense (Malekzadeh et al.)."""

import re
from collections.abc import Iterator
from functools import partial

from fastsax.base.recording import Reading
from fastsax.readers.containers.opening import open_table
from fastsax.readers.files import File
from fastsax.readers.naming import Found, Skipped
from fastsax.readers.options import ReadOptions
from fastsax.readers.spellings.units import RAD_S, G
from fastsax.readers.step2_columns.families import Facts, Family
from fastsax.readers.step2_columns.streams import describe, streams_of
from fastsax.readers.step3_grid.assemble import assemble
from fastsax.readers.step4_labels.painting import Labelling

ACTIVITIES = {
    "dws": "downstairs",
    "ups": "upstairs",
    "wlk": "walking",
    "jog": "jogging",
    "sit": "sitting",
    "std": "standing",
}
_PATH = re.compile(rf"({'|'.join(ACTIVITIES)})_\d+/sub_(\d+)\.csv")
_FAMILY = Family("motionsense", units=(G, RAD_S), facts=lambda *_: Facts(rate_hz=50.0))


def find(files: list[File], options: ReadOptions) -> Iterator[Found | Skipped]:
    for file in files:
        if not (match := _PATH.fullmatch("/".join(file.parts[-2:]))):
            continue
        if file.folder[-2] in ("B_Accelerometer_data", "C_Gyroscope_data"):
            yield Skipped([file])  # the same trials again
            continue
        read = partial(_read, file, ACTIVITIES[match[1]])
        name = f"{file.folder[-1]}_{file.stem}"
        yield Found("motionsense", [file], file.parts, read, name, str(int(match[2])))


def _read(file: File, activity: str, _: Labelling) -> Reading:
    options = ReadOptions()
    streams = streams_of([describe(open_table(file, None), "", options, _FAMILY)], options)
    return (yield from assemble(streams, options, Labelling(activity)))
