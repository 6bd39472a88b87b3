"""Cross-validation on Dask: each group is summarised once, and each fold merges the others."""

import dataclasses
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastsax.archive.catalog import Entry
from fastsax.base.errors import InputError
from fastsax.base.formats import Arrays, digest
from fastsax.base.runs import NONE
from fastsax.base.storage import Location
from fastsax.engine.failures import nothing_usable
from fastsax.engine.graph import Failure, Graph
from fastsax.engine.progress import progress_bar
from fastsax.engine.runner import Runner
from fastsax.evaluation.material import Material, Table, cut_recordings
from fastsax.evaluation.schemes import Cohort, Deal, Scheme
from fastsax.evaluation.scores import Evaluation, FoldOutcome, confusion, summarize_scores
from fastsax.jobs.blocks import training_adaptation
from fastsax.jobs.study import Study
from fastsax.jobs.train import NO_PIECES, Lesson, learn, merge_lessons, readable_surveys
from fastsax.methods.base import Method
from fastsax.methods.pieces import Examples, Pieces
from fastsax.methods.smoothing import timeline
from fastsax.methods.verdicts import Verdicts, classify
from fastsax.results.timeline import Timeline

Share = list[tuple[Material, np.ndarray]]
"""Some rows of some recordings."""
TimelineFile = Callable[[str], Location]


@dataclass(frozen=True)
class _Tested:
    outcome: FoldOutcome
    rows: dict[str, np.ndarray]
    verdicts: dict[str, Verdicts]


class Validator:
    """Keeps a study's pieces between runs, so that other schemes and learners can reuse them."""

    def __init__(self, study: Study, runner: Runner) -> None:
        self.study = study
        self._runner = runner
        self._failed = dict(study.failed)
        self._surveys = readable_surveys(study, runner, self._failed)
        self._cut: dict[str, dict[str, Material | Failure]] = defaultdict(dict)

    def run(
        self,
        cv: str,
        folds: int | None,
        seed: int,
        *,
        method: Method | None = None,
        timeline_file: TimelineFile | None = None,
    ) -> Evaluation:
        """`method` may differ from the study's in its `learning_keys`."""
        study = dataclasses.replace(self.study, method=method or self.study.method)
        scheme = Scheme(cv, folds, seed, [e for e in study.recordings if e.id in self._surveys])
        builder = _FoldGraph(study)
        for cohort in scheme.cohorts():
            adaptation, materials = self._materials(cohort)
            if materials:
                subjects = [material.entry.subject for material in materials]
                for deal in scheme.deal(cohort, subjects, [each.label for each in materials]):
                    builder.add_deal(deal, cohort, materials, adaptation)
        if not builder.outcomes:
            raise nothing_usable("no recording could be read", self._failed)
        subjects, tallies = builder.add_scoring(scheme.tests_every_piece, timeline_file)

        with progress_bar("Evaluating", sum(builder.graph.work.values())) as advance:
            done = self._runner.compute(builder.graph, builder.outcomes + tallies, advance)
        outcomes = done[: len(builder.outcomes)]
        by_subject: dict[str, Any] = defaultdict(int)
        for subject, tally in zip(subjects, done[len(outcomes) :], strict=True):
            by_subject[subject] += tally
        if not any(outcome.confusion[:, :-1].any() for outcome in outcomes):
            raise InputError(f"nothing could be scored: {NO_PIECES}")
        return summarize_scores(study, scheme, outcomes, by_subject, self._failed)

    def _materials(self, cohort: Cohort) -> tuple[str, list[Material]]:
        surveys = [self._surveys[entry.id] for entry in cohort.adapted_to]
        adaptation = training_adaptation(self.study.method, surveys)
        name = digest(None, adaptation)
        cut = self._cut[name]
        # Without an adaptation, cutting everything at once keeps all workers busy.
        wanted = cohort.recordings if adaptation else self.study.recordings
        if missing := [entry for entry in wanted if entry.id not in cut]:
            cut |= cut_recordings(self._runner, self.study, missing, adaptation)
        self._failed |= {r: each.cause for r, each in cut.items() if isinstance(each, Failure)}
        found = [cut[entry.id] for entry in cohort.recordings]
        return name, [each for each in found if isinstance(each, Material)]


class _FoldGraph:
    def __init__(self, study: Study) -> None:
        self.graph = Graph()
        self.outcomes: list[Any] = []
        self._study = study
        self._subject_number = {subject: n for n, subject in enumerate(study.subjects)}
        self._lessons: dict[str, Any] = {}
        self._tests: dict[tuple[int, str], dict[Any, Any]] = defaultdict(dict)
        self._tested: dict[tuple[int, str], dict[str, Material]] = defaultdict(dict)

    def add_deal(
        self, deal: Deal, cohort: Cohort, materials: Sequence[Material], adaptation: str
    ) -> None:
        method, n_classes = self._study.method, len(self._study.classes.names)
        borders = np.cumsum([len(material.label) for material in materials])[:-1]
        shares: dict[int, Share] = defaultdict(list)
        for material, dealt in zip(materials, np.split(deal.group, borders), strict=True):
            for each in np.unique(dealt).tolist():
                shares[each].append((material, np.flatnonzero(dealt == each)))

        taught = [g for g in sorted(shares) if list(deal.tested) != [g]]
        lesson_of = {g: self._lesson(shares[g], adaptation) for g in taught}
        for group, name in deal.tested.items():
            lessons = [lesson for g, lesson in lesson_of.items() if g != group]
            model = self.graph.add(fit_fold, method, n_classes, *lessons, work=1)
            share = shares.get(group, [])
            rows = {material.entry.id: rows for material, rows in share}
            subjects = list(dict.fromkeys(material.entry.subject for material, _ in share))
            tables = [material.table for material, _ in share]
            test = self.graph.add(_test_fold, method, name, subjects, model, rows, *tables, work=1)
            self.outcomes.append(self.graph.add(_outcome, test))
            for subject in subjects:
                self._tests[deal.repeat, subject][test.key] = test
        for material in materials:
            if material.entry.subject in cohort.tested_subjects:
                self._tested[deal.repeat, material.entry.subject][material.entry.id] = material

    def add_scoring(self, whole: bool, file: TimelineFile | None) -> tuple[list[str], list[Any]]:
        """One tally for each subject and repeat, from the verdicts of all its folds."""
        method, names = self._study.method, list(self._study.classes.names)
        subjects, tallies = [], []
        for (repeat, subject), materials in self._tested.items():
            tests = list(self._tests[repeat, subject].values())
            entries = [material.entry for material in materials.values()]
            files = [file(e.id) if file and not repeat else None for e in entries]
            tables = [material.table for material in materials.values()]
            subjects.append(subject)
            tallies.append(
                self.graph.add(_tally, method, names, whole, entries, files, *tables, *tests)
            )
        return subjects, tallies

    def _lesson(self, share: Share, adaptation: str) -> Any:
        sizes = [(material.entry.id, len(rows)) for material, rows in share]
        name = digest([adaptation, sizes], {"rows": np.concatenate([rows for _, rows in share])})
        if name not in self._lessons:
            rows = [(rows, self._subject_number[m.entry.subject]) for m, rows in share]
            self._lessons[name] = self.graph.add(
                _learn_share,
                *(self._study.method, len(self._study.classes.names), rows),
                *(material.table for material, _ in share),
                work=1,
            )
        return self._lessons[name]


def fit_fold(method: Method, n_classes: int, *lessons: Lesson) -> tuple[Arrays | None, np.ndarray]:
    """A fold's parameters, if it has anything to learn from, and its pieces of each class."""
    lesson = merge_lessons(method, Lesson(None, np.zeros(n_classes, np.int64)), *lessons)
    return None if lesson.summary is None else method.fit(lesson.summary), lesson.pieces_per_class


def _learn_share(
    method: Method, n_classes: int, share: list[tuple[np.ndarray, int]], *tables: Table
) -> Lesson:
    columns = []
    for (rows, subject), table in zip(share, tables, strict=True):
        rows = rows[(table.label[rows] != NONE) & table.trainable[rows]]
        subjects = np.full(len(rows), subject, np.int32)
        columns.append((table.pieces.features[rows], table.label[rows], table.part[rows], subjects))
    features, label, part, subjects = map(np.concatenate, zip(*columns, strict=True))
    return learn(method, Examples(features, label, part, subjects, n_classes))


def _test_fold(
    method: Method,
    name: str,
    subjects: list[str],
    model: tuple[Arrays | None, np.ndarray],
    rows: dict[str, np.ndarray],
    *tables: Table,
) -> _Tested:
    parameters, trained = model
    counts, verdicts = np.zeros((len(trained), len(trained) + 1), np.int64), {}
    if parameters is not None and tables:
        # One call for the whole fold: a classifier may have a cost for each.
        pieces = [table.pieces[own] for table, own in zip(tables, rows.values(), strict=True)]
        joined = classify(method, parameters, Pieces.join(pieces))
        borders = np.cumsum([0, *map(len, pieces)])
        for recording, first, last in zip(rows, borders[:-1], borders[1:], strict=True):
            verdicts[recording] = joined[first:last]
    for (recording, own), table in zip(rows.items(), tables, strict=True):
        said = verdicts[recording].label if verdicts else np.full(len(own), NONE)
        counts += confusion(table.label[own], said, len(trained))
    return _Tested(FoldOutcome(name, subjects, trained, counts), rows, verdicts)


def _outcome(tested: _Tested) -> FoldOutcome:
    return tested.outcome


def _tally(
    method: Method,
    names: list[str],
    whole: bool,
    entries: list[Entry],
    files: list[Location | None],
    *tables_then_tests: Any,
) -> np.ndarray:
    """Confusion matrices `(raw or smoothed, pieces or samples, truth, verdict)`."""
    tables, tests = tables_then_tests[: len(entries)], tables_then_tests[len(entries) :]
    tally = np.zeros((2, 2, len(names), len(names) + 1), np.int64)
    for entry, file, table in zip(entries, files, tables, strict=True):
        pieces, samples = table.pieces.without_features(), int(table.truth.edges[-1])
        label = np.full(len(pieces), NONE, np.int16)
        confidence = np.full(len(pieces), np.nan, np.float32)
        tested = np.zeros(len(pieces), bool)
        for test in tests:
            tested[test.rows.get(entry.id, [])] = True
            if (verdicts := test.verdicts.get(entry.id)) is not None:
                label[test.rows[entry.id]] = verdicts.label
                confidence[test.rows[entry.id]] = verdicts.confidence

        raw, smoothed = timeline(pieces, label, samples), method.smooth(pieces, label, samples)
        tested_time = timeline(pieces, np.where(tested, 0, NONE), samples)
        edges = np.unique(
            np.concatenate([runs.edges for runs in (table.truth, raw, smoothed, tested_time)])
        )
        weights = np.diff(edges) * (whole | (tested_time.at(edges[:-1]) != NONE))
        answers = (label, raw), (smoothed.majority(*pieces.own_spans()), smoothed)
        for stage, (of_pieces, runs) in enumerate(answers):
            tally[stage, 0] += confusion(table.label[tested], of_pieces[tested], len(names))
            truth, said = table.truth.at(edges[:-1]), runs.at(edges[:-1])
            tally[stage, 1] += confusion(truth, said, len(names), weights)
        if file is not None:
            verdicts = Verdicts(pieces, label, confidence)
            Timeline.build(entry, method, names, verdicts, table.gaps).save(file)
    return tally
