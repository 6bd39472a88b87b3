"""RealWorld HAR (Sztyler and Stuckenschmidt)."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from fastsax.base.errors import InputError
from fastsax.base.recording import Reading
from fastsax.readers.containers.opening import open_table
from fastsax.readers.files import File
from fastsax.readers.naming import Found, Skipped
from fastsax.readers.notes import Notes
from fastsax.readers.options import ReadOptions
from fastsax.readers.spellings.units import M_S2, RAD_S
from fastsax.readers.step1_cells.table import NoTableError
from fastsax.readers.step2_columns.families import Facts, Family
from fastsax.readers.step2_columns.streams import describe, table_stream
from fastsax.readers.step3_grid.assemble import assemble
from fastsax.readers.step4_labels.painting import Labelling

PLACES = ("chest", "forearm", "head", "shin", "thigh", "upperarm", "waist")
_ACTIVITIES = "climbingdown|climbingup|jumping|lying|running|sitting|standing|walking"
_NAME = re.compile(rf"([a-z]+)_({_ACTIVITIES})(_\d+)?_({'|'.join(PLACES)})\.csv")
_SENSORS = {"acc": "acc", "gyroscope": "gyro", "gyr": "gyro"}
_FAMILY = Family(
    "realworld",
    renames={"^attr_": ""},
    units=(M_S2, RAD_S),
    with_gravity=True,
    facts=lambda *_: Facts(rate_hz=50.0),
)


def find(files: list[File], options: ReadOptions) -> Iterator[Found | Skipped]:
    takes: dict[tuple[tuple[str, ...], str, str], dict[tuple[str, str], File]] = defaultdict(dict)
    for file in files:
        match = _NAME.fullmatch(file.name.strip().lower())
        top = _subject_folder(file) if match else ()
        if not match or not (options.layout == "realworld" or _has_its_header(file)):
            continue
        yield Skipped([file])  # other sensors, and the unpacked copy of a zip, are not needed
        if match[1] in _SENSORS:
            # A second take is told by its files' names, or only by the zip that holds them.
            inner = re.search(r"_(\d+)_csv", "/".join(file.folder[len(top) :]))
            take = match[3] or (f"_{inner[1]}" if inner and inner[1] != "1" else "")
            takes[top, match[2], take].setdefault((match[4], _SENSORS[match[1]]), file)
    for (top, activity, take), sensors in takes.items():
        number = re.search(r"\d+", top[-1])
        subject = str(int(number[0])) if number else top[-1].strip()
        sensors = dict(sorted(sensors.items()))
        read = partial(_read, sensors, activity)
        name = f"proband{subject}_{activity}{take}" if number else f"{subject}_{activity}{take}"
        own = list(sensors.values())
        facts = {"sensors": ["_".join(key) for key in sensors]}
        yield Found("realworld", own, (*top, name), read, name, subject, facts)


def _subject_folder(file: File) -> tuple[str, ...]:
    """The nearest folder above that is named like a subject, or failing that is not the data's."""
    tops = [file.folder[:depth] for depth in range(len(file.folder), 0, -1)]
    named = (
        t
        for t in tops
        if re.fullmatch(r"(?i)\s*(?:proband|subject|s|p)[\W_]*\d+\s*(?:\.zip)?", t[-1])
    )
    other = (t for t in tops if not re.search(rf"(?i)^\s*data\s*$|_(?:{_ACTIVITIES})", t[-1]))
    return next(named, None) or next(other, tops[-1])


def _has_its_header(file: File) -> bool:
    try:
        first = next(file.chunks(256), b"").replace(b"\0", b"").lower()
    except InputError:
        return True  # reading it will say what is wrong
    return b"attr_" in first or not first.strip()


def _read(sensors: dict[tuple[str, str], File], activity: str, _: Labelling) -> Reading:
    options = ReadOptions()
    streams, empty = [], []
    for (place, kind), file in sensors.items():
        try:
            described = describe(open_table(file, None), kind, options, _FAMILY)
        except NoTableError:
            empty.append(file.name)
            continue
        triple = replace(described.triples[0], place=place)
        streams.append(table_stream(described, [triple], options, Notes()))
    streams.sort(key=lambda stream: stream.sensors[0].kind != "acc")
    if not streams or streams[0].sensors[0].kind != "acc":
        first = next(iter(sensors.values()))
        raise InputError(f"{first}: this take has no acceleration; download it again")
    if empty:
        streams[0].notes.warn(f"no samples in {', '.join(empty)}")
    return (yield from assemble(streams, options, Labelling(activity)))
