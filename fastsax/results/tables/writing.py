"""Writing all tables side by side, so that each timeline is loaded once."""

import io
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass

from fastsax.base.names import natural_key
from fastsax.base.storage import Location
from fastsax.measures.options import ResultOptions
from fastsax.results.tables.columns import DICTIONARY_COLUMNS, columns_in, tables_in
from fastsax.results.tables.days import shared_days
from fastsax.results.tables.files import TableWriter, table_writer
from fastsax.results.tables.rows import RecordingRows, Totals
from fastsax.results.tables.summary import Row, Stay, overlapping, summary_row
from fastsax.results.timeline import STATES, Timeline

SharedDays = Callable[[Sequence[Sequence[str]]], Iterable[Sequence[Row]]]
"""For each list of recordings, what `render_shared` makes of their timelines."""


@dataclass(frozen=True)
class Rendered:
    """Of some recordings: each table's lines of CSV, and what their subjects' rows need."""

    lines: dict[str, bytes]
    recordings: list[tuple[str, Totals, Stay]]


def render(
    timelines: Iterable[Timeline], options: ResultOptions, damage: Mapping[str, Sequence[str]]
) -> Rendered:
    """`damage` has the archive's notes, by recording."""
    streams: dict[str, io.BytesIO] = defaultdict(io.BytesIO)
    writers: dict[str, TableWriter] = {}
    recordings = []
    for timeline in timelines:
        if not writers:
            tables = tables_in(options.results_format, timeline.names[: -len(STATES)])
            writers = {name: TableWriter(streams[name], each) for name, each in tables.items()}
        recording = RecordingRows(timeline, options, damage.get(timeline.recording, ()))
        for table, rows in recording:
            if table in writers:
                writers[table].add(rows)
        recordings.append((timeline.subject, recording.totals, recording.stay))
    for writer in writers.values():
        writer.flush()
    return Rendered({name: each.getvalue() for name, each in streams.items()}, recordings)


def render_shared(
    timelines: Iterable[Timeline], names: Sequence[str], options: ResultOptions
) -> list[Row]:
    days = shared_days(timelines)
    return [days[number].row(names, options.valid_hours) for number in sorted(days)]


def write_all(
    folder: Location,
    parts: Iterable[Rendered],
    activities: Sequence[str],
    options: ResultOptions,
    *,
    texts: Sequence[str],
    files: Sequence[str],
    share_days: SharedDays,
    left_out: Iterable[str] = (),
) -> None:
    """`texts` are all of the user's names, and the dictionary describes the tables in `files`.

    `left_out` are subjects that belong in the summary even if they have no timeline.
    """
    tables = tables_in(options.results_format, activities)
    with ExitStack() as stack:
        writers = {
            name: stack.enter_context(table_writer(folder / f"{name}.csv", columns, texts))
            for name, columns in tables.items()
        }
        totals: dict[str, Totals] = {}
        stays: dict[str, list[Stay]] = defaultdict(list, {subject: [] for subject in left_out})
        for part in parts:
            for table, lines in part.lines.items():
                writers[table].add_rendered(lines)
            for subject, own, stay in part.recordings:
                totals[subject] = totals[subject] + own if subject in totals else own
                stays[subject].append(stay)
        for subject in sorted(totals, key=natural_key):
            writers["subjects"].add(totals[subject].rows(subject, [*activities, *STATES]))
        if "summary" in tables:
            together = {name: ids for name in stays if (ids := overlapping(stays[name]))}
            shared = dict(zip(together, share_days(list(together.values())), strict=True))
            for subject in sorted(stays, key=natural_key):
                row = summary_row(stays[subject], shared.get(subject), tables["summary"], options)
                writers["summary"].add(row | {"subject": subject})

    with table_writer(
        folder / "dictionary.csv", DICTIONARY_COLUMNS, activities if "summary" in tables else ()
    ) as writer:
        for table, columns in columns_in(options.results_format, activities).items():
            for name, column in columns.items() if f"{table}.csv" in files else ():
                described = {"type": column.kind, "unit": column.unit or None}
                writer.add({"table": table, "column": name, "meaning": column.meaning} | described)
