"""The thesis's five classifiers. Each is plain arrays once trained, and needs only those."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fastsax.base.formats import Arrays
from fastsax.methods.arithmetic import inverse_std, softmax
from fastsax.methods.pieces import Examples
from fastsax.methods.windows.settings import WindowsSettings
from fastsax_kernels import Kernels

_VARIANCE_SMOOTHING = 1e-9  # As in scikit-learn, which the thesis used.
_FEATURE_ORDERS = 256
_BATCH_WINDOWS = 32
_BATCHES_PER_CALL = 1000


@dataclass(frozen=True)
class Classifier(ABC):
    settings: WindowsSettings
    kernels: Kernels

    def summarize(self, examples: Examples) -> Arrays:
        return {"features": examples.features, "label": examples.label}

    def merge(self, summaries: Sequence[Arrays]) -> Arrays:
        return {key: np.concatenate([each[key] for each in summaries]) for key in summaries[0]}

    @abstractmethod
    def fit(self, summary: Arrays) -> Arrays:
        """The parameters. Their `classes` are the labels that occur, in ascending order."""

    @abstractmethod
    def support(self, parameters: Arrays, features: np.ndarray) -> np.ndarray:
        """`(row, class)` in 0..1. The first largest of a row is its verdict and its confidence."""


class Tree(Classifier):
    """Grown by our own kernel, since sorting anew at each node would be most of a sweep's time."""

    def fit(self, summary: Arrays) -> Arrays:
        settings, (rows, width) = self.settings, summary["features"].shape
        classes, column = np.unique(summary["label"], return_inverse=True)
        # Shuffled even when all features are tried, so that ties favour none of them.
        orders = np.tile(np.arange(width), (_FEATURE_ORDERS, 1))
        feature, threshold, child, leaf = self.kernels.trees.grow_tree(
            *(summary["features"], column, *impurity_tables(settings.criterion, rows)),
            np.random.default_rng(settings.seed).permuted(orders, axis=1),
            max(int(settings.max_features * width), 1),
            settings.max_depth or rows,
        )
        counts = np.zeros((len(child), len(classes)), np.int32)
        np.add.at(counts, (leaf, column), np.int32(1))
        nodes = {"feature": feature, "threshold": threshold, "child": child, "counts": counts}
        return {"classes": classes, **nodes}

    def support(self, parameters: Arrays, features: np.ndarray) -> np.ndarray:
        """Laplace's rule, since a full-grown tree's leaves are all pure, however small."""
        child = parameters["child"]
        node, rows = np.zeros(len(features), np.intp), np.arange(len(features))
        # A child comes after its parent, so this ends even for a damaged model.
        while len(rows := rows[child[node[rows]] > node[rows]]):
            at = node[rows]
            above = features[rows, parameters["feature"][at]] > parameters["threshold"][at]
            node[rows] = child[at] + above
        counts = parameters["counts"][node] + 1.0
        return counts / counts.sum(axis=1, keepdims=True)


class Neighbors(Classifier):
    def fit(self, summary: Arrays) -> Arrays:
        features = summary["features"]
        classes, column = np.unique(summary["label"], return_inverse=True)
        scale = np.ones(features.shape[1], np.float32)
        if self.settings.standardize:
            scale[:] = inverse_std(features.mean(0, np.float64), features.var(0, np.float64))
            features = features * scale
        column = column.astype(np.int16)
        return {"classes": classes, "scale": scale, "references": features, "column": column}

    def support(self, parameters: Arrays, features: np.ndarray) -> np.ndarray:
        references, classes = parameters["references"], len(parameters["classes"])
        k = min(self.settings.neighbors, len(references))
        _, nearest = self.kernels.distances.nearest(features * parameters["scale"], references, k)
        cells = parameters["column"][nearest] + classes * np.arange(len(features))[:, None]
        votes = np.bincount(cells.ravel(), minlength=classes * len(features))
        return votes.reshape(-1, classes) / k


class _FromMoments(Classifier):
    """Learns from each class's count, mean and scatter, so memory does not grow with the data."""

    def summarize(self, examples: Examples) -> Arrays:
        count = np.bincount(examples.label, minlength=examples.n_classes)
        mean, scatter = np.zeros((2, examples.n_classes, examples.features.shape[1]))
        for each in np.flatnonzero(count):
            rows = examples.features[examples.label == each].astype(np.float64)
            mean[each] = rows.mean(axis=0)
            scatter[each] = ((rows - mean[each]) ** 2).sum(axis=0)
        return {"count": count, "mean": mean, "scatter": scatter}

    def merge(self, summaries: Sequence[Arrays]) -> Arrays:
        return _pooled({key: np.stack([each[key] for each in summaries]) for key in summaries[0]})


class Bayes(_FromMoments):
    def fit(self, summary: Arrays) -> Arrays:
        classes, whole = np.flatnonzero(summary["count"]), _pooled(summary)
        count = summary["count"][classes]
        widest = whole["scatter"].max() / whole["count"]
        variance = summary["scatter"][classes] / count[:, None] + _VARIANCE_SMOOTHING * (
            widest or 1
        )
        return {
            "classes": classes,
            "mean": summary["mean"][classes],
            "weight": 1 / variance,
            "bias": np.log(count / count.sum()) - 0.5 * np.log(variance).sum(axis=1),
        }

    def support(self, parameters: Arrays, features: np.ndarray) -> np.ndarray:
        return softmax(parameters["bias"] - 0.5 * _squared_distances(parameters, features))


class Centroid(_FromMoments):
    def fit(self, summary: Arrays) -> Arrays:
        classes, whole = np.flatnonzero(summary["count"]), _pooled(summary)
        mean = summary["mean"][classes]
        weight = np.ones_like(mean)
        if self.settings.standardize:
            weight[:] = inverse_std(whole["mean"], whole["scatter"] / whole["count"]) ** 2
        return {"classes": classes, "mean": mean, "weight": weight}

    def support(self, parameters: Arrays, features: np.ndarray) -> np.ndarray:
        """The winner has 0.5 midway between the two nearest centroids, and 1 on its own."""
        distance = np.sqrt(_squared_distances(parameters, features))
        if distance.shape[1] == 1:
            return np.ones_like(distance)
        second = np.partition(distance, 1, axis=1)[:, 1:2]
        both = distance + second
        return np.divide(second, both, out=(distance == 0) / 2, where=both > 0)


class Network(Classifier):
    """Trains for a number of batches, not of passes, so that overlap buys it no extra training."""

    def fit(self, summary: Arrays) -> Arrays:
        from sklearn.neural_network import MLPClassifier

        features, label = summary["features"], summary["label"]
        classes = np.unique(label)
        mean = features.mean(0, np.float64)
        scale = inverse_std(mean, features.var(0, np.float64))
        network = MLPClassifier(
            (self.settings.hidden_units,),
            "logistic",
            solver="adam",
            alpha=0,
            batch_size=_BATCH_WINDOWS,
            shuffle=False,
            random_state=self.settings.seed,
        )
        rng = np.random.default_rng(self.settings.seed)
        for done in range(0, self.settings.batches, _BATCHES_PER_CALL):
            batches = min(_BATCHES_PER_CALL, self.settings.batches - done)
            rows = rng.integers(len(label), size=batches * _BATCH_WINDOWS)
            network.partial_fit((features[rows] - mean) * scale, label[rows], classes=classes)
            if network.t_ < (done + batches) * _BATCH_WINDOWS:
                raise KeyboardInterrupt  # scikit-learn swallowed it, and would go on half trained.
        (hidden, output), (hidden_bias, output_bias) = network.coefs_, network.intercepts_
        if len(classes) == 2:  # One logistic unit is a softmax against a score of zero.
            output, output_bias = np.pad(output, ((0, 0), (1, 0))), np.pad(output_bias, (1, 0))
        return {
            "classes": classes,
            "mean": mean,
            "hidden": scale[:, None] * hidden,
            "hidden_bias": hidden_bias,
            "output": output,
            "output_bias": output_bias,
        }

    def support(self, parameters: Arrays, features: np.ndarray) -> np.ndarray:
        # einsum, unlike BLAS, rounds a row alike however many others come with it.
        drive = np.einsum("rf,fh->rh", features - parameters["mean"], parameters["hidden"])
        active = 0.5 + 0.5 * np.tanh((drive + parameters["hidden_bias"]) / 2)
        scores = np.einsum("rh,hc->rc", active, parameters["output"])
        return softmax(scores + parameters["output_bias"])


CLASSIFIERS: dict[str, type[Classifier]] = {
    "tree": Tree,
    "knn": Neighbors,
    "bayes": Bayes,
    "centroid": Centroid,
    "mlp": Network,
}


def impurity_tables(criterion: str, rows: int) -> tuple[np.ndarray, np.ndarray]:
    """The `terms` and `weights` under which a node costs its size times its impurity.

    The terms are whole numbers, so that sums of them are exact in any order.
    """
    size = np.arange(rows + 1)
    if criterion == "gini":
        return size**2, 1 / np.maximum(size, 1)
    return np.rint(2**24 * size * np.log2(np.maximum(size, 1))).astype(np.int64), np.ones(rows + 1)


def _pooled(moments: Arrays) -> Arrays:
    """The moments of all the groups along the first axis together."""
    count, weight = moments["count"].sum(axis=0), moments["count"][..., None]
    mean = (weight * moments["mean"]).sum(axis=0) / np.maximum(count, 1)[..., None]
    scatter = (moments["scatter"] + weight * (moments["mean"] - mean) ** 2).sum(axis=0)
    return {"count": count, "mean": mean, "scatter": scatter}


def _squared_distances(parameters: Arrays, features: np.ndarray) -> np.ndarray:
    rows = features.astype(np.float64)
    pairs = zip(parameters["mean"], parameters["weight"], strict=True)
    return np.column_stack([np.einsum("rf,f->r", (rows - mean) ** 2, w) for mean, w in pairs])
