"""From confusion matrices to the figures that an evaluation reports."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastsax.base.names import natural_key
from fastsax.base.runs import NONE
from fastsax.evaluation.schemes import Scheme
from fastsax.jobs.study import Study


@dataclass(frozen=True)
class Evaluation:
    """Scores are fractions, pooled over the folds. The fields are the keys of `--json`."""

    accuracy: float
    macro_f1: float
    time_accuracy: float
    smoothed: dict[str, float]
    """The same three scores after smoothing."""
    per_class: dict[str, dict[str, Any]]
    confusion: list[list[int]]
    """Pieces by true class (rows) and verdict (columns), in the order of `activities`."""
    activities: list[str]
    folds: list[dict[str, Any]]
    per_subject: dict[str, dict[str, Any]]
    spread: dict[str, dict[str, Any]]
    """How the subjects' accuracy and macro-F1 vary, with a 95% interval for their mean."""
    pieces: int
    method: str
    settings: dict[str, Any]
    channels: list[str]
    rate_hz: float
    cv: str
    seed: int
    cautions: list[str]
    failed: dict[str, str]

    def to_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)

    def __repr__(self) -> str:
        return (
            f"<fastsax evaluation of {self.method}, cv={self.cv}: accuracy {self.accuracy:.3f}, "
            f"macro-F1 {self.macro_f1:.3f}>"
        )


@dataclass(frozen=True)
class FoldOutcome:
    name: str
    subjects: list[str]
    trained_per_class: np.ndarray
    confusion: np.ndarray


def confusion(
    truth: np.ndarray, verdict: np.ndarray, n_classes: int, weights: np.ndarray | None = None
) -> np.ndarray:
    """The last column counts what got no verdict. What has no true class is left out."""
    scored = truth != NONE
    cells = truth[scored].astype(np.int64) * (n_classes + 1) + verdict[scored] % (n_classes + 1)
    counts = np.bincount(
        cells, None if weights is None else weights[scored], n_classes * (n_classes + 1)
    )
    return counts.astype(np.int64).reshape(n_classes, n_classes + 1)


def accuracy(counts: np.ndarray) -> float:
    return float(np.trace(counts) / max(counts.sum(), 1))


def macro_f1(counts: np.ndarray) -> float:
    """The mean over the classes that occur in the truth."""
    occurs = counts.sum(axis=1) > 0
    return float(_per_class(counts)["f1"][occurs].mean()) if occurs.any() else 0.0


def summarize_scores(
    study: Study,
    scheme: Scheme,
    outcomes: Sequence[FoldOutcome],
    tallies: Mapping[str, np.ndarray],
    failed: Mapping[str, str],
) -> Evaluation:
    """A subject's tally is `(raw or smoothed, pieces or samples, truth, verdict)`."""
    names, recipe = list(study.classes.names), study.recipe
    raw, smoothed = np.sum(list(tallies.values()), axis=0)
    columns = _per_class(raw[0])
    folds = [_fold(outcome, names) for outcome in outcomes]
    per_subject = {
        subject: {**_headline(tallies[subject][0]), "pieces": int(tallies[subject][0, 0].sum())}
        for subject in sorted(tallies, key=natural_key)
        if tallies[subject][0, 0].any()
    }
    headline = _headline(raw)
    return Evaluation(
        accuracy=headline["accuracy"],
        macro_f1=headline["macro_f1"],
        time_accuracy=headline["time_accuracy"],
        smoothed=_headline(smoothed),
        per_class={
            name: {key: column[row].item() for key, column in columns.items()}
            for row, name in enumerate(names)
        },
        confusion=raw[0][:, :-1].tolist(),
        activities=names,
        folds=folds,
        per_subject=per_subject,
        spread={
            score: _spread([scores[score] for scores in per_subject.values()])
            for score in ("accuracy", "macro_f1")
        },
        pieces=int(raw[0].sum()),
        method=recipe["method"],
        settings=recipe["settings"],
        channels=recipe["channels"],
        rate_hz=recipe["rate_hz"],
        cv=scheme.name,
        seed=scheme.seed,
        cautions=_cautions(scheme, folds, dict(zip(names, columns["support"], strict=True))),
        failed=dict(failed),
    )


def _headline(stage: np.ndarray) -> dict[str, float]:
    pieces, samples = stage
    return {
        "accuracy": accuracy(pieces),
        "macro_f1": macro_f1(pieces),
        "time_accuracy": accuracy(samples),
    }


def _per_class(counts: np.ndarray) -> dict[str, np.ndarray]:
    right, support, claimed = np.diag(counts), counts.sum(axis=1), counts[:, :-1].sum(axis=0)
    return {
        "precision": right / np.maximum(claimed, 1),
        "recall": right / np.maximum(support, 1),
        "f1": 2 * right / np.maximum(support + claimed, 1),
        "support": support,
        "unanswered": counts[:, -1],
    }


def _fold(outcome: FoldOutcome, names: list[str]) -> dict[str, Any]:
    tested, trained = outcome.confusion.sum(axis=1), outcome.trained_per_class
    return {
        "fold": outcome.name,
        "subjects": sorted(outcome.subjects, key=natural_key),
        "training_pieces": int(trained.sum()),
        "test_pieces": int(tested.sum()),
        "accuracy": accuracy(outcome.confusion) if tested.any() else None,
        "macro_f1": macro_f1(outcome.confusion) if tested.any() else None,
        "missing_in_training": [names[i] for i in np.flatnonzero((tested > 0) & (trained == 0))],
        "missing_in_test": [names[i] for i in np.flatnonzero((tested == 0) & (trained > 0))],
    }


def _spread(scores: list[float]) -> dict[str, Any]:
    from scipy.special import stdtrit

    mean, count = float(np.mean(scores)), len(scores)
    spread = {"mean": mean, "min": min(scores), "max": max(scores), "std": None, "ci95": None}
    if count < 2:
        return spread
    std = float(np.std(scores, ddof=1))
    margin = float(stdtrit(count - 1, 0.975)) * std / count**0.5
    return spread | {"std": std, "ci95": [max(mean - margin, 0.0), min(mean + margin, 1.0)]}


def _cautions(scheme: Scheme, folds: list[dict[str, Any]], support: dict[str, int]) -> list[str]:
    cautions = scheme.cautions
    for name, pieces in support.items():
        if untrained := sum(name in fold["missing_in_training"] for fold in folds):
            cautions.append(
                f"{name} is missing from the training data of {untrained} of {len(folds)} folds; "
                "its pieces there count as wrong."
            )
        if not pieces:
            cautions.append(f"{name} has no tested piece and is left out of macro-F1.")
    return cautions
