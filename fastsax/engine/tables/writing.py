"""Writing all tables side by side, so that each timeline is loaded once."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack

from fastsax._names import natural_key
from fastsax._storage import Location
from fastsax.engine.tables.columns import ALL_COLUMNS, COLUMNS
from fastsax.engine.tables.files import table_writer
from fastsax.engine.tables.rows import RecordingRows, Totals
from fastsax.engine.timeline import Timeline

TABLES = [f"{name}.csv" for name in (*COLUMNS, "dictionary")]


def write_all(
    folder: Location,
    timelines: Iterable[Timeline],
    epoch_s: float,
    texts: Sequence[str],
    files: Sequence[str],
) -> None:
    """`texts` are all of the user's names, and the dictionary describes the tables in `files`."""
    with ExitStack() as stack:
        writers = {
            name: stack.enter_context(table_writer(folder / f"{name}.csv", columns, texts))
            for name, columns in COLUMNS.items()
        }
        subjects: dict[str, Totals] = {}
        for timeline in timelines:
            recording, subject = RecordingRows(timeline, epoch_s), timeline.subject
            for table, rows in recording:
                writers[table].add(rows)
            earlier = subjects.get(subject)
            subjects[subject] = earlier + recording.totals if earlier else recording.totals
        for subject in sorted(subjects, key=natural_key):
            writers["subjects"].add(subjects[subject].rows(subject, timeline.names))

    with table_writer(folder / "dictionary.csv", ALL_COLUMNS["dictionary"], ()) as writer:
        for table, columns in ALL_COLUMNS.items():
            for name, column in columns.items() if f"{table}.csv" in files else ():
                described = {"type": column.kind, "unit": column.unit or None}
                writer.add({"table": table, "column": name, "meaning": column.meaning} | described)
