"""A sample of the training windows, by whose distance a window is found to be unknown.

The discriminants cannot tell: they see only the few directions in which known activities differ.
"""

from collections.abc import Sequence

import numpy as np

from fastsax.base.formats import Arrays
from fastsax.methods.pieces import Examples

STATISTICS = "mean", "log std", "root std", "root change"
"""Of each signal. With more, the styles of people drown the differences between activities."""
_MOST = 1024
_NEAREST = 5  # With just one, a mislabelled window would make its whole kind known.
_KEYS = ("exemplars", "exemplar_lot_s", "exemplar_label", "exemplar_subject")
_SPREAD_FLOOR = 1e-3
_BATCH_ROWS = 512


def of_examples(examples: Examples, lot_s: np.ndarray, columns: np.ndarray) -> Arrays:
    """Those with the lowest lots, which makes about as many of each class."""
    rows = np.argsort(lot_s)[:_MOST]
    features = examples.features[np.ix_(rows, columns)]
    kept = features, lot_s[rows], examples.label[rows], examples.subject[rows]
    return dict(zip(_KEYS, kept, strict=True))


def merge(summaries: Sequence[Arrays]) -> Arrays:
    if not are_in(summaries[0]):
        return {}
    joined = {key: np.concatenate([each[key] for each in summaries]) for key in _KEYS}
    rows = np.argsort(joined["exemplar_lot_s"])[:_MOST]
    return {key: array[rows] for key, array in joined.items()}


def are_in(arrays: Arrays) -> bool:
    """Only `train` keeps them: the folds of an evaluation and the estimators have no use."""
    return "exemplars" in arrays


def fit(summary: Arrays, windows_per_class: np.ndarray) -> Arrays:
    """With each one's distance from those of other subjects, and the time it stands for.

    A single subject's exemplars are measured against each other.
    """
    if not are_in(summary):
        return {}
    rows, _, label, subject = (summary[key] for key in _KEYS)
    deviations = rows.astype(np.float64)
    for each in np.unique(label):
        deviations[label == each] -= deviations[label == each].mean(axis=0)
    spread = (deviations.std(axis=0) + _SPREAD_FLOOR).astype(np.float32)
    owner = subject if len(np.unique(subject)) > 1 else np.arange(len(rows))
    squares = _squared_distances(rows, rows, spread)
    held_out = _to_nearest(np.where(owner[:, None] == owner, np.inf, squares))
    return {
        "exemplars": rows,
        "exemplar_spread": spread,
        "exemplar_distance": held_out.astype(np.float32),
        "exemplar_weight": windows_per_class[label] / np.bincount(label)[label],
    }


def limit(parameters: Arrays, share: float) -> float:
    """The distance that at most this share of the held-out training time exceeds."""
    held_out, weights = parameters["exemplar_distance"], parameters["exemplar_weight"]
    quantile = np.quantile(held_out, 1 - share, weights=weights, method="inverted_cdf")
    return max(float(quantile), _SPREAD_FLOOR)  # Rounding must not part a window from its copy.


def distance(parameters: Arrays, rows: np.ndarray) -> np.ndarray:
    """From the nearest exemplars: the root mean square, in each feature's spread within a class."""
    known = parameters["exemplars"], parameters["exemplar_spread"]
    batches = np.split(rows, range(_BATCH_ROWS, len(rows), _BATCH_ROWS))
    return np.concatenate([_to_nearest(_squared_distances(each, *known)) for each in batches])


def _to_nearest(squares: np.ndarray) -> np.ndarray:
    """Infinite squares are left out; a row that has no others is infinitely far."""
    count = min(_NEAREST, squares.shape[1])
    nearest = np.partition(squares, count - 1, axis=1)[:, :count]
    return np.sqrt(np.ma.masked_invalid(nearest).mean(axis=1).filled(np.inf))


def _squared_distances(rows: np.ndarray, exemplars: np.ndarray, spread: np.ndarray) -> np.ndarray:
    centre = exemplars.mean(axis=0, dtype=np.float64)
    a, b = (rows - centre) / spread, (exemplars - centre) / spread
    squares = np.einsum("ij,ij->i", a, a)[:, None] + np.einsum("ij,ij->i", b, b) - 2 * a @ b.T
    return np.maximum(squares, 0) / len(spread)
