"""The validation schemes: who and what is tested, and what may be learned from meanwhile.

A scheme first picks cohorts of recordings, which fixes what a method may adapt to. Once those are
cut into pieces, it deals each cohort's pieces into groups. A fold tests one group and learns from
the others.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fastsax.archive.catalog import Entry, recording_id
from fastsax.base.errors import InputError
from fastsax.base.names import listing, natural_key
from fastsax.base.runs import NONE

SCHEMES = ("subject", "kfold", "holdout", "personal")
CAUTIONS = {
    "kfold": "kfold flatters: the same people are in training and test. "
    "Use --cv subject to learn how well it does on new people.",
    "holdout": "holdout flatters: the same people are in training and test. "
    "Use --cv subject to learn how well it does on new people.",
}
_DEFAULT_FOLDS = {"kfold": 10, "holdout": 10, "personal": 3}
_HOLDOUT_SHARE = 0.2
_MAX_FOLDS = 1000


@dataclass(frozen=True)
class Cohort:
    name: str
    recordings: Sequence[Entry]
    adapted_to: Sequence[Entry]
    tested_subjects: Sequence[str]


@dataclass(frozen=True)
class Deal:
    """One split of a cohort's pieces, which are counted through its recordings in order."""

    group: np.ndarray
    tested: dict[int, str]
    """The name of each group's fold. Other groups are only learned from."""
    repeat: int = 0


class Scheme:
    def __init__(self, name: str, folds: int | None, seed: int, entries: Sequence[Entry]) -> None:
        if name not in SCHEMES:
            raise InputError(f"unknown validation {name!r}; choose one of {', '.join(SCHEMES)}")
        if seed < 0:
            raise InputError(f"seed={seed}: choose a seed of 0 or more")
        subjects = sorted({entry.subject for entry in entries}, key=natural_key)
        if name == "subject" and len(subjects) < 2:
            raise InputError(
                f"testing on unseen people needs two subjects, and there is only {subjects[0]!r}; "
                "ingest more with --subject or --pattern, or use --cv personal"
            )
        self.name, self.seed = name, seed
        self.folds = _DEFAULT_FOLDS.get(name, len(subjects)) if folds is None else folds
        least = 1 if name == "holdout" else 2
        most = len(subjects) if name == "subject" else _MAX_FOLDS
        if not least <= self.folds <= most:
            why = f" for {most} subjects" if name == "subject" else ""
            raise InputError(f"folds={self.folds}: choose from {least} to {most}{why}")
        self._entries = entries
        self._subjects = subjects
        self._fold_of = {subject: turn % self.folds for turn, subject in enumerate(subjects)}

    @property
    def tests_every_piece(self) -> bool:
        return self.name != "holdout"

    @property
    def cautions(self) -> list[str]:
        if self.name != "subject":
            return [CAUTIONS[self.name]] if self.name in CAUTIONS else []
        # A recording that was ingested without a subject has its own name for one.
        recordings = Counter(entry.subject for entry in self._entries)
        unnamed = [
            entry.id
            for entry in self._entries
            if recordings[entry.subject] == 1 and recording_id(entry.subject) == entry.id
        ]
        if len(unnamed) < 2:
            return []
        return [
            f"each of {listing(unnamed, 3)} counts as a person of its own. If two are of the same "
            "person, the scores flatter; ingest them with --subject or --pattern."
        ]

    def cohorts(self) -> list[Cohort]:
        entries = self._entries
        if self.name == "subject":
            return [
                Cohort(
                    str(fold + 1),
                    entries,
                    [e for e in entries if self._fold_of[e.subject] != fold],
                    self._subjects[fold :: self.folds],
                )
                for fold in range(self.folds)
            ]
        if self.name == "personal":
            own = {s: [e for e in entries if e.subject == s] for s in self._subjects}
            return [Cohort(subject, theirs, theirs, [subject]) for subject, theirs in own.items()]
        return [Cohort("", entries, entries, self._subjects)]

    def deal(
        self, cohort: Cohort, subjects: Sequence[str], labels: Sequence[np.ndarray]
    ) -> list[Deal]:
        """`subjects` and `labels` have an item for each readable block of the cohort."""
        label = np.concatenate(labels)
        rng = np.random.default_rng(self.seed)
        folds = range(self.folds)
        if self.name == "subject":
            group = np.repeat([self._fold_of[s] for s in subjects], [len(each) for each in labels])
            return [Deal(group, {int(cohort.name) - 1: cohort.name})]
        if self.name == "personal":
            names = {fold: f"{cohort.name}/{fold + 1}" for fold in folds}
            return [Deal(_in_time_order(label, self.folds), names)]
        if self.name == "kfold":
            return [Deal(_shuffled(label, self.folds, rng), {f: str(f + 1) for f in folds})]
        return [Deal(_held_out(label, rng), {1: str(repeat + 1)}, repeat) for repeat in folds]


def _shuffled(label: np.ndarray, folds: int, rng: np.random.Generator) -> np.ndarray:
    order = rng.permutation(len(label))
    order = order[np.argsort(label[order], kind="stable")]
    group = np.empty(len(label), np.int64)
    group[order] = np.arange(len(label)) % folds
    return group


def _held_out(label: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    group = np.zeros(len(label), np.int64)
    for each in np.unique(label[label != NONE]):
        rows = rng.permutation(np.flatnonzero(label == each))
        group[rows[: round(_HOLDOUT_SHARE * len(rows))]] = 1
    return group


def _in_time_order(label: np.ndarray, folds: int) -> np.ndarray:
    group = np.empty(len(label), np.int64)
    for each in np.unique(label):
        rows = np.flatnonzero(label == each)
        group[rows] = np.arange(len(rows)) * folds // len(rows)
    return group
