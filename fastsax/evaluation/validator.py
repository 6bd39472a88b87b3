"""Cross-validation on Dask: each group is summarised once, and each fold merges the others."""

import dataclasses
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fastsax.base.errors import InputError
from fastsax.base.formats import digest
from fastsax.base.storage import Location
from fastsax.engine.failures import nothing_usable
from fastsax.engine.graph import Failure, Graph
from fastsax.engine.progress import progress_bar
from fastsax.engine.runner import Runner
from fastsax.evaluation.folds import (
    classify_share,
    fit_fold,
    learn_share,
    open_test,
    outcome_of,
    tally_recording,
)
from fastsax.evaluation.material import Material, cut_recordings
from fastsax.evaluation.schemes import Cohort, Deal, Scheme
from fastsax.evaluation.scores import Evaluation, summarize_scores
from fastsax.evaluation.shelf import Shelf
from fastsax.jobs.blocks import training_adaptation
from fastsax.jobs.study import Study
from fastsax.jobs.train import NO_PIECES, readable_surveys
from fastsax.methods.base import Method

Share = list[tuple[Material, np.ndarray]]
"""Some rows of some blocks."""
TimelineFile = Callable[[str], Location]


class Validator:
    """Keeps a study's pieces between runs, so that other schemes and learners can reuse them."""

    def __init__(self, study: Study, runner: Runner, shelf: Shelf) -> None:
        self.study = study
        self._shelf = shelf
        self._runner = runner
        self._failed = dict(study.failed)
        self._surveys = readable_surveys(study, runner, self._failed)
        self._cut: dict[str, dict[str, list[Material] | Failure]] = defaultdict(dict)

    def run(
        self,
        cv: str,
        folds: int | None,
        seed: int,
        *,
        method: Method | None = None,
        timeline_file: TimelineFile | None = None,
    ) -> Evaluation:
        """`method` may differ from the study's in `learning_keys`, if the shelf has no folder."""
        study = dataclasses.replace(self.study, method=method or self.study.method)
        scheme = Scheme(cv, folds, seed, [e for e in study.recordings if e.id in self._surveys])
        builder = _FoldGraph(study, self._shelf)
        for cohort in scheme.cohorts():
            if materials := self._materials(cohort):
                subjects = [material.entry.subject for material in materials]
                for deal in scheme.deal(cohort, subjects, [each.label for each in materials]):
                    builder.add_deal(deal, cohort, materials)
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

    def _materials(self, cohort: Cohort) -> list[Material]:
        surveys = [self._surveys[entry.id] for entry in cohort.adapted_to]
        adaptation = training_adaptation(self.study.method, surveys)
        cut = self._cut[digest(None, adaptation)]
        # Without an adaptation, cutting everything at once keeps all workers busy.
        wanted = cohort.recordings if adaptation else self.study.recordings
        if missing := [entry for entry in wanted if entry.id not in cut]:
            cut |= cut_recordings(self._runner, self.study, missing, adaptation, self._shelf)
        self._failed |= {r: each.cause for r, each in cut.items() if isinstance(each, Failure)}
        found = [cut[entry.id] for entry in cohort.recordings]
        return [block for each in found if not isinstance(each, Failure) for block in each]


class _FoldGraph:
    def __init__(self, study: Study, shelf: Shelf) -> None:
        self.graph = Graph()
        self.outcomes: list[Any] = []
        self._study, self._shelf, self._shelved = study, shelf, shelf.contents()
        self._subject_number = {subject: n for n, subject in enumerate(study.subjects)}
        self._lessons: dict[str, Any] = {}
        self._tests: dict[tuple[int, str], list[Any]] = defaultdict(list)
        self._tested: dict[tuple[int, str], list[Material]] = defaultdict(list)

    def add_deal(self, deal: Deal, cohort: Cohort, materials: Sequence[Material]) -> None:
        graph, method = self.graph, self._study.method
        borders = np.cumsum([len(material.label) for material in materials])[:-1]
        shares: dict[int, Share] = defaultdict(list)
        for material, dealt in zip(materials, np.split(deal.group, borders), strict=True):
            for each in np.flatnonzero(np.bincount(dealt)).tolist():
                shares[each].append((material, np.flatnonzero(dealt == each)))
        named = {group: _name_of(shares[group]) for group in sorted(shares)}

        for group, fold in deal.tested.items():
            share, name = shares.get(group, []), digest([group, list(named.items())])
            rows = {material.name: rows for material, rows in share}
            classified: Any = self._shelved.get(name)
            if classified is None:
                lessons = [self._lesson(named[g], shares[g]) for g in named if g != group]
                model = graph.add(fit_fold, method, self._n_classes, *lessons, work=1)
                arguments = method, model, self._shelf, name, list(rows.values())
                tables = [material.table for material, _ in share]
                classified = graph.add(classify_share, *arguments, *tables, work=1)
            subjects = list(dict.fromkeys(material.entry.subject for material, _ in share))
            test = graph.add(open_test, fold, subjects, rows, classified)
            self.outcomes.append(graph.add(outcome_of, test))
            for recording in {material.entry.id for material, _ in share}:
                self._tests[deal.repeat, recording].append(test)
        tested_subjects = set(cohort.tested_subjects)
        for material in materials:
            if material.entry.subject in tested_subjects:
                self._tested[deal.repeat, material.entry.id].append(material)

    def add_scoring(self, whole: bool, file: TimelineFile | None) -> tuple[list[str], list[Any]]:
        """One tally for each recording and repeat, from the verdicts of all its folds."""
        shared = self._study.method, list(self._study.classes.names), whole
        subjects, tallies = [], []
        for (repeat, recording), blocks in self._tested.items():
            entry, names = blocks[0].entry, [block.name for block in blocks]
            own = entry, file(recording) if file and not repeat else None, names
            inputs = *(block.table for block in blocks), *self._tests[repeat, recording]
            subjects.append(entry.subject)
            tallies.append(self.graph.add(tally_recording, *shared, *own, *inputs))
        return subjects, tallies

    @property
    def _n_classes(self) -> int:
        return len(self._study.classes.names)

    def _lesson(self, name: str, share: Share) -> Any:
        if name not in self._lessons:
            rows = [(rows, self._subject_number[m.entry.subject]) for m, rows in share]
            self._lessons[name] = self.graph.add(
                learn_share,
                *(self._study.method, self._n_classes, rows),
                *(material.table for material, _ in share),
                work=1,
            )
        return self._lessons[name]


def _name_of(share: Share) -> str:
    sizes = [(material.name, len(rows)) for material, rows in share]
    return digest(sizes, {"rows": np.concatenate([rows for _, rows in share])})
