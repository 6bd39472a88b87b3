"""What one recording's wearer did when: the stored result from which every table is made."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastsax.archive.catalog import Entry
from fastsax.archive.rates import resampling_ratio, track_samples
from fastsax.base.formats import (
    FORMAT_VERSIONS,
    Arrays,
    from_stored,
    read_bundle,
    stamp,
    write_bundle,
)
from fastsax.base.runs import NONE, Runs
from fastsax.base.storage import Location
from fastsax.measures.base import Course
from fastsax.methods.base import Method
from fastsax.methods.verdicts import Verdicts

STATES = ("unclassified", "gap", "non_wear")
"""Time without an activity. These follow the activities in a timeline's names."""


@dataclass(frozen=True)
class Timeline:
    """All positions count the recording's own samples."""

    recording: str
    subject: str
    rate_hz: float
    start_time: str | None
    time_zone: str | None
    names: list[str]
    edges: np.ndarray
    label: np.ndarray
    """The smoothed runs, which tile the recording and index `names`."""
    piece_start: np.ndarray
    piece_stop: np.ndarray
    """The disjoint spans that the pieces speak for."""
    piece_label: np.ndarray
    piece_confidence: np.ndarray
    piece_cycles: np.ndarray
    """Repetitions in each span; NaN from methods that count none."""
    gravity_included: bool = True
    quality: dict[str, Any] = dataclasses.field(default_factory=dict)
    """Columns of quality.csv that were measured from the signal."""
    notes: list[str] = dataclasses.field(default_factory=list)
    measured: Arrays = dataclasses.field(default_factory=dict)
    """The measures' courses, steps and nights, by their names in the file."""
    format_version: int = FORMAT_VERSIONS["results"]

    @classmethod
    def build(
        cls, entry: Entry, method: Method, activities: list[str], verdicts: Verdicts, gaps: Runs
    ) -> "Timeline":
        pieces, names = verdicts.pieces, [*activities, *STATES]
        to_native = float(1 / resampling_ratio(entry.rate_hz, method.rate_hz))
        smoothed = method.smooth(pieces, verdicts.label, track_samples(entry, method.rate_hz))
        runs = smoothed.rescaled(to_native, entry.samples).covered_by(
            Runs(gaps.edges, np.where(gaps.label == NONE, NONE, names.index("gap")))
        )
        start, stop = (
            np.minimum(np.rint(edge * to_native).astype(np.int64), entry.samples)
            for edge in pieces.own_spans()
        )
        cycles = np.full(len(pieces), np.nan) if pieces.cycles is None else pieces.cycles
        return cls(
            *(entry.id, entry.subject, entry.rate_hz, entry.start_time, entry.time_zone, names),
            runs.edges,
            np.where(runs.label == NONE, names.index("unclassified"), runs.label).astype(np.int16),
            *(start, stop, verdicts.label, verdicts.confidence, cycles.astype(np.float32)),
            entry.gravity_included,
        )

    def with_measures(
        self,
        courses: Mapping[str, Course],
        steps: np.ndarray | None,
        nights: Arrays,
        notes: list[str],
    ) -> "Timeline":
        measured = {} if steps is None else {"steps": steps}
        measured |= {f"nights/{name}": column for name, column in nights.items()}
        for name, course in courses.items():
            measured |= {f"edges/{name}": course.edges, f"values/{name}": course.values}
        return dataclasses.replace(self, measured=measured, notes=notes)

    @property
    def courses(self) -> dict[str, Course]:
        edges, values = (_under(prefix, self.measured) for prefix in ("edges/", "values/"))
        return {name: Course(edges[name], values[name]) for name in edges}

    @property
    def steps(self) -> np.ndarray | None:
        return self.measured.get("steps")

    @property
    def nights(self) -> Arrays:
        return _under("nights/", self.measured)

    def save(self, file: Location) -> None:
        fields = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        fields |= {f"measured/{name}": array for name, array in fields.pop("measured").items()}
        arrays = {name: value for name, value in fields.items() if isinstance(value, np.ndarray)}
        header = {name: value for name, value in fields.items() if name not in arrays}
        write_bundle(file, stamp("results") | header, arrays)

    @classmethod
    def load(cls, file: Location) -> "Timeline":
        header, arrays = read_bundle(file, "results")
        return from_stored(cls, header | arrays | {"measured": _under("measured/", arrays)}, file)


def _under(prefix: str, arrays: Arrays) -> Arrays:
    return {name.removeprefix(prefix): a for name, a in arrays.items() if name.startswith(prefix)}
