"""The pieces that an evaluation deals into folds: cut once, and left on the workers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastsax.archive.catalog import Entry
from fastsax.base.formats import Arrays
from fastsax.base.runs import NONE, Runs
from fastsax.engine.graph import Failure, Graph
from fastsax.engine.progress import progress_bar
from fastsax.engine.runner import Runner
from fastsax.jobs.blocks import Block, map_pieces, recording_waves
from fastsax.jobs.classes import Classes, read_parts
from fastsax.jobs.study import Study
from fastsax.jobs.track import ArchiveTrack
from fastsax.jobs.train import label_pieces
from fastsax.measures.frames import find_gaps
from fastsax.methods.base import Method
from fastsax.methods.pieces import Pieces

# Pieces further than this from labelled time are not scored, and only cost memory.
_CONTEXT_S = 600


@dataclass(frozen=True)
class Table:
    """One recording's pieces and the truth about them."""

    pieces: Pieces
    label: np.ndarray
    part: np.ndarray
    trainable: np.ndarray
    truth: Runs
    gaps: Runs


@dataclass(frozen=True)
class Material:
    entry: Entry
    table: Any
    """A runner's handle to the `Table`."""
    label: np.ndarray
    """Each piece's true class: all that dealing needs to know."""


def cut_recordings(
    runner: Runner, study: Study, entries: Sequence[Entry], adaptation: Arrays
) -> dict[str, Material | Failure]:
    method, classes = study.method, study.classes
    cut: dict[str, Material | Failure] = {}
    with progress_bar("Cutting", sum(entry.duration_s for entry in entries)) as advance:
        for wave in recording_waves(entries, method):
            graph, tasks = Graph(), []
            for entry in wave:
                parts = graph.attempt(read_parts, entry, classes, method.rate_hz)
                context = round(_CONTEXT_S * method.rate_hz)
                blocks = map_pieces(graph, entry, method, adaptation, _near_labels, parts, context)
                tasks.append(graph.attempt(_tabulate, method, classes, parts, *blocks))
            tables = runner.keep(graph, tasks, advance)
            graph = Graph()
            labels = runner.compute(graph, [graph.attempt(_labels, t) for t in tables], advance)
            for entry, table, label in zip(wave, tables, labels, strict=True):
                cut[entry.id] = (
                    label if isinstance(label, Failure) else Material(entry, table, label)
                )
    return cut


def _near_labels(
    track: ArchiveTrack, block: Block, pieces: Pieces, parts: Runs, context: int
) -> tuple[Pieces, Runs]:
    labelled_before = np.append(0, np.cumsum(parts.lengths * (parts.label != NONE)))
    near = np.interp(pieces.stop + context, parts.edges, labelled_before) > np.interp(
        pieces.start - context, parts.edges, labelled_before
    )
    start, stop = track.native_range(*block)
    return pieces[near], find_gaps(track.read_native(start, stop), start)


def _tabulate(method: Method, classes: Classes, parts: Runs, *blocks: tuple[Pieces, Runs]) -> Table:
    pieces = Pieces.join([pieces for pieces, _ in blocks])
    label, part = label_pieces(pieces, parts, classes)
    return Table(
        pieces,
        np.where(method.described(pieces), label, NONE).astype(label.dtype),
        part,
        method.trainable(pieces, int(parts.edges[-1])),
        classes.of_runs(parts),
        Runs.join([gaps for _, gaps in blocks]),
    )


def _labels(table: Table) -> np.ndarray:
    return table.label
