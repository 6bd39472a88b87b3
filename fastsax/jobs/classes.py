"""From the archive's activities to the classes that a model tells apart."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from fastsax.archive.catalog import Entry
from fastsax.archive.rates import resampling_ratio, track_samples
from fastsax.archive.reading import RecordingReader
from fastsax.base.errors import InputError
from fastsax.base.names import listing, natural_key, split_names, suggestion
from fastsax.base.runs import NONE, Runs
from fastsax.results.timeline import STATES

Names: TypeAlias = str | Iterable[str]
Merge: TypeAlias = Mapping[str, Names] | Names

NULL_CLASS = "null"


@dataclass(frozen=True)
class Classes:
    """A part is one chosen activity. A class has one part, or several after a merge."""

    names: tuple[str, ...]
    parts: tuple[str, ...]
    """Case-folded. The empty name stands for unlabelled time, where that is a class."""
    class_of_part: tuple[int, ...]

    def occur_in(self, entry: Entry) -> bool:
        return any(activity.casefold() in self.parts for activity in entry.labelled_samples)

    def of_parts(self, part: np.ndarray) -> np.ndarray:
        return np.array([*self.class_of_part, NONE], np.int16)[part]

    def of_runs(self, parts: Runs) -> Runs:
        return Runs.of(parts.edges, self.of_parts(parts.label))


def read_parts(entry: Entry, classes: Classes, rate_hz: float) -> Runs:
    """Which part each sample belongs to, at the model's rate."""
    index = {part: number for number, part in enumerate(classes.parts)}
    part_of = np.array([index.get(name.casefold(), NONE) for name in (*entry.activities, "")])
    labels = RecordingReader(entry).labels()
    ratio = float(resampling_ratio(entry.rate_hz, rate_hz))
    parts = Runs.of(labels.edges, part_of[labels.label])
    return parts.rescaled(ratio, track_samples(entry, rate_hz))


def choose_classes(
    entries: Sequence[Entry], activities: Names | None, merge: Merge | None, with_null: bool
) -> Classes:
    spelling: dict[str, str] = {}
    for entry in entries:
        for activity in entry.labelled_samples:
            spelling.setdefault(activity.casefold(), activity)

    def known(name: str, also: Iterable[str] = ()) -> str:
        if name.casefold() not in (*spelling, *also):
            raise InputError(
                f"unknown activity {name!r}{suggestion(name, spelling)}; the archive has "
                + listing(sorted(spelling.values(), key=natural_key))
            )
        return name.casefold()

    merged_into: dict[str, str] = {}
    for new, members in _parse_merge(merge):
        for member in members:
            if merged_into.setdefault(known(member), new) != new:
                raise InputError(f"activity {member!r} is in two merges; keep it in one")
    class_name = spelling | merged_into
    if activities is not None:
        new_names = [name.casefold() for name in merged_into.values()]
        chosen = {known(name, new_names) for name in split_names(activities)}
        if not chosen:
            raise InputError("the list of activities is empty; name some, or leave it out")
        class_name = {
            part: name for part, name in class_name.items() if chosen & {part, name.casefold()}
        }
    if with_null:
        class_name[""] = NULL_CLASS

    by_folded = {name.casefold(): name for name in class_name.values()}
    for state in STATES:
        if state in by_folded:
            raise InputError(
                f"results use {state!r} for time without an activity, so no activity can have "
                f"that name; rename it with --merge NEW={state}, or leave it out with --activities"
            )
    folded, parts = sorted(by_folded, key=natural_key), sorted(class_name, key=natural_key)
    return Classes(
        tuple(by_folded[name] for name in folded),
        tuple(parts),
        tuple(folded.index(class_name[part].casefold()) for part in parts),
    )


def _parse_merge(merge: Merge | None) -> list[tuple[str, list[str]]]:
    pairs: list[tuple[str, Names]]
    if isinstance(merge, Mapping):
        pairs = list(merge.items())
    else:
        texts = [merge] if isinstance(merge, str) else merge or []
        pairs = [text.partition("=")[::2] for text in texts]
    parsed = [(new.strip(), split_names(members)) for new, members in pairs]
    for new, members in parsed:
        if not new or not members:
            raise InputError(f"cannot read the merge {new!r}; write it as new=a,b")
    return parsed
