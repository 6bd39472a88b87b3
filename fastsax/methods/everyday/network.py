"""A small neural network: fitted by scikit-learn, kept as plain arrays, run by our kernel."""

from dataclasses import dataclass

import numpy as np

from fastsax.base.formats import Arrays
from fastsax.methods.everyday.features import WIDTHS
from fastsax_kernels import Kernels

_HIDDEN = (64, 32)
_BATCH_ROWS = 500
_FEWEST_ROWS, _MOST_ROWS = 5_000, 40_000
"""In one round."""
_LEARNING_RATE, _WEIGHT_DECAY = 2e-3, 0.01
_NOISE = 0.2
"""Added to each feature, in its standard deviations, so that no single one is relied on."""
_SPREAD_FLOOR = 0.01
_SHARE_WITHOUT_UPRIGHT = 0.1
_TILT_EMPHASIS = 2


@dataclass(frozen=True)
class Network:
    """The mean of the probabilities of one or more perceptrons of the same shape."""

    weights: tuple[np.ndarray, ...]
    """For each layer, `(member, output, input)`."""
    biases: tuple[np.ndarray, ...]
    classes: np.ndarray
    """What each output stands for."""

    @classmethod
    def stored_in(cls, parameters: Arrays, name: str) -> "Network":
        layers = range(len(_HIDDEN) + 1)
        return cls(
            tuple(parameters[f"{name}/weights_{layer}"] for layer in layers),
            tuple(parameters[f"{name}/biases_{layer}"] for layer in layers),
            parameters[f"{name}/classes"],
        )

    def arrays(self, name: str) -> Arrays:
        arrays = {f"{name}/classes": self.classes}
        for layer, (weights, biases) in enumerate(zip(self.weights, self.biases, strict=True)):
            arrays |= {f"{name}/weights_{layer}": weights, f"{name}/biases_{layer}": biases}
        return arrays

    def probabilities(self, features: np.ndarray, kernels: Kernels) -> np.ndarray:
        """`(feature, window)` -> `(output, window)`."""
        features = np.ascontiguousarray(features[: self.weights[0].shape[2]])
        total = np.zeros((len(self.classes), features.shape[1]), np.float32)
        for member in range(len(self.weights[0])):
            scores = kernels.everyday.network_scores(
                features, [w[member] for w in self.weights], [b[member] for b in self.biases]
            )
            odds = np.exp(scores - scores.max(axis=0))
            total += odds / sum(odds)  # Row by row, which rounds alike for any number of windows.
        return total / len(self.weights[0])


def fit_network(
    features: np.ndarray, label: np.ndarray, chance: np.ndarray, rounds: int, members: int
) -> Network:
    """From `(window, feature)`, of which each row is drawn with its chance."""
    classes, target = np.unique(label, return_inverse=True)
    fitted = [_fit_member(features, target, chance, rounds, seed) for seed in range(members)]
    weights, biases = (
        tuple(np.array(layer, np.float32) for layer in zip(*each, strict=True))
        for each in zip(*fitted, strict=True)
    )
    return Network(weights, biases, classes.astype(np.int16))


def chances_of(label: np.ndarray, part: np.ndarray, balance: float) -> np.ndarray:
    """Within a class, its parts are drawn by the square root of their sizes."""
    chance = np.bincount(part)[part] ** -0.5
    chance *= np.bincount(label)[label] ** (1 - balance) / np.bincount(label, chance)[label]
    return chance / chance.sum()


def _fit_member(
    features: np.ndarray, target: np.ndarray, chance: np.ndarray, rounds: int, seed: int
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    from sklearn.neural_network import MLPClassifier
    from threadpoolctl import threadpool_limits

    rng, n_classes = np.random.default_rng(seed), int(target.max()) + 1
    size = int(np.clip(len(target), _FEWEST_ROWS, _MOST_ROWS))
    draws, tilts = rng.choice(len(target), (rounds, size), p=chance), slice(WIDTHS["nearby"], None)
    centre, spread = features[draws[0]].mean(axis=0), features[draws[0]].std(axis=0) + _SPREAD_FLOOR
    spread[tilts] = 1 / _TILT_EMPHASIS
    noise = _NOISE * rng.standard_normal((size, features.shape[1]), np.float32)
    noise[:, tilts] /= _TILT_EMPHASIS
    perceptron = MLPClassifier(
        _HIDDEN,
        alpha=_WEIGHT_DECAY,
        batch_size=_BATCH_ROWS,
        learning_rate_init=_LEARNING_RATE,
        shuffle=False,
        random_state=seed,
    )
    history = []
    with threadpool_limits(1):  # More threads would round otherwise, and gain nothing at this size.
        for rows in draws:
            batch = features[rows]
            batch[rng.random(size) < _SHARE_WITHOUT_UPRIGHT, tilts] = 0
            # With under three classes, scikit-learn would fit one logistic output.
            every_class = np.arange(max(n_classes, 3))
            perceptron.partial_fit(
                (batch - centre) / spread + noise, target[rows], classes=every_class
            )
            history.append([a.copy() for a in (*perceptron.coefs_, *perceptron.intercepts_)])
    # The mean over the later rounds lies nearer the optimum than any one of them.
    arrays = [
        np.mean(each, axis=0, dtype=float) for each in zip(*history[rounds // 2 :], strict=True)
    ]
    weights, biases = [a.T for a in arrays[: len(_HIDDEN) + 1]], arrays[len(_HIDDEN) + 1 :]
    weights[0] = weights[0] / spread
    biases[0] = biases[0] - weights[0] @ centre
    weights[-1], biases[-1] = weights[-1][:n_classes], biases[-1][:n_classes]
    return weights, biases
