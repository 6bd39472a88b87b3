"""Forward-backward feature selection, validated inside the training data."""

import numpy as np

from fastsax.methods.periodic import bayes

_FOLDS = 4
_MAX_SCORED_PER_FOLD = 1000
_MAX_ROUNDS = 20
_MIN_GAIN = 1e-3


def forward_backward(
    features: np.ndarray,
    label: np.ndarray,
    subject: np.ndarray,
    initial: np.ndarray,
    candidates: np.ndarray,
    lda: bool,
) -> np.ndarray:
    """The columns that a greedy search reaches from the `initial` ones.

    A round adds the candidate that lowers the loss most, then drops the features whose absence
    costs under half of that gain. The loss is the Brier score on held-out subjects: unlike a count
    of errors, it still tells subsets apart once they get everything right.
    """
    scores, fold, trials = bayes.standardized(features)[0], _folds(label, subject), []
    for each in np.unique(fold):
        if len(np.unique(label[fold != each])) > 1:
            held = np.flatnonzero(fold == each)
            held = held[:: -(-len(held) // _MAX_SCORED_PER_FOLD)]
            moments = bayes.Moments.of(scores[fold != each], label[fold != each])
            trials.append((moments, scores[held], label[held, None] == moments.classes))
    if not trials:
        return initial

    def best_of(subsets: list[list[int]]) -> tuple[list[int], float]:
        if not (subsets and subsets[0]):
            return [], np.inf
        errors = []
        for moments, held_out, truth in trials:
            projection, centre, variance = bayes.models(moments, np.array(subsets), lda)
            posterior = bayes.posteriors(held_out @ projection, centre, variance, moments.count)
            errors.append(((posterior - truth) ** 2).sum(axis=2))
        losses = np.concatenate(errors, axis=1).mean(axis=1).round(6)
        return subsets[losses.argmin()], losses.min()

    chosen, loss = best_of([initial.tolist()])
    for _ in range(_MAX_ROUNDS):
        before, allowed = chosen, loss - _MIN_GAIN
        larger, lower = best_of([[*chosen, c] for c in candidates.tolist() if c not in chosen])
        if lower < allowed:
            chosen, loss, allowed = larger, lower, (loss + lower) / 2
        while True:
            smaller, higher = best_of([[c for c in chosen if c != gone] for gone in chosen])
            if higher >= allowed:
                break
            chosen, loss = smaller, higher
        if chosen == before:
            break
    return np.sort(chosen)


def _folds(label: np.ndarray, subject: np.ndarray) -> np.ndarray:
    """Subjects are dealt in turn; one subject's examples of each class are split in time order."""
    subjects, number = np.unique(subject, return_inverse=True)
    if len(subjects) > 1:
        return number % _FOLDS
    fold = np.empty(len(label), np.int64)
    for each in np.unique(label):
        rows = np.flatnonzero(label == each)
        fold[rows] = np.arange(len(rows)) * _FOLDS // len(rows)
    return fold
