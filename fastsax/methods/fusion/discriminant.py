"""One linear discriminant for each view, added up into a single matrix of weights."""

from collections.abc import Sequence

import numpy as np

from fastsax.base.formats import Arrays
from fastsax.methods.arithmetic import softmax
from fastsax.methods.fusion.sums import View, triangles
from fastsax_kernels import Kernels

# Gives a feature that never varied in training a ridge as well.
_VARIANCE_FLOOR = 1e-5
# Neighbouring activities lie far further apart for the training subjects than for anybody else.
# At this squared distance, the probabilities match the hit rate on unseen subjects.
_UNSEEN_SEPARATION = 14.0
_EXAMPLES_PER_COLUMN = 5


def fit(summary: Arrays, views: Sequence[View]) -> Arrays:
    """From the `total` of a summary. Every group is equally likely beforehand."""
    from scipy.linalg import cho_factor, cho_solve  # Predicting does without this slow import.

    centre = summary["rows"].mean(axis=0)
    means = (summary["rows"] - centre).astype(np.float64)
    weights = np.zeros_like(means)
    for view, triangle in triangles(summary["covariance"], views):
        covariance = np.zeros((len(view.columns),) * 2, np.float32)
        covariance[np.tri(len(covariance), dtype=bool)] = triangle
        variance, ridge = covariance.diagonal(), _ridges(view, summary["weight"].sum())
        np.fill_diagonal(covariance, variance + ridge * (variance + _VARIANCE_FLOOR))
        factor = cho_factor(covariance.T, overwrite_a=True, check_finite=False)
        solved = cho_solve(factor, means[:, view.columns].T.astype(np.float32), check_finite=False)
        weights[:, view.columns] += view.vote * solved.T
    weights /= sum(view.vote for view in views)

    label = summary["group"][:, 0]
    weights /= _temperature(means @ weights.T, label)
    return {
        "centre": centre,
        "weights": weights.astype(np.float32),
        "bias": -0.5 * (means * weights).sum(axis=1),
        "label": label,
    }


def probabilities(
    parameters: Arrays, features: np.ndarray, kernels: Kernels
) -> tuple[np.ndarray, np.ndarray]:
    """The classes, and for each row the softmax of the scores, summed over each class's parts."""
    rows = np.ascontiguousarray(features)
    scores = kernels.fusion.class_scores(rows, parameters["centre"], parameters["weights"])
    scores = scores + parameters["bias"]
    classes, first = np.unique(parameters["label"], return_index=True)
    return classes, np.add.reduceat(softmax(scores), first, axis=1)


def _ridges(view: View, n_examples: int) -> np.ndarray:
    """With few examples, the spare columns' ridge grows until they have no say."""
    n_columns = len(view.columns)
    ridge = np.full(n_columns, view.ridge)
    ridge[n_columns - view.n_spare :] *= 1 + (_EXAMPLES_PER_COLUMN * n_columns / n_examples) ** 2
    return ridge


def _temperature(products: np.ndarray, label: np.ndarray) -> float:
    """What the scores are divided by, given the inner products of the groups' whitened means.

    It grows with the distance between neighbouring classes, and so with overfitting. The
    harmonic mean lets the closest classes decide, since the errors fall between those.
    """
    squares = products.diagonal()
    distance = squares[:, None] + squares - 2 * products
    nearest = np.where(label[:, None] == label, np.inf, distance).min(axis=1)
    if np.isinf(nearest).any() or nearest.min() <= 0:
        return 1.0
    return max(1 / np.mean(1 / nearest) / _UNSEEN_SEPARATION, 1.0)
