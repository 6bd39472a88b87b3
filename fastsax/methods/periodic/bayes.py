"""An LDA projection followed by Gaussian naive Bayes.

Both need only each class's mean and covariance. So one pass over the examples serves every subset
of the features, and a step of the feature search is one batch of small matrices.
"""

from dataclasses import dataclass

import numpy as np

from fastsax.base.formats import Arrays
from fastsax.methods.arithmetic import softmax

# In units of a feature's variance over all examples: for constant and duplicated features.
_RIDGE = 1e-6


@dataclass(frozen=True)
class Moments:
    """Of standardised features, with a row for each class that occurs."""

    classes: np.ndarray
    count: np.ndarray
    mean: np.ndarray
    covariance: np.ndarray

    @classmethod
    def of(cls, scores: np.ndarray, label: np.ndarray) -> "Moments":
        classes, count = np.unique(label, return_counts=True)
        groups = [scores[label == each] for each in classes]
        mean = np.array([group.mean(axis=0) for group in groups])
        deviations = [group - centre for group, centre in zip(groups, mean, strict=True)]
        return cls(classes, count, mean, np.array([d.T @ d / len(d) for d in deviations]))


def standardized(features: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """z-scores, with their mean and deviation. A constant feature becomes 0."""
    origin, std = features.mean(axis=0, dtype=np.float64), features.std(axis=0, dtype=np.float64)
    std[std <= np.finfo(np.float32).eps * np.abs(origin)] = np.inf
    return (features - origin) / std, origin, std


def fit(features: np.ndarray, label: np.ndarray, lda: bool) -> Arrays:
    scores, origin, std = standardized(features)
    moments, every_column = Moments.of(scores, label), np.arange(features.shape[1])
    projection, centre, variance = (each[0] for each in models(moments, every_column[None], lda))
    return {
        "origin": origin,
        "projection": projection / std[:, None],
        "classes": moments.classes,
        "count": moments.count,
        "centre": centre,
        "variance": variance,
    }


def classify(model: Arrays, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The likeliest class of each row, and its posterior probability."""
    points = np.einsum("nf,fd->nd", features - model["origin"], model["projection"])
    posterior = posteriors(points, model["centre"], model["variance"], model["count"])
    return model["classes"][posterior.argmax(axis=1)], posterior.max(axis=1)


def models(
    moments: Moments, subsets: np.ndarray, lda: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each row of columns: a projection of all features, and each class's Gaussians in it."""
    (n_subsets, size), share = subsets.shape, moments.count / moments.count.sum()
    mean = moments.mean[:, subsets].swapaxes(0, 1)
    covariance = moments.covariance[:, subsets[:, :, None], subsets[:, None]].swapaxes(0, 1)
    covariance = covariance + _RIDGE * np.eye(size)
    axes = np.broadcast_to(np.eye(size), (n_subsets, size, size))
    if lda:
        whiten = np.linalg.inv(np.linalg.cholesky(np.einsum("k,skij->sij", share, covariance))).mT
        spread = np.sqrt(share)[:, None] * (mean - (share @ mean)[:, None]) @ whiten
        axes = whiten @ np.linalg.svd(spread, full_matrices=False).Vh[:, : len(share) - 1].mT
    variance = (covariance @ axes[:, None] * axes[:, None]).sum(axis=2)
    # One example's worth of the pooled variance keeps a class with few examples from being a spike.
    count = moments.count[:, None]
    variance = (count * variance + (share @ variance)[:, None]) / (count + 1)
    projection = np.zeros((n_subsets, moments.mean.shape[1], axes.shape[2]))
    projection[np.arange(n_subsets)[:, None], subsets] = axes
    return projection, mean @ axes, variance


def posteriors(
    points: np.ndarray, centre: np.ndarray, variance: np.ndarray, count: np.ndarray
) -> np.ndarray:
    """`(..., point, class)`, with the classes' counts as their priors."""
    constant = np.log(count) - (np.log(variance) + centre**2 / variance).sum(axis=-1) / 2
    log = points @ (centre / variance).mT - points**2 @ (0.5 / variance).mT + constant[..., None, :]
    return softmax(log)
