"""From a sweep's trials to its result and its tidy tables."""

import dataclasses
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from fastsax.base.formats import digest
from fastsax.base.storage import Location
from fastsax.evaluation.schemes import CAUTIONS
from fastsax.evaluation.sweep.grid import Grid, Point
from fastsax.results.tables import write_csv

TABLES = ("sweep.csv", "per_activity.csv")
HONEST_FIRST = ("subject", "personal", "holdout", "kfold")

_HEADLINE = ("accuracy", "macro_f1", "time_accuracy")
_SCORES = (
    *_HEADLINE,
    *(f"smoothed_{score}" for score in _HEADLINE),
    *("mean_fold_accuracy", "subject_f1_mean", "subject_f1_low", "subject_f1_high"),
    *("pieces", "folds", "seconds"),
)
_MOST_CAUTIONS = 10


@dataclass(frozen=True)
class Trial:
    """One setting under one validation scheme."""

    point: Point
    cv: str
    folds: int | None
    seed: int
    inputs: str

    @property
    def name(self) -> str:
        return f"{self.point.name} cv={self.cv}".lstrip()

    @property
    def file(self) -> str:
        # The name carries the inputs, so that a trial of another sweep is never taken for ours.
        return f"{digest([self.inputs, self.point.values, self.cv])[:20]}.json"


@dataclass(frozen=True)
class Sweep:
    """Scores are fractions, pooled over the folds. The fields are the keys of `--json`."""

    path: str
    method: str
    grid: dict[str, list[Any]]
    cv: list[str]
    rows: list[dict[str, Any]]
    """Those of `sweep.csv`: one for each setting and scheme."""
    per_activity: list[dict[str, Any]]
    """Those of `per_activity.csv`."""
    best: dict[str, Any]
    """The row with the highest macro-F1, under the most honest of the schemes."""
    resumed: int
    """How many rows an earlier run had finished."""
    cautions: list[str]
    failed: dict[str, str]
    """The cause for each trial that could not run, and each recording that was left out."""

    def to_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)

    def __fspath__(self) -> str:
        return self.path

    def __repr__(self) -> str:
        return (
            f"<fastsax sweep of {self.method}: {len(self.rows)} rows, best macro-F1 "
            f"{self.best['macro_f1']:.3f} with cv={self.best['cv']}>"
        )


def summarize_trials(
    folder: Location,
    grid: Grid,
    trials: Sequence[Trial],
    records: Mapping[str, Mapping[str, Any]],
    causes: Mapping[str, str],
    resumed: int,
) -> Sweep:
    """A record is an `Evaluation` as JSON. Each trial has either a record or a cause."""
    method = next(iter(records.values()))["method"]
    rows, per_activity, failed = [], [], dict(causes)
    for trial in trials:
        row = {"method": method, **trial.point.values, "cv": trial.cv}
        if (record := records.get(trial.name)) is None:
            rows.append(row | dict.fromkeys(_SCORES) | {"error": causes[trial.name]})
            continue
        rows.append(row | _scores(record) | {"error": None})
        per_activity += [row | _activity(*each) for each in record["per_class"].items()]
        failed |= record["failed"]
    return Sweep(
        path=folder.url,
        method=method,
        grid=grid.values,
        cv=list(dict.fromkeys(trial.cv for trial in trials)),
        rows=rows,
        per_activity=per_activity,
        best=ranked(rows)[0],
        resumed=resumed,
        cautions=_cautions([records[trial.name] for trial in trials if trial.name in records]),
        failed=failed,
    )


def ranked(rows: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """The rows that have scores, by the honesty of their scheme and then from best to worst."""
    return sorted(
        (row for row in rows if row["error"] is None),
        key=lambda row: (
            HONEST_FIRST.index(row["cv"]),
            -row["macro_f1"],
            -row["smoothed_macro_f1"],
        ),
    )


def write_tables(folder: Location, sweep: Sweep) -> None:
    for name, rows in zip(TABLES, (sweep.rows, sweep.per_activity), strict=True):
        texts = {cell for row in rows for cell in row.values() if isinstance(cell, str)}
        write_csv(folder / name, [pl.DataFrame(rows, infer_schema_length=None)], texts)


def _scores(record: Mapping[str, Any]) -> dict[str, Any]:
    spread = record["spread"]["macro_f1"]
    by_fold = [fold["accuracy"] for fold in record["folds"] if fold["accuracy"] is not None]
    scores = (
        *(record[score] for score in _HEADLINE),
        *(record["smoothed"][score] for score in _HEADLINE),
        *(float(np.mean(by_fold)), spread["mean"], *(spread["ci95"] or (None, None))),
        *(record["pieces"], len(record["folds"]), record["seconds"]),
    )
    return dict(zip(_SCORES, scores, strict=True))


def _activity(name: str, scores: Mapping[str, Any]) -> dict[str, Any]:
    """An activity that was never tested has no score, rather than one of zero."""
    tested = {
        key: scores[key] if scores["support"] else None for key in ("precision", "recall", "f1")
    }
    return {"activity": name, **tested, "pieces": scores["support"]}


def _cautions(records: Sequence[Mapping[str, Any]]) -> list[str]:
    counts = Counter(caution for record in records for caution in record["cautions"])
    general = [CAUTIONS[cv] for cv in CAUTIONS if counts.pop(CAUTIONS[cv], 0)]
    others = [f"in {n} of {len(records)} trials, {text}" for text, n in counts.most_common()]
    if len(others) > _MOST_CAUTIONS:
        others[_MOST_CAUTIONS:] = ["the files in trials/ hold further cautions."]
    return general + others
