"""From a table to streams: which columns are what, and their rows as blocks."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from fastsax.base.errors import InputError
from fastsax.readers.notes import Notes
from fastsax.readers.options import ReadOptions
from fastsax.readers.spellings.stamps import match_stamp
from fastsax.readers.step1_cells.cells import MISSING, is_number, plain, tidy_name
from fastsax.readers.step1_cells.table import (
    Batch,
    NoTableError,
    Table,
    UnclearTableError,
    mostly_sound,
)
from fastsax.readers.step2_columns import columns
from fastsax.readers.step2_columns.columns import Triple
from fastsax.readers.step2_columns.counters import LostRows
from fastsax.readers.step2_columns.families import Family, family_of
from fastsax.readers.step2_columns.time_columns import TimeColumns, find_time_columns
from fastsax.readers.step3_grid.stream import Block, Sensor, Stream
from fastsax.readers.step4_labels.painting import activity_code, activity_name

_LATEST_US = 5e16


@dataclass(frozen=True)
class Selection:
    """The rows that have `value` in a column, and the batches in which those are."""

    column: int
    value: str
    batches: frozenset[int]


@dataclass(frozen=True)
class Described:
    table: Table
    family: Family
    names: list[str]
    triples: list[Triple]


def describe(
    table: Table, file_words: str, options: ReadOptions, family: Family | None = None
) -> Described:
    family = family or family_of(table)
    names = [plain(name) for name in table.names]
    for pattern, replacement in family.renames.items():
        names = [re.sub(pattern, replacement, name) for name in names]
    if not any(names):
        own = family.columns
        if own and "time" not in own and any(map(match_stamp, table.head[0][:5])):
            own = ("time", *own)
        roles = iter(own or (() if options.columns else _roles_by_position(table)))
        names = [next(roles, "") if any(column) else "" for column in table.head]
    if options.columns and not (
        family.columns and not any(table.names) and family.name != "axivity"
    ):
        names = columns.apply_columns(names, options.columns, table.origin)
    triples = columns.find_triples(names, table.units, file_words, table.origin)
    if not triples:
        have = ", ".join(filter(None, table.names))[:200] or f"{len(names)} without a header"
        numeric = sum(any(map(is_number, cells[:20])) for cells in table.head)
        other = table.among_other_things or numeric < 3 or columns.names_other_things(names)
        raise (NoTableError if other else UnclearTableError)(
            f"{table.origin}: no acceleration among its columns ({have}); name them with "
            "--columns, such as time=1,acc_x=2,acc_y=3,acc_z=4"
        )
    if (mixing := columns.mixing_column(names, table.head)) is not None:
        raise _several_sensors(table, mixing, table.head[mixing])
    return Described(table, family, names, triples)


def _several_sensors(table: Table, column: int, values: Iterable[str]) -> InputError:
    sensors = ", ".join(list(dict.fromkeys(values))[:3])[:100]
    return InputError(
        f"{table.origin}: column {column + 1} shows rows of several sensors ({sensors}); "
        "save one file a sensor, such as walk_acc.csv and walk_gyro.csv"
    )


def _roles_by_position(table: Table) -> tuple[str, ...]:
    """Without a header, three columns are x, y and z; a fourth is a time, first or last."""
    filled = table.filled_columns
    if len(filled) == 3:
        return "x", "y", "z"
    if len(filled) != 4:
        return ()
    first, last = (_rises(table, column) for column in filled[::3])
    if max(first, last) <= 0.9:
        return ()
    return ("time", "x", "y", "z") if first >= last else ("x", "y", "z", "time")


def _rises(table: Table, column: int) -> float:
    """How much a column is like a time: the share of its steps that do not go down."""
    if any(map(match_stamp, table.head[column][:5])):
        return 1.0
    numbers = table.first_numbers(column)
    steps = np.diff(numbers[np.abs(numbers) < 1e30])
    if len(steps) <= 0.8 * len(numbers) or not np.median(steps) + steps.sum().clip(0) > 0:
        return 0.0
    # A column that is nearly constant, such as a label, does not go down either.
    return float(np.mean(steps >= 0)) - 0.05 * (np.count_nonzero(steps) < 3)


def selections(table: Table, column: int) -> list[Selection]:
    """One for each value in the column, such as each subject of a long table."""
    found: dict[str, set[int]] = {}
    for number, batch in enumerate(table.batches({column: pl.String}, Notes())):
        for cell in batch[column].unique(maintain_order=True):
            if (value := tidy_name(cell)) and plain(value) != plain(table.names[column]):
                found.setdefault(value, set()).add(number)
        if len(found) > 10_000:
            raise InputError(
                f"{table.origin}: over 10,000 values in the column {table.names[column]!r}; "
                "split the file, or leave the column out with --columns"
            )
    return [Selection(column, value, frozenset(batches)) for value, batches in found.items()]


def streams_of(
    tables: Sequence[Described], options: ReadOptions, selection: Selection | None = None
) -> list[Stream]:
    """The streams of the best sensors in the tables of one recording, the accelerometer's first."""
    owners = [(described, triple) for described in tables for triple in described.triples]
    chosen = columns.best_triples([triple for _, triple in owners])
    if not chosen:
        kinds = " and ".join(
            sorted(
                {triple.measures if triple.kind != "gravity" else "gravity" for _, triple in owners}
            )
        )
        raise InputError(
            f"{tables[0].table.origin}: has {kinds} but no acceleration; ingest it together with "
            "its accelerometer file, whose name should differ only in the sensor"
        )
    groups: dict[tuple[int, int], list[Triple]] = {}
    for index, place in chosen:
        described, triple = owners[index]
        # Apps that write each reading as it arrives leave the other sensors' cells empty.
        apart = index if _is_sparse(described) else -1
        at = next(i for i, other in enumerate(tables) if other is described)
        groups.setdefault((at, apart), []).append(replace(triple, place=place))
    notes = [Notes() for _ in tables]
    return [
        table_stream(tables[at], triples, options, notes[at], selection)
        for (at, _), triples in groups.items()
    ]


def _is_sparse(described: Described) -> bool:
    head = described.table.head
    return len(described.triples) > 1 and any(
        0.2 < np.mean([cell.lower() in MISSING for cell in head[triple.columns[0]]]) < 1
        for triple in described.triples
    )


def table_stream(
    described: Described,
    triples: Sequence[Triple],
    options: ReadOptions,
    notes: Notes,
    selection: Selection | None = None,
) -> Stream:
    table, family = described.table, described.family
    timing = find_time_columns(table, described.names, family, options, notes)
    sensors = [
        Sensor(
            triple.kind,
            triple.place,
            triple.unit or next((u for u in family.units if u.measures == triple.measures), None),
            next((u for u in family.usual_units if u.measures == triple.measures), None),
            family.with_gravity,
        )
        for triple in triples
    ]
    activities: list[str] = []
    blocks = _blocks(described, triples, timing, selection, activities, notes)
    return Stream(
        table.origin,
        sensors,
        blocks,
        notes,
        timing.rate_hz,
        timing.zero,
        timing.time_zone,
        activities=activities,
        repeats_when_idle=family.repeats_when_idle,
    )


def _blocks(
    described: Described,
    triples: Sequence[Triple],
    timing: TimeColumns,
    selection: Selection | None,
    activities: list[str],
    notes: Notes,
) -> Iterator[Block]:
    table, family = described.table, described.family
    value_columns = [column for triple in triples for column in triple.columns]
    label_column = columns.label_column(described.names)
    sensor_column = columns.sensor_column(described.names, table.head)
    texts = (label_column, sensor_column, timing.counter, selection.column if selection else None)
    wanted: dict[int, type[pl.DataType]] = {c: pl.String for c in texts if c is not None}
    wanted |= timing.wanted
    wanted |= dict.fromkeys(value_columns, pl.Float32)
    batches = mostly_sound(
        table.batches(wanted, notes, selection.batches if selection else None), notes
    )
    if selection:
        batches = (_selected(batch, selection) for batch in batches)
    if sensor_column is not None:
        batches = _of_one_sensor(batches, table, sensor_column)
    if not timing.read:
        batches = _without_spacer_rows(batches, value_columns, notes)
    sparse, skip, rows = _is_sparse(described), family.leading_rows, 0
    lost = LostRows(notes)
    burst_rows = table.burst_rows if family.blank_lines_part_bursts and not timing.read else 0
    for batch in batches:
        values = np.stack([batch[column].to_numpy() for column in value_columns])
        label = None
        if label_column is not None:
            label = _codes(batch[label_column], family, activities, table.origin)
        if timing.read:
            block = _with_times(
                Block(timing.read(batch), values, label), batch, timing, table, notes
            )
        else:
            block = Block(np.empty(values.shape[1]), values, label)[skip:]
            if burst_rows:
                block = _parted(block, rows, burst_rows)
                notes.say(f"blank lines part bursts of {burst_rows} rows; a NaN keeps them apart")
            time_us = np.arange(rows, rows + len(block), dtype=float)
            if timing.counter is not None and not burst_rows:
                time_us += lost(batch[timing.counter][skip:], block.values)
            time_us *= 1e6 / (timing.rate_hz or 1)
            block, rows, skip = replace(block, time_us=time_us), rows + len(block), 0
        yield block[~np.isnan(block.values).all(axis=0)] if sparse and timing.read else block


def _of_one_sensor(batches: Iterator[Batch], table: Table, column: int) -> Iterator[Batch]:
    for batch in batches:
        values = [table.head[column][0], *batch[column].cast(pl.String).drop_nulls().unique()[:30]]
        if len(columns.sensors_named(values)) > 1:
            raise _several_sensors(table, column, values)
        yield batch


def _parted(block: Block, samples_before: int, burst_rows: int) -> Block:
    """Put a missing sample between bursts; how long the pause was is not known."""
    first_row = samples_before - samples_before // (burst_rows + 1)
    at = np.arange(-first_row % burst_rows, len(block), burst_rows)
    at = at[at + first_row > 0]
    return Block(np.empty(len(block) + len(at)), np.insert(block.values, at, np.nan, axis=1))


def _with_times(
    block: Block, batch: Batch, timing: TimeColumns, table: Table, notes: Notes
) -> Block:
    if not len(block) or -_LATEST_US < block.time_us.min() <= block.time_us.max() < _LATEST_US:
        return block
    timed = np.abs(block.time_us) < _LATEST_US
    lost = np.flatnonzero(~timed & ~np.isnan(block.values).all(axis=0))
    if len(lost):
        example = str(batch[next(iter(timing.wanted))][int(lost[0])] or "")
        refusal = (
            f"{table.origin}: many rows have no time that can be read, such as "
            f"{example[:40]!r}; write all of them one way, or check --date-order"
        )
        notes.bear("untimed", len(lost), 0.05, refusal)
        notes.count("rows without a readable time, left out", len(lost), example)
    return block[timed]


def _selected(batch: Batch, selection: Selection) -> Batch:
    cells = batch[selection.column].cast(pl.String)
    spellings = [cell for cell in cells.unique() if tidy_name(cell) == selection.value]
    keep = cells.is_in(spellings).fill_null(False)
    return {index: column.filter(keep) for index, column in batch.items()}


def _without_spacer_rows(
    batches: Iterator[Batch], value_columns: list[int], notes: Notes
) -> Iterator[Batch]:
    """Where rows are the only clock, a run of empty ones is a gap; one alone is mere layout."""
    waiting = 0  # empty rows at the end so far, which count only if samples follow
    started = False
    for batch in batches:
        first = batch[value_columns[0]]
        if not waiting and not first.has_nulls():
            started = started or len(first) > 0
            yield batch
            continue
        empty = np.all([batch[column].is_null().to_numpy() for column in value_columns], axis=0)
        full = np.flatnonzero(~empty)
        if not len(full):
            waiting += len(empty)
            continue
        runs = np.diff(full, prepend=-1 - waiting) - 1
        runs[0] *= started
        if (runs == 1).any():
            notes.say("single empty rows were skipped, not counted as samples")
        runs[runs == 1] = 0
        rows = np.full(len(full) + runs.sum(), np.nan)
        rows[np.cumsum(runs + 1) - 1] = full
        picks = pl.Series(rows, nan_to_null=True).cast(pl.UInt32)
        waiting, started = len(empty) - 1 - full[-1], True
        yield {index: column.gather(picks) for index, column in batch.items()}


def _codes(cells: pl.Series, family: Family, activities: list[str], origin: str) -> np.ndarray:
    runs = cells.cast(pl.String).rle().struct.unnest()
    codes = {}
    for cell in runs["value"].unique(maintain_order=True):
        name = activity_name(tidy_name(cell))
        name = "" if name == "-1" else family.activities.get(name, name)
        codes[cell] = activity_code(activities, name, origin)
    per_run = np.array([codes[cell] for cell in runs["value"]], np.int16)
    return np.repeat(per_run, runs["len"].to_numpy())
