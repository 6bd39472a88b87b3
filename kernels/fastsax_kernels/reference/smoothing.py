"""Weighted reclassification of a label sequence (Bernecker et al.)."""

import numpy as np

__all__ = ["reclassify"]


def reclassify(labels: np.ndarray, window: int) -> np.ndarray:
    """int16 labels, -1 for none, after a vote among the neighbours in an odd `window`."""
    reach = min(window // 2, len(labels))
    weights = window // 2 + 1.0 - np.abs(np.arange(-reach, reach + 1))
    weights[reach] = 0
    heaviest, most, total = labels.copy(), np.zeros(len(labels)), np.zeros(len(labels))
    for label in np.unique(labels[labels >= 0]):
        weight = np.convolve(labels == label, weights)[reach : reach + len(labels)]
        heaviest[weight > most] = label
        most = np.maximum(most, weight)
        total += weight
    return np.where((labels < 0) | (most > total - most), heaviest, labels)
