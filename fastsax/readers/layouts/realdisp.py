"""REALDISP (Baños, Tóth and Amft; UCI data set 305)."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl

from fastsax.base.errors import InputError
from fastsax.base.recording import Reading
from fastsax.readers.containers.opening import open_table
from fastsax.readers.files import File
from fastsax.readers.naming import Found
from fastsax.readers.notes import Notes
from fastsax.readers.options import ReadOptions
from fastsax.readers.spellings.units import M_S2, RAD_S
from fastsax.readers.step1_cells.table import mostly_sound
from fastsax.readers.step3_grid.assemble import assemble
from fastsax.readers.step3_grid.stream import Block, Sensor, Stream
from fastsax.readers.step4_labels.painting import Labelling

PLACES = (
    *("right_lower_arm", "right_upper_arm", "back", "left_upper_arm", "left_lower_arm"),
    *("right_calf", "right_thigh", "left_thigh", "left_calf"),
)
ACTIVITIES = (
    *("walking", "jogging", "running", "jump_up", "jump_front_back", "jump_sideways"),
    *("jump_open_closed", "jump_rope", "trunk_twist_arms_out", "trunk_twist_elbows_bent"),
    *("waist_bends_forward", "waist_rotation", "waist_bends_opposite_hand", "reach_heels"),
    *("lateral_bend", "lateral_bend_arm_up", "forward_stretching", "opposite_twist"),
    *("arms_lateral_elevation", "arms_frontal_elevation", "frontal_hand_claps"),
    *("arms_frontal_crossing", "shoulders_high_rotation", "shoulders_low_rotation"),
    *("arms_inner_rotation", "knees_to_breast", "heels_to_backside", "knees_bending"),
    *("knees_bend_forward", "rotation_on_knees", "rowing", "elliptic_bike", "cycling"),
)
COLUMNS = 120
_VALUES = [2 + 13 * unit + axis for unit in range(len(PLACES)) for axis in range(9)]
_NAME = re.compile(r"subject(\d+)_(?:ideal|self|mutual\d*)\.log")


def find(files: list[File], options: ReadOptions) -> Iterator[Found]:
    for file in files:
        if match := _NAME.fullmatch(file.name):
            read, subject = partial(_read, file), str(int(match[1]))
            yield Found(
                "realdisp", [file], file.parts, read, file.stem, subject, memory_bytes=2**28
            )


def _read(file: File, _: Labelling) -> Reading:
    sensors = [
        Sensor(kind, place, unit, with_gravity=True)
        for place in PLACES
        for kind, unit in (("acc", M_S2), ("gyro", RAD_S), ("mag", None))
    ]
    notes = Notes()
    stream = Stream(str(file), sensors, _blocks(file, notes), notes, 50.0, activities=[*ACTIVITIES])
    return (yield from assemble([stream], ReadOptions(), Labelling()))


def _blocks(file: File, notes: Notes) -> Iterator[Block]:
    table = open_table(file, None)
    if (width := max(i + 1 for i, column in enumerate(table.head) if any(column))) != COLUMNS:
        raise InputError(
            f"{file}: {width} columns, where realdisp has {COLUMNS}; download it again"
        )
    wanted = dict.fromkeys((0, 1, COLUMNS - 1), pl.Float64) | dict.fromkeys(_VALUES, pl.Float32)
    for batch in mostly_sound(table.batches(wanted, notes), notes):
        time_us = batch[0].to_numpy() * 1e6 + batch[1].to_numpy()
        label = np.nan_to_num(batch[COLUMNS - 1].to_numpy())
        if ((label < 0) | (label > len(ACTIVITIES))).any():
            raise InputError(f"{file}: has labels beyond 0 to {len(ACTIVITIES)}; download it again")
        values = np.stack([batch[column].to_numpy() for column in _VALUES])
        yield Block(time_us, values, label.astype(np.int16) - 1)[np.abs(time_us) < 5e16]
