"""Tables as devices and apps export them: one file, or one file a sensor, for each recording."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from fastsax.base.errors import InputError
from fastsax.base.recording import Reading
from fastsax.readers.containers.opening import held_bytes, open_table
from fastsax.readers.devices import companions, edge_impulse, mhealth
from fastsax.readers.files import File
from fastsax.readers.naming import Found, Skipped
from fastsax.readers.options import ReadOptions
from fastsax.readers.step1_cells.cells import plain
from fastsax.readers.step1_cells.table import NoTableError
from fastsax.readers.step2_columns import columns
from fastsax.readers.step2_columns.families import facts_in_preamble
from fastsax.readers.step2_columns.streams import (
    Described,
    Selection,
    describe,
    selections,
    streams_of,
)
from fastsax.readers.step3_grid.assemble import assemble, clues_of
from fastsax.readers.step3_grid.evidence import Clue, Kin
from fastsax.readers.step4_labels.painting import Labelling

_STREAMING_BYTES = 2**27
_Labels = dict[tuple[str, ...], edge_impulse.Label]


def find(files: list[File], options: ReadOptions) -> Iterator[Found | Skipped]:
    folders: dict[tuple[str, ...], list[File]] = defaultdict(list)
    labels: _Labels = {}
    for file in files:
        if file.name != edge_impulse.LABEL_FILE:
            folders[file.folder].append(file)
            continue
        try:
            labels |= edge_impulse.labels_in(file)
            yield Skipped([file])
        except InputError as error:
            yield Skipped([file], error)
    for folder, own in folders.items():
        meta = folders.get((*folder, "meta"), [])
        for result in _in_folder(own, meta, options):
            yield _labelled(result, labels, options) if isinstance(result, Found) else result


def _labelled(found: Found, labels: _Labels, options: ReadOptions) -> Found:
    main = found.files[0]
    if not (label := labels.get(main.parts)):
        return found
    rate_hz = None
    if not isinstance(label, str):
        rate_hz = facts_in_preamble(open_table(main, options.encoding), options).rate_hz
    return replace(found, labelling=edge_impulse.labelling(label, rate_hz))


def _in_folder(
    files: list[File], meta: list[File], options: ReadOptions
) -> Iterator[Found | Skipped]:
    groups: dict[str, list[tuple[File, Described]]] = defaultdict(list)
    failed: dict[File, InputError] = {}
    for file in files:
        try:
            described = _describe(file, options)
        except InputError as error:
            failed[file] = error
        else:
            # Only the names are kept: a folder may hold thousands of tables.
            groups[_recording_key(file)].append((file, replace(described, table=None)))  # type: ignore[arg-type]
    whole = [key for key, group in groups.items() if _has_acceleration(group)]
    # An export's small files go with its sensors' tables, whatever a phyphox experiment calls them.
    lone_phyphox = len(whole) == 1 and groups[whole[0]][0][1].family.name == "phyphox"
    export = whole[0] if lone_phyphox else ""
    extras = companions.among([*files, *meta]) if export in groups else []
    for key, group in groups.items():
        together = _belong_together([described for _, described in group])
        if together and _has_acceleration(group) and not key.endswith("\0"):
            # An export whose accelerometer or gyroscope is broken must not pass for a whole one.
            broken = [
                f for f in failed if _recording_key(f) == key and _is_broken_sensor(f, failed[f])
            ]
            if broken:
                yield Skipped([file for file, _ in group] + broken, failed[broken[0]])
                failed = {file: error for file, error in failed.items() if file not in broken}
                continue
        for members in [group] if together else [[member] for member in group]:
            own = extras if together and key == export else []
            yield from _recordings(
                members, key if together else "\0", own, len(files) == 1, options
            )
    for file, cause in failed.items():
        if _is_companion(file, whole) and isinstance(cause, NoTableError):
            cause = NoTableError(str(cause))  # beside a whole recording, it is in no doubt
        yield Skipped([file], cause)
    if export in whole:
        yield Skipped([*meta, *extras])


def _words(file: File) -> str:
    # MetaWear puts each sensor's rate in its name.
    stem = re.sub(r"[\d.]+hz", " ", plain(file.stem))
    return " ".join(re.findall(r"[^\W_]+", stem))


def _recording_key(file: File) -> str:
    """What is left of a file's name without its sensor; a name with none stands alone."""
    kind, _, rest = columns.sensor_in_name(_words(file))
    if kind or (rest := _words(file)) in ("inertial", "sensors"):
        return rest if kind else ""
    return f"{file.name}\0"


def _is_companion(file: File, keys: list[str]) -> bool:
    """Such as Metadata.csv beside Accelerometer.csv, or walk_HR.txt beside walk_ACC.txt."""
    if file.sheet or "" in keys:
        return bool(keys)
    return _words(file).rpartition(" ")[0] in keys


def _is_broken_sensor(file: File, error: InputError) -> bool:
    kind, second_choice, _ = columns.sensor_in_name(_words(file))
    return kind in ("acc", "gyro") and not second_choice and not isinstance(error, NoTableError)


def _has_acceleration(group: list[tuple[File, Described]]) -> bool:
    return any(t.kind in ("acc", "linear") for _, described in group for t in described.triples)


def _belong_together(tables: list[Described]) -> bool:
    """Not so if two have the same sensor, as a table and its compressed copy do."""
    first_choices = [
        (triple.kind, triple.place)
        for described in tables
        for triple in described.triples
        if not triple.second_choice and triple.kind in ("acc", "gyro")
    ]
    return len(set(first_choices)) == len(first_choices)


def _describe(file: File, options: ReadOptions) -> Described:
    table = open_table(file, options.encoding)
    names = (columns.split_unit(table.title)[0], _words(file), _words(file.holder))
    words = next((words for words in names if columns.sensor_in_name(words)[0]), names[1])
    described = describe(table, words, options)
    triples = described.triples
    named_kind, second_choice, _ = columns.sensor_in_name(words)
    if second_choice:
        triples = [replace(triple, second_choice=True) for triple in triples]
    if described.family.name == "phyphox" and named_kind in ("linear", "gravity"):
        triples = [replace(t, kind=named_kind) if t.kind == "acc" else t for t in triples]
    if described.family.name == "sensorlogger":
        if re.search(r"accelerometer ?uncal", words):  # in g on iOS, unless told to standardise
            described = replace(described, family=replace(described.family, units=()))
        elif re.search(r"accelerometer|wrist ?motion", words):
            triples = [replace(t, kind="linear") if t.kind == "acc" else t for t in triples]
    return replace(described, triples=triples)


def _recordings(
    members: list[tuple[File, Described]],
    key: str,
    extras: list[File],
    alone: bool,
    options: ReadOptions,
) -> Iterator[Found | Skipped]:
    owners = [file for file, described in members for _ in described.triples]
    chosen = columns.best_triples([t for _, described in members for t in described.triples])
    files = list(dict.fromkeys(owners[index] for index, _ in chosen)) or [members[0][0]]
    main, described = files[0], dict(members)[files[0]]
    parts = main.parts
    if key == "" or (main.sheet and alone):
        parts = main.folder
    elif len(files) > 1:
        shared = [w for w in re.findall(r"[^\W_]+", main.stem) if plain(w) in key.split()]
        parts = (*main.folder, "_".join(shared) or key)
    found = Found(
        described.family.name,
        [*files, *extras],
        parts,
        partial(_read, files, extras, options, None),
        options={"sensors": [t.kind for f in files for t in dict(members)[f].triples]},
        memory_bytes=min(10 * main.unpacked_bytes(), _STREAMING_BYTES) + held_bytes(main),
        device=tuple(_device(file, dict(members)[file]) for file in files),
        clues=partial(_clues, files, options, None),
    )
    if described.family.name == "mhealth" and (wearer := mhealth.wearer(main)):
        found = replace(found, subject=wearer, always_split=True)
    yield Skipped([file for file, _ in members])
    column = columns.subject_column(described.names)
    if column is None:
        yield found
        return
    try:
        subjects = selections(open_table(main, options.encoding), column)
    except InputError as error:
        yield Skipped(files, error)
        return
    if len(subjects) <= 1:
        yield replace(found, subject=subjects[0].value if subjects else "")
        return
    for selection in subjects:
        yield replace(
            found,
            read=partial(_read, files, extras, options, selection),
            clues=partial(_clues, files, options, selection),
            subject=selection.value,
            options={**found.options, "rows_of": selection.value},
        )


def _read(
    files: Sequence[File],
    extras: Sequence[File],
    options: ReadOptions,
    selection: Selection | None,
    labelling: Labelling,
    kin: Kin | None = None,
) -> Reading:
    streams = streams_of([_describe(file, options) for file in files], options, selection)
    for file in extras:
        companions.apply(file, streams)
    return (yield from assemble(streams, options, labelling, kin))


def _device(file: File, described: Described) -> tuple[object, ...]:
    return described.family.name, file.suffix, *described.names, *described.triples


def _clues(files: Sequence[File], options: ReadOptions, selection: Selection | None) -> list[Clue]:
    return clues_of(streams_of([_describe(file, options) for file in files], options, selection))
