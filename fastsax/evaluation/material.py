"""The pieces that an evaluation deals into folds: cut once, and shelved a block at a time."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastsax.archive.catalog import Entry
from fastsax.base.formats import Arrays, digest
from fastsax.base.runs import NONE, Runs
from fastsax.engine.graph import Failure, Graph
from fastsax.engine.progress import progress_bar
from fastsax.engine.runner import Runner
from fastsax.evaluation.shelf import Shelf, Shelved, take
from fastsax.jobs.blocks import Block, map_pieces, plan_blocks, recording_waves
from fastsax.jobs.classes import Classes, read_parts
from fastsax.jobs.study import Study
from fastsax.jobs.track import ArchiveTrack
from fastsax.jobs.train import label_pieces
from fastsax.measures.frames import find_gaps
from fastsax.methods.base import Method
from fastsax.methods.pieces import Pieces

# Pieces further than this from labelled time are not scored, and only take up room.
_CONTEXT_S = 600


@dataclass(frozen=True)
class Table:
    """One block's pieces and the truth about them."""

    pieces: Pieces
    label: np.ndarray
    part: np.ndarray
    trainable: np.ndarray
    truth: Runs
    """Of the whole recording."""
    gaps: Runs

    def to_arrays(self) -> Arrays:
        arrays = {key: array for key, array in vars(self.pieces).items() if array is not None}
        for name, runs in (("truth", self.truth), ("gaps", self.gaps)):
            arrays |= {f"{name}_edges": runs.edges, f"{name}_label": runs.label}
        return arrays | {"label": self.label, "part": self.part, "trainable": self.trainable}

    @classmethod
    def of(cls, kept: Arrays | Shelved, *, features: bool = True) -> "Table":
        arrays = take(kept, but=() if features else ("features",))
        start, none = arrays["start"], np.empty((len(arrays["start"]), 0), np.float32)
        return cls(
            Pieces(start, arrays["stop"], arrays.get("features", none), arrays.get("cycles")),
            arrays["label"],
            arrays["part"],
            arrays["trainable"],
            Runs(arrays["truth_edges"], arrays["truth_label"]),
            Runs(arrays["gaps_edges"], arrays["gaps_label"]),
        )


@dataclass(frozen=True)
class Material:
    """One block of a recording."""

    entry: Entry
    name: str
    table: Any
    """For a task, in which `Table.of` opens it."""
    label: np.ndarray
    """Each piece's true class: all that dealing needs to know."""


def cut_recordings(
    runner: Runner, study: Study, entries: Sequence[Entry], adaptation: Arrays, shelf: Shelf
) -> dict[str, list[Material] | Failure]:
    method, classes, shelved = study.method, study.classes, shelf.contents()
    cutting = digest(None, adaptation)
    cut: dict[str, list[Material] | Failure] = {}
    with progress_bar("Cutting", sum(entry.duration_s for entry in entries)) as advance:
        for wave in recording_waves(entries, method):
            names = {e.id: [_name(cutting, e, b) for b in plan_blocks(e, method)] for e in wave}
            graph = Graph()
            tasks: dict[str, Any] = {}
            for entry in wave:
                if all(name in shelved for name in names[entry.id]):
                    advance(entry.duration_s)
                    continue
                parts = graph.attempt(read_parts, entry, classes, method.rate_hz)
                step = _tabulate, method, classes, parts, shelf, cutting
                blocks = map_pieces(graph, entry, method, adaptation, *step)
                tasks |= dict(zip(names[entry.id], blocks, strict=True))
            run = runner.keep if shelf.folder is None else runner.compute
            made = dict(zip(tasks, run(graph, list(tasks.values()), advance), strict=True))
            tables = {n: made[n] if n in made else shelved[n] for e in wave for n in names[e.id]}

            graph = Graph()
            asked = [graph.attempt(_labels, table) for table in tables.values()]
            labels = dict(zip(tables, runner.compute(graph, asked, advance), strict=True))
            for entry in wave:
                own = [Material(entry, n, tables[n], labels[n]) for n in names[entry.id]]
                cut[entry.id] = _first_failure(each.label for each in own) or own
    return cut


def _name(cutting: str, entry: Entry, block: Block) -> str:
    return digest([cutting, entry.id, block])


def _first_failure(outcomes: Iterable[Any]) -> Failure | None:
    return next((each for each in outcomes if isinstance(each, Failure)), None)


def _tabulate(
    track: ArchiveTrack,
    block: Block,
    pieces: Pieces,
    method: Method,
    classes: Classes,
    parts: Runs,
    shelf: Shelf,
    cutting: str,
) -> Arrays | Shelved:
    context = round(_CONTEXT_S * method.rate_hz)
    labelled_before = np.append(0, np.cumsum(parts.lengths * (parts.label != NONE)))
    pieces = pieces[
        np.interp(pieces.stop + context, parts.edges, labelled_before)
        > np.interp(pieces.start - context, parts.edges, labelled_before)
    ]
    label, part = label_pieces(pieces, parts, classes)
    start, stop = track.native_range(*block)
    table = Table(
        pieces,
        np.where(method.described(pieces), label, NONE).astype(label.dtype),
        part,
        method.trainable(pieces, int(parts.edges[-1])),
        classes.of_runs(parts),
        find_gaps(track.read_native(start, stop), start),
    )
    return shelf.put(_name(cutting, track.entry, block), table.to_arrays())


def _labels(table: Arrays | Shelved) -> np.ndarray:
    return Table.of(table, features=False).label
