"""Growing a classification tree by greedy splits (CART)."""

import numpy as np

__all__ = ["grow_tree"]


def grow_tree(
    features: np.ndarray,
    label: np.ndarray,
    terms: np.ndarray,
    weights: np.ndarray,
    orders: np.ndarray,
    tries: int,
    max_depth: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each node's feature, threshold and first child (0 for a leaf), and each row's leaf.

    `features` is finite float32 `(row, feature)`. A row above the threshold goes to the second
    child. A node of n rows costs `weights[n] * (terms[n] - sum(terms[rows of each class]))`, with
    whole `terms`. Node i takes the cheapest split among the first `tries` features of
    `orders[i % len(orders)]` that vary in it; the first such split on a tie.
    """
    feature, threshold, child = [0], [0.0], [0]
    leaf = np.zeros(len(label), np.int32)
    waiting = [(0, 0, np.arange(len(label)))]
    while waiting:
        node, depth, rows = waiting.pop()
        leaf[rows] = node
        own = features[rows].astype(np.float64)
        varying = [f for f in orders[node % len(orders)] if np.ptp(own[:, f])]
        if depth == max_depth or not np.ptp(label[rows]) or not varying:
            continue
        splits = {f: _best_split(own[:, f], label[rows], terms, weights) for f in varying[:tries]}
        best = min(splits, key=lambda f: splits[f][0])
        feature[node], threshold[node], child[node] = best, splits[best][1], len(child)
        above = own[:, best] > threshold[node]
        waiting += [(len(child), depth + 1, rows[~above]), (len(child) + 1, depth + 1, rows[above])]
        feature += [0, 0]
        threshold += [0.0, 0.0]
        child += [0, 0]
    return np.array(feature, np.int32), np.array(threshold), np.array(child, np.int32), leaf


def _best_split(
    values: np.ndarray, label: np.ndarray, terms: np.ndarray, weights: np.ndarray
) -> tuple[float, float]:
    """Its cost, and its threshold midway between two neighbouring values."""
    order = np.argsort(values)
    values, counts = values[order], np.cumsum(label[order, None] == np.unique(label), axis=0)

    def cost(side: np.ndarray) -> np.ndarray:
        size = side.sum(axis=1)
        return weights[size] * (terms[size] - terms[side].sum(axis=1))

    costs = cost(counts[:-1]) + cost(counts[-1] - counts[:-1])
    at = np.where(values[:-1] < values[1:], costs, np.inf).argmin()
    return costs[at], (values[at] + values[at + 1]) / 2
