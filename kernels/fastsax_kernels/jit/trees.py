"""Growing a classification tree on features that are sorted only once."""

from typing import Any

import numpy as np

from fastsax_kernels.jit._compile import frozen, helper, kernel

__all__ = ["grow_tree"]

_ROW = 2**32 - 1


def grow_tree(
    features: np.ndarray,
    label: np.ndarray,
    terms: np.ndarray,
    weights: np.ndarray,
    orders: np.ndarray,
    tries: int,
    max_depth: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """A split divides each feature's sorted list in two, so that no node has to sort.

    An entry of a list is one integer: a value's bits, made to sort as it does, and then its row.
    """
    rows, bits = len(label), np.add(features.T, 0, order="C").view(np.int32)  # -0.0 + 0 is 0.0.
    bits ^= bits >> 31 & 0x7FFFFFFF
    lists = np.left_shift(bits, 32, dtype=np.int64)
    lists |= np.arange(rows)
    lists.sort(axis=1)
    feature, child = np.zeros((2, 2 * rows), np.int32)
    threshold, leaf = np.zeros(2 * rows), np.empty(rows, np.int32)
    nodes = _grow(
        *(frozen(np.ascontiguousarray(features)), label.astype(np.uint16), lists),
        *(frozen(terms), frozen(weights), frozen(orders), tries, max_depth),
        *(np.empty((min(max_depth, rows) + 1, 4), np.int64), np.empty(rows + 1, np.int64)),
        *(np.empty((3, int(label.max()) + 1), np.uint64), feature, threshold, child, leaf),
    )
    return feature[:nodes].copy(), threshold[:nodes].copy(), child[:nodes].copy(), leaf


@helper
def _best_split(
    entries: np.ndarray,
    label: np.ndarray,
    terms: np.ndarray,
    weights: np.ndarray,
    counts: np.ndarray,
    best: float,
) -> tuple[float, Any]:
    """A cost below `best` and the rows to its left, else 0. Row 0 of `counts` is the node's."""
    left_sum = right_sum = 0
    found: Any = np.uint64(0)
    for each in range(counts.shape[1]):
        counts[1, each], counts[2, each] = 0, counts[0, each]
        right_sum += terms[counts[0, each]]
    one, size = np.uint64(1), np.uint64(len(entries))
    for left in range(one, size):
        entry, right = entries[left - one], size - left
        moving = label[entry & _ROW]
        before, after = counts[1, moving], counts[2, moving]
        counts[1, moving], counts[2, moving] = before + one, after - one
        left_sum += terms[before + one] - terms[before]
        right_sum += terms[after - one] - terms[after]
        cost = weights[left] * (terms[left] - left_sum) + weights[right] * (
            terms[right] - right_sum
        )
        if cost < best and entry >> 32 != entries[left] >> 32:
            best, found = cost, left
    return best, np.int64(found)


@helper
def _divide(entries: np.ndarray, leaf: np.ndarray, second: int, spare: np.ndarray) -> None:
    """Both sides keep their order. Writing to both and counting on one needs no branch."""
    kept = moved = np.uint64(0)
    for i in range(np.uint64(len(entries))):
        entry = entries[i]
        entries[kept] = spare[moved] = entry
        moved += np.uint64(leaf[entry & _ROW] == second)
        kept = i + np.uint64(1) - moved
    for i in range(moved):
        entries[kept + i] = spare[i]


@kernel(allocates=False)
def _grow(
    features: np.ndarray,
    label: np.ndarray,
    lists: np.ndarray,
    terms: np.ndarray,
    weights: np.ndarray,
    orders: np.ndarray,
    tries: int,
    max_depth: int,
    stack: np.ndarray,
    spare: np.ndarray,
    counts: np.ndarray,
    feature: np.ndarray,
    threshold: np.ndarray,
    child: np.ndarray,
    leaf: np.ndarray,
) -> int:
    """Depth first, so that a small node's lists stay in the cache. Returns the number of nodes."""
    stack[0, 0], stack[0, 1], stack[0, 2], stack[0, 3] = 0, 0, 0, len(label)
    nodes = waiting = 1
    while waiting:
        waiting -= 1
        node, depth = stack[waiting, 0], stack[waiting, 1]
        start, stop = stack[waiting, 2], stack[waiting, 3]
        for each in range(counts.shape[1]):
            counts[0, each] = 0
        for i in range(start, stop):
            counts[0, label[lists[0, i] & _ROW]] += np.uint64(1)
            leaf[lists[0, i] & _ROW] = node
        if depth == max_depth or counts[0, label[lists[0, start] & _ROW]] == stop - start:
            continue

        best, middle, tried = np.inf, start, 0
        for turn in range(len(lists)):
            f = orders[node % len(orders), turn]
            if tried < tries and lists[f, start] >> 32 != lists[f, stop - 1] >> 32:
                tried += 1
                best, left = _best_split(lists[f][start:stop], label, terms, weights, counts, best)
                if left:
                    feature[node], middle = f, start + left
        if not tried:
            continue

        f = feature[node]
        below, above = (
            features[lists[f, middle - 1] & _ROW, f],
            features[lists[f, middle] & _ROW, f],
        )
        threshold[node], child[node] = (np.float64(below) + np.float64(above)) / 2, nodes
        for i in range(middle, stop):
            leaf[lists[f, i] & _ROW] = nodes + 1
        for other in range(len(lists)):
            _divide(lists[other][start:stop], leaf, nodes + 1, spare)
        for first, last in ((start, middle), (middle, stop)):
            stack[waiting, 0], stack[waiting, 1] = nodes, depth + 1
            stack[waiting, 2], stack[waiting, 3] = first, last
            nodes, waiting = nodes + 1, waiting + 1
    return nodes
