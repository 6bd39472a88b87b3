"""Numerosity reduction and sparse bags of words."""

from typing import Any

import numpy as np

from fastsax_kernels.jit._compile import frozen, kernel

__all__ = ["count_words", "group_by", "join_words", "number_words", "pack_words", "run_starts"]


def run_starts(words: np.ndarray, slack: int) -> np.ndarray:
    out = np.empty(words.shape[:2], bool)
    _run_starts(frozen(words), slack, out)
    return out


def number_words(words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    numbers, firsts = np.empty(len(words), np.int64), np.empty(len(words), np.int64)
    bits = (2 * len(words) + 1).bit_length()
    count = _number_words(frozen(words), np.zeros(1 << bits, np.int64), bits, numbers, firsts)
    return numbers, firsts[:count]


def pack_words(words: np.ndarray, codes: np.ndarray, bits: int) -> np.ndarray:
    out = np.empty((-(-words.shape[1] // (63 // bits)), len(words)), np.int64)
    _pack_words(frozen(words), frozen(codes), bits, out)
    return out


def group_by(numbers: np.ndarray, n_groups: int) -> tuple[np.ndarray, np.ndarray]:
    positions, borders = np.empty(len(numbers), np.int64), np.zeros(n_groups + 2, np.int64)
    _group_by(frozen(numbers), positions, borders)
    return positions, borders[:-1]


def count_words(
    columns: np.ndarray, borders: np.ndarray, n_columns: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    # One vectorised sort puts every row in order at once, and needs no table of all columns.
    cells = np.repeat(np.arange(len(borders) - 1) * (n_columns + 1), np.diff(borders)) + columns
    cells.sort()
    counts, starts = np.empty(len(cells), np.int64), np.zeros(len(borders), np.int64)
    _count_runs(cells, frozen(borders), n_columns, counts, starts)
    return counts[: starts[-1]].copy(), cells[: starts[-1]].copy(), starts


def join_words(words: np.ndarray, borders: np.ndarray, letters: np.ndarray) -> np.ndarray:
    width = int(np.diff(borders).max()) * (words.shape[1] + 1) - 1
    out = np.zeros((len(borders) - 1, width), np.uint32)
    _join_words(frozen(words), frozen(borders), frozen(letters), out)
    return out.view(f"U{width}")[:, 0]


@kernel
def _run_starts(words: np.ndarray, slack: int, out: np.ndarray) -> None:
    for row in range(len(words)):
        last = 0
        for i in range(words.shape[1]):
            differs = i == 0
            for j in range(words.shape[2]):
                gap: Any = np.int64(words[row, i, j]) - np.int64(words[row, last, j])
                differs |= abs(gap) > slack
            out[row, i] = differs
            last = i if differs else last


@kernel
def _number_words(
    words: np.ndarray, slots: np.ndarray, bits: int, numbers: np.ndarray, firsts: np.ndarray
) -> int:
    """A hash table that holds one more than a word's number, so no word is copied or sorted."""
    count = 0
    for i in range(len(words)):
        mixed = np.uint64(0)
        for j in range(words.shape[1]):
            mixed = (mixed + words[i, j]) * np.uint64(0x9E3779B97F4A7C15)
        slot = np.int64(mixed >> np.uint64(64 - bits))
        while slots[slot]:
            other, same = firsts[slots[slot] - 1], True
            for j in range(words.shape[1]):
                same &= words[i, j] == words[other, j]
            if same:
                break
            slot = (slot + 1) & (len(slots) - 1)
        if not slots[slot]:
            firsts[count] = i
            count += 1
            slots[slot] = count
        numbers[i] = slots[slot] - 1
    return count


@kernel
def _pack_words(words: np.ndarray, codes: np.ndarray, bits: int, out: np.ndarray) -> None:
    per_key = 63 // bits
    for i in range(len(words)):
        for part in range(len(out)):
            key = 0
            for symbol in words[i, part * per_key : (part + 1) * per_key]:
                key = key << bits | codes[symbol]
            out[part, i] = key


@kernel
def _group_by(numbers: np.ndarray, positions: np.ndarray, borders: np.ndarray) -> None:
    """A counting sort. Each start, kept one place on, moves up to its group's end."""
    for number in numbers:
        borders[number + 2] += 1
    for group in range(2, len(borders)):
        borders[group] += borders[group - 1]
    for i in range(len(numbers)):
        positions[borders[numbers[i] + 1]] = i
        borders[numbers[i] + 1] += 1


@kernel
def _count_runs(
    cells: np.ndarray, borders: np.ndarray, n_columns: int, counts: np.ndarray, starts: np.ndarray
) -> None:
    """Leaves the column of each run at the front of `cells`."""
    filled = 0
    for row in range(len(borders) - 1):
        previous = -1
        for i in range(borders[row], borders[row + 1]):
            column = cells[i] - row * (n_columns + 1)
            if column == previous:
                counts[filled - 1] += 1
            elif column < n_columns:
                cells[filled], counts[filled], previous = column, 1, column
                filled += 1
        starts[row + 1] = filled


@kernel
def _join_words(
    words: np.ndarray, borders: np.ndarray, letters: np.ndarray, out: np.ndarray
) -> None:
    for row in range(len(out)):
        for i in range(borders[row + 1] - borders[row]):
            at, word = i * (words.shape[1] + 1), words[borders[row] + i]
            if i:
                out[row, at - 1] = 32
            text = out[row, at:]
            for j in range(len(word)):
                text[j] = letters[word[j]]
