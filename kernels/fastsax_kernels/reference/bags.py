"""Numerosity reduction and sparse bags of words (Lin, Khade and Li, 2012). Words are uint8 rows."""

import numpy as np

__all__ = ["count_words", "group_by", "join_words", "number_words", "pack_words", "run_starts"]


def run_starts(words: np.ndarray, slack: int) -> np.ndarray:
    """Which of the `(rows, n_windows, length)` words numerosity reduction keeps.

    It keeps one that has a symbol more than `slack` away from that of the row's last kept word.
    """
    kept = np.ones(words.shape[:2], bool)
    last = words[:, 0].astype(int)
    for i in range(1, words.shape[1]):
        kept[:, i] = (np.abs(words[:, i] - last) > slack).any(axis=1)
        last[kept[:, i]] = words[kept[:, i], i]
    return kept


def number_words(words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A number for each word, counting up as new ones appear, and where each number is first."""
    seen: dict[bytes, int] = {}
    numbers = np.array([seen.setdefault(word.tobytes(), len(seen)) for word in words], np.int64)
    return numbers, np.unique(numbers, return_index=True)[1]


def pack_words(words: np.ndarray, codes: np.ndarray, bits: int) -> np.ndarray:
    """Keys `(n_keys, n_words)` that sort as the words do once symbols are replaced by `codes`."""
    per_key = 63 // bits
    parts = np.split(codes[words], range(per_key, words.shape[1], per_key), axis=1)
    return np.array([part @ (1 << bits * np.arange(part.shape[1])[::-1]) for part in parts])


def group_by(numbers: np.ndarray, n_groups: int) -> tuple[np.ndarray, np.ndarray]:
    """The positions of 0, then those of 1 and so on, and the `n_groups + 1` borders between."""
    borders = np.append(0, np.bincount(numbers, minlength=n_groups).cumsum())
    return np.argsort(numbers, kind="stable"), borders


def count_words(
    columns: np.ndarray, borders: np.ndarray, n_columns: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Counts, ascending columns and row borders of a compressed sparse row matrix.

    Row `i` counts `columns[borders[i]:borders[i + 1]]`, but for those that equal `n_columns`.
    """
    rows = np.repeat(np.arange(len(borders) - 1), np.diff(borders))
    cells, counts = np.unique((rows * n_columns + columns)[columns < n_columns], return_counts=True)
    return counts, cells % n_columns, np.searchsorted(cells // n_columns, np.arange(len(borders)))


def join_words(words: np.ndarray, borders: np.ndarray, letters: np.ndarray) -> np.ndarray:
    """One string for the words between each two borders; `letters` are uint32 code points."""
    spelled = ["".join(map(chr, letters[word])) for word in words]
    return np.array(
        [" ".join(spelled[borders[i] : borders[i + 1]]) for i in range(len(borders) - 1)]
    )
