"""Writing all tables side by side, so that each timeline is loaded once."""

import io
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass

from fastsax.base.names import natural_key
from fastsax.base.storage import Location
from fastsax.results.tables.columns import ALL_COLUMNS, COLUMNS
from fastsax.results.tables.files import TableWriter, table_writer
from fastsax.results.tables.rows import RecordingRows, Totals
from fastsax.results.timeline import Timeline

TABLES = [f"{name}.csv" for name in (*COLUMNS, "dictionary")]


@dataclass(frozen=True)
class Rendered:
    """Of some recordings: each table's lines of CSV, and each recording's subject and totals."""

    lines: dict[str, bytes]
    totals: list[tuple[str, Totals]]
    names: list[str]


def render(timelines: Iterable[Timeline], epoch_s: float) -> Rendered:
    """There has to be one timeline at least."""
    streams = {name: io.BytesIO() for name in COLUMNS}
    writers = {name: TableWriter(streams[name], columns) for name, columns in COLUMNS.items()}
    totals = []
    for timeline in timelines:
        recording = RecordingRows(timeline, epoch_s)
        for table, rows in recording:
            writers[table].add(rows)
        totals.append((timeline.subject, recording.totals))
    for writer in writers.values():
        writer.flush()
    return Rendered(
        {name: each.getvalue() for name, each in streams.items()}, totals, timeline.names
    )


def write_all(
    folder: Location, parts: Iterable[Rendered], texts: Sequence[str], files: Sequence[str]
) -> None:
    """`texts` are all of the user's names, and the dictionary describes the tables in `files`."""
    with ExitStack() as stack:
        writers = {
            name: stack.enter_context(table_writer(folder / f"{name}.csv", columns, texts))
            for name, columns in COLUMNS.items()
        }
        subjects: dict[str, Totals] = {}
        for part in parts:
            for table, lines in part.lines.items():
                writers[table].add_rendered(lines)
            for subject, totals in part.totals:
                subjects[subject] = subjects[subject] + totals if subject in subjects else totals
        for subject in sorted(subjects, key=natural_key):
            writers["subjects"].add(subjects[subject].rows(subject, part.names))

    with table_writer(folder / "dictionary.csv", ALL_COLUMNS["dictionary"], ()) as writer:
        for table, columns in ALL_COLUMNS.items():
            for name, column in columns.items() if f"{table}.csv" in files else ():
                described = {"type": column.kind, "unit": column.unit or None}
                writer.add({"table": table, "column": name, "meaning": column.meaning} | described)
