"""The icons method with its default settings at 50 Hz, put together from other libraries."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import zarr
from scipy import ndimage, signal
from sklearn.neighbors import KNeighborsClassifier

_WINDOW, _SEGMENTS = 128, 32


def classify_with_peers(training: Sequence[str], recording: str) -> np.ndarray:
    """Train on some recordings' Zarr groups, and give the class of each window of another."""
    windows = np.hstack(
        [[_windows(row) for row in _open(group, "signal")[:]] for group in training]
    )
    labels = np.concatenate([_majorities(_open(group, "label")[:]) for group in training])
    mean, std = windows.mean(axis=(1, 2), dtype=float), windows.std(axis=(1, 2), dtype=float)
    known = _icons([_words(windows[row], mean[row], std[row]) for row in range(6)])
    by_class = np.argsort(labels, kind="stable")  # Then a tie goes to the lowest class, as ours do.
    search = KNeighborsClassifier(1, algorithm="brute").fit(known[by_class], labels[by_class])
    channels = _open(recording, "signal")[:]
    words = [_words(_windows(channels[row]), mean[row], std[row]) for row in range(6)]
    return search.predict(_icons(words))


def warm_up() -> None:
    """Have pyts compile its loops."""
    _words(np.zeros((2, _WINDOW)), 0, 1)


def _open(group: str, name: str) -> Any:
    return zarr.open_array(group, path=name, mode="r")


def _windows(samples: np.ndarray) -> np.ndarray:
    # One channel at a time, because SciPy's fast median is for one dimension only.
    median = ndimage.median_filter(samples, 5, mode="nearest")
    sos = signal.butter(5, 20, fs=50, output="sos")
    smooth, _ = signal.sosfilt(sos, median, zi=signal.sosfilt_zi(sos) * median[0])
    return _cut(smooth)


def _cut(samples: np.ndarray) -> np.ndarray:
    return samples[: len(samples) // _WINDOW * _WINDOW].reshape(-1, _WINDOW)


def _majorities(labels: np.ndarray) -> np.ndarray:
    return np.argmax([(_cut(labels) == each).sum(axis=1) for each in range(labels.max() + 1)], 0)


def _words(windows: np.ndarray, mean: float, std: float) -> np.ndarray:
    from pyts.approximation import PiecewiseAggregateApproximation, SymbolicAggregateApproximation

    frames = PiecewiseAggregateApproximation(_WINDOW // _SEGMENTS).transform(windows)
    sax = SymbolicAggregateApproximation(4, strategy="normal", alphabet="ordinal")
    return sax.transform((frames - mean) / std).astype(np.uint8)


def _icons(words: Sequence[np.ndarray]) -> np.ndarray:
    runs = [(word[:, :-2], word[:, 1:-1], word[:, 2:]) for word in words] + [words[:3], words[3:]]
    icons = np.empty((len(words[0]), len(runs), 64), np.float32)
    bins = 64 * np.arange(len(icons))[:, None]
    for number, (first, second, third) in enumerate(runs):
        codes = bins + (16 * first + 4 * second + third)
        icons[:, number] = np.bincount(codes.ravel(), minlength=64 * len(icons)).reshape(-1, 64)
    return icons.reshape(len(icons), -1)
