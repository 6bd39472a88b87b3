"""Growing a classification tree."""

from collections.abc import Callable

import numpy as np

from fastsax.bench.inputs import between, pick
from fastsax.bench.table import Benchmark, Case, Peer
from fastsax.methods.windows.classifiers import Tree, impurity_tables
from fastsax.methods.windows.settings import WindowsSettings
from fastsax_kernels import Kernels


def _draw(rng: np.random.Generator) -> tuple:
    """With ties, flat features, both zeros, and equal rows of different classes."""
    rows, width = pick(rng, [1, 2, between(rng, 3, 120)]), between(rng, 1, 6)
    features = rng.standard_normal((rows, width))
    for column in features.T:
        column[:] = pick(rng, [column, column, np.rint(column), 0 * column, 1e6 + column / 8])
    return (
        features.astype(np.float32),
        rng.integers(between(rng, 1, 7), size=rows),
        *impurity_tables(pick(rng, ["gini", "entropy"]), rows),
        rng.permuted(np.tile(np.arange(width), (5, 1)), axis=1),
        between(rng, 1, width),
        pick(rng, [1, 4, rows, rows]),
    )


def _clusters(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """As many windows, features and classes as an hour of fs3 with a step of 0.2 s."""
    cluster = rng.integers(140, size=18_000)
    features = rng.standard_normal((140, 30))[cluster] + rng.standard_normal((len(cluster), 30))
    return features.astype(np.float32), cluster % 7


def _grow(features: np.ndarray, label: np.ndarray, backend: str = "numba") -> np.ndarray:
    """The root's split. Further down, ties are broken by chance."""
    tree = Tree(WindowsSettings(), Kernels(backend)).fit({"features": features, "label": label})
    return np.array([tree["feature"][0], tree["threshold"][0]])


def _with_scikit_learn(features: np.ndarray, label: np.ndarray) -> Callable:
    from sklearn.tree import DecisionTreeClassifier

    return lambda: DecisionTreeClassifier().fit(features, label).tree_


CASES = [
    Case(
        "grow_tree",
        _draw,
        benchmarks=[
            Benchmark(
                "decision tree, 30 features",
                _clusters,
                _grow,
                [
                    Peer(
                        "scikit-learn",
                        _with_scikit_learn,
                        lambda tree: np.array([tree.feature[0], tree.threshold[0]]),
                    )
                ],
                unit="rows",
                items=lambda features, label: len(label),
            )
        ],
    )
]
