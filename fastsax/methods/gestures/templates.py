"""The words that stand for an activity. Words are uint8 `(gesture, channel, frame)`."""

from collections.abc import Callable

import numpy as np

Distance = Callable[[np.ndarray, np.ndarray], np.ndarray]

# Only so many words are tried as templates, which keeps the search linear in the words it serves.
_MAX_CANDIDATES = 256
_MAX_SWAP_ROUNDS = 10


def most_frequent(words: np.ndarray, distance: Distance) -> np.ndarray:
    """The commonest word; of several, the one with the least summed distance to all words."""
    _, first, counts = np.unique(words, axis=0, return_index=True, return_counts=True)
    tied = words[np.sort(first[counts == counts.max()])[:_MAX_CANDIDATES]]
    return tied[[distance(tied, words).sum(axis=1).argmin()]]


def medoids(words: np.ndarray, count: int, distance: Distance) -> np.ndarray:
    """Up to `count` words such that all words are near one. `words` are in random order.

    Medoids are added greedily, then each in turn gives way to a better one (Kaufman and
    Rousseeuw's PAM, with a sample for the candidates).
    """
    candidates = words[:_MAX_CANDIDATES]
    distances = distance(candidates, words)

    def best_beside(others: list[int]) -> int:
        served = distances[others].min(axis=0, initial=np.iinfo(np.int64).max)
        return int(np.minimum(distances, served).sum(axis=1).argmin())

    chosen: list[int] = []
    for _ in range(min(count, len(candidates))):
        chosen.append(best_beside(chosen))
    for _ in range(_MAX_SWAP_ROUNDS):
        before = list(chosen)
        for slot in range(len(chosen)):
            chosen[slot] = best_beside(chosen[:slot] + chosen[slot + 1 :])
        if chosen == before:
            break
    return candidates[sorted(set(chosen))]
