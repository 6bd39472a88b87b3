"""The tasks of a fold: learn, fit, test and tally. None holds more than a batch of features."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastsax.archive.catalog import Entry
from fastsax.base.formats import Arrays
from fastsax.base.runs import NONE, Runs
from fastsax.base.storage import Location
from fastsax.evaluation.material import Table
from fastsax.evaluation.scores import FoldOutcome, confusion
from fastsax.evaluation.shelf import Shelf, Shelved, take
from fastsax.jobs.train import Lesson, learn, merge_lessons
from fastsax.methods.base import Method
from fastsax.methods.pieces import Examples, Pieces
from fastsax.methods.smoothing import timeline
from fastsax.methods.verdicts import Verdicts, classify
from fastsax.results.timeline import Timeline

BATCH_BYTES = 1 << 24
"""Short recordings go to a method together: it may have a cost for each call."""

Columns = tuple[np.ndarray, ...]


@dataclass(frozen=True)
class Tested:
    outcome: FoldOutcome
    answers: dict[str, Columns]
    """For each block: the tested rows, and their label and confidence."""


def learn_share(
    method: Method, n_classes: int, share: list[tuple[np.ndarray, int]], *tables: Any
) -> Lesson:
    """`share` has the rows and the subject's number for each table."""

    def examples() -> Iterator[Columns]:
        for (rows, subject), table in zip(share, map(Table.of, tables), strict=True):
            rows = rows[(table.label[rows] != NONE) & table.trainable[rows]]
            subjects = np.full(len(rows), subject, np.int32)
            yield table.pieces.features[rows], table.label[rows], table.part[rows], subjects

    lessons: list[Lesson] = []
    for count, (features, label, part, subjects) in enumerate(_batches(examples()), 1):
        lessons.append(learn(method, Examples(features, label, part, subjects, n_classes)))
        while count % 2 == 0:  # In pairs of equal size, since a summary may grow with its examples.
            lessons[-2:], count = [merge_lessons(method, *lessons[-2:])], count // 2
    return merge_lessons(method, *lessons)


def fit_fold(method: Method, n_classes: int, *lessons: Lesson) -> tuple[Arrays | None, np.ndarray]:
    """A fold's parameters, if it has anything to learn from, and its pieces of each class."""
    lesson = merge_lessons(method, Lesson(None, np.zeros(n_classes, np.int64)), *lessons)
    return None if lesson.summary is None else method.fit(lesson.summary), lesson.pieces_per_class


def classify_share(
    method: Method,
    model: tuple[Arrays | None, np.ndarray],
    shelf: Shelf,
    name: str,
    share: list[np.ndarray],
    *tables: Any,
) -> Arrays | Shelved:
    parameters, trained = model

    def pieces() -> Iterator[Columns]:
        for rows, table in zip(share, map(Table.of, tables), strict=True):
            own = table.pieces[rows]
            yield own.features, own.start, own.stop, table.label[rows]

    counts = np.zeros((len(trained), len(trained) + 1), np.int64)
    label = np.full(sum(map(len, share)), NONE, np.int16)
    confidence, done = np.full(len(label), np.nan, np.float32), 0
    for features, start, stop, truth in _batches(pieces()):
        rows, done = slice(done, done + len(truth)), done + len(truth)
        if parameters is not None:
            verdicts = classify(method, parameters, Pieces(start, stop, features))
            label[rows], confidence[rows] = verdicts.label, verdicts.confidence
        counts += confusion(truth, label[rows], len(trained))
    found = {"trained": trained, "counts": counts, "label": label, "confidence": confidence}
    return shelf.put(name, found)


def open_test(
    name: str, subjects: list[str], rows: dict[str, np.ndarray], classified: Arrays | Shelved
) -> Tested:
    found = take(classified)
    borders = np.cumsum([len(own) for own in rows.values()], dtype=np.int64)
    label, confidence = (np.split(found[key], borders)[:-1] for key in ("label", "confidence"))
    answers = zip(rows.values(), label, confidence, strict=True)
    outcome = FoldOutcome(name, subjects, found["trained"], found["counts"])
    return Tested(outcome, dict(zip(rows, answers, strict=True)))


def outcome_of(tested: Tested) -> FoldOutcome:
    return tested.outcome


def tally_recording(
    method: Method,
    names: list[str],
    whole: bool,
    entry: Entry,
    file: Location | None,
    blocks: list[str],
    *tables_then_tests: Any,
) -> np.ndarray:
    """Confusion matrices `(raw or smoothed, pieces or samples, truth, verdict)`."""
    tables = [Table.of(each, features=False) for each in tables_then_tests[: len(blocks)]]
    pieces, truth = Pieces.join([table.pieces for table in tables]), tables[0].truth
    true_label, samples = np.concatenate([table.label for table in tables]), int(truth.edges[-1])
    label, confidence, tested = _answers(blocks, tables, tables_then_tests[len(blocks) :])

    raw, smoothed = timeline(pieces, label, samples), method.smooth(pieces, label, samples)
    tested_time = timeline(pieces, np.where(tested, 0, NONE), samples)
    edges = np.unique(np.concatenate([runs.edges for runs in (truth, raw, smoothed, tested_time)]))
    weights = np.diff(edges) * (whole | (tested_time.at(edges[:-1]) != NONE))
    tally = np.zeros((2, 2, len(names), len(names) + 1), np.int64)
    answers = (label, raw), (smoothed.majority(*pieces.own_spans()), smoothed)
    for stage, (of_pieces, runs) in enumerate(answers):
        tally[stage, 0] = confusion(true_label[tested], of_pieces[tested], len(names))
        tally[stage, 1] = confusion(truth.at(edges[:-1]), runs.at(edges[:-1]), len(names), weights)
    if file is not None:
        gaps = Runs.join([table.gaps for table in tables])
        Timeline.build(entry, method, names, Verdicts(pieces, label, confidence), gaps).save(file)
    return tally


def _answers(blocks: list[str], tables: list[Table], tests: Sequence[Tested]) -> Columns:
    """Each piece's label and confidence, and whether some fold has tested it."""
    firsts = np.cumsum([0, *(len(table.label) for table in tables)])
    label, confidence = np.full(firsts[-1], NONE, np.int16), np.full(firsts[-1], np.nan, np.float32)
    tested = np.zeros(firsts[-1], bool)
    for block, first in zip(blocks, firsts[:-1], strict=True):
        for rows, said, sure in (test.answers[block] for test in tests if block in test.answers):
            label[first + rows], confidence[first + rows], tested[first + rows] = said, sure, True
    return label, confidence, tested


def _batches(consecutive: Iterable[Columns]) -> Iterator[Columns]:
    """Joined until the first column has `BATCH_BYTES`."""
    batch: list[Columns] = []
    size = 0
    for columns in consecutive:
        batch.append(columns)
        size += columns[0].nbytes
        if size >= BATCH_BYTES:
            yield tuple(map(np.concatenate, zip(*batch, strict=True)))
            batch, size = [], 0
    if batch:
        yield tuple(map(np.concatenate, zip(*batch, strict=True)))
