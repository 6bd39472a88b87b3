"""Words as text, the curves that they stand for, and bags of them."""

from collections.abc import Iterator
from statistics import NormalDist
from string import ascii_lowercase
from typing import Any

import numpy as np

from fastsax.arrays import checks
from fastsax.arrays.mapping import kernels_of, map_series, relabel
from fastsax.arrays.operands import Operand, array, require_axis, signal, symbols
from fastsax.arrays.ragged import by_length, ragged_series, takes_ragged
from fastsax.arrays.sax import sax
from fastsax.base.errors import InputError
from fastsax_kernels import Kernels
from fastsax_kernels.rules.symbols import MISSING, count_windows

_MISSING_LETTER = "?"
_SYMBOLS_AT_ONCE = 1 << 22
_MAX_LENGTH = 2**40


@takes_ragged
def to_letters(words: Any) -> Any:
    """`"abca"` for `[0, 1, 2, 0]`, and an array of strings for several words. 255 becomes `?`."""
    operand = symbols("words", words, checks.MAX_ALPHABET_SIZE)
    dtype = np.dtype(f"U{operand.shape[-1]}")

    def spell(rows: np.ndarray) -> np.ndarray:
        known = rows != MISSING
        if (highest := rows.max(initial=0, where=known)) >= len(ascii_lowercase):
            raise InputError(
                f"words holds the symbol {highest}, but the letters end at 25 (z); use an "
                "alphabet_size of at most 26"
            )
        codes = np.where(known, rows + np.uint32(ord("a")), np.uint32(ord(_MISSING_LETTER)))
        return codes.view(dtype)[:, 0]

    text = map_series(spell, operand, {}, dtype)
    return text.item() if isinstance(text, np.ndarray) and text.ndim == 0 else text


def from_letters(text: Any) -> Any:
    """The uint8 word of a string such as `"abca"`, or `(..., length)` for several. `?` is 255."""
    operand = array("text", text, "USOT", "strings of the letters a to z", min_axes=0)
    strings = np.asarray(operand.data)
    if strings.dtype.kind in "OT":
        if not all(isinstance(each, str) for each in strings.flat):
            raise InputError("text holds something other than strings; pass words such as 'abca'")
        strings = np.array(strings.tolist())
    lengths = np.strings.str_len(strings)
    if not 0 < lengths.min() == lengths.max():
        raise InputError(
            f"text has words of {lengths.min()} to {lengths.max()} letters; they need one length, "
            "of at least 1"
        )
    codes = strings.astype(f"=U{lengths.max()}").ravel().view(np.uint32)
    missing = codes == ord(_MISSING_LETTER)
    if len(wrong := codes[~missing & ((codes < ord("a")) | (codes > ord("z")))]):
        raise InputError(
            f"text holds {chr(wrong[0])!r}; a word is of the small letters a to z, with "
            f"{_MISSING_LETTER!r} for a missing symbol, and several words go in a list"
        )
    words = np.where(missing, MISSING, codes - ord("a")).astype(np.uint8)
    return relabel(words.reshape(*strings.shape, -1), operand, strings.ndim, ["segment"])


@takes_ragged
def inverse_paa(frames: Any, length: int) -> Any:
    """The step curve of `length` samples. Each takes the frame in which its middle lies."""
    operand = signal("frames", frames, time_last=False)
    require_axis(operand, "segment", -1)
    length = _length(length, operand)
    return map_series(lambda rows: _steps(rows, length), operand, {"time": length}, operand.dtype)


@takes_ragged
def inverse_sax(words: Any, alphabet_size: int, length: int) -> Any:
    """The step curve in z-scores. A symbol stands for its Gaussian bin's median, 255 for NaN."""
    size = checks.alphabet(alphabet_size)
    operand = symbols("words", words, size)
    length, levels = _length(length, operand), np.full(MISSING + 1, np.nan)
    levels[:size] = [NormalDist().inv_cdf((symbol + 0.5) / size) for symbol in range(size)]
    return map_series(lambda rows: _steps(levels[rows], length), operand, {"time": length}, float)


def bag_of_words(
    x: Any,
    window: int,
    n_segments: int,
    alphabet_size: int,
    step: int = 1,
    numerosity_reduction: bool = True,
    *,
    backend: str = "numba",
) -> tuple[Any, np.ndarray]:
    """How often each series has each SAX word (Lin, Khade and Li, 2012).

    Returns a SciPy sparse array `(series, word)`, and the uint8 words that occur, in alphabetical
    order. `numerosity_reduction` counts a run of equal words once. A window with a gap does not
    count, and ends a run.
    """
    from scipy.sparse import csr_array

    kernels, (window, step) = kernels_of(backend), checks.windowing(window, step)
    n_segments = checks.whole("n_segments", n_segments)
    once_a_run = checks.flag("numerosity_reduction", numerosity_reduction)

    def bags(batch: Any) -> Iterator[tuple[np.ndarray, ...]]:
        series = signal("x", batch, refuse_infinity=False)
        if len(series.shape) > 2:
            raise InputError(f"x has shape {series.shape}; pass (time,) or (series, time)")
        rows = series.data if len(series.shape) == 2 else series.data[None]
        n_windows = max(count_windows(rows.shape[1], window, step), 1)
        at_once = max(_SYMBOLS_AT_ONCE // max(n_segments, step), 1)
        for first in range(0, len(rows), height := max(at_once // n_windows, 1)):
            parts = []
            for start in range(0, n_windows, at_once):
                again = min(start, 1)  # The last window of the part before, whose run may go on.
                stop = (start + at_once - 1) * step + window
                part = rows[first : first + height, (start - again) * step : stop]
                words = sax(
                    part, n_segments, alphabet_size, window=window, step=step, backend=backend
                )
                parts.append(_kept(np.ascontiguousarray(words), again, once_a_run, kernels))
            yield from zip(*parts, strict=True)

    ragged = ragged_series(x)
    each = list(bags(x)) if ragged is None else by_length("x", ragged, lambda g: list(bags(g)))
    borders = np.cumsum([0, *(sum(map(len, parts)) for parts in each)])
    words = np.concatenate([part for parts in each for part in parts])
    if not len(words):
        return csr_array((len(each), 0), dtype=np.int64), words
    numbers, firsts = kernels.bags.number_words(words)
    order = np.lexsort(words[firsts].T[::-1])
    counts = kernels.bags.count_words(np.argsort(order)[numbers], borders, len(order))
    return csr_array(counts, shape=(len(each), len(order))), words[firsts[order]]


def _kept(words: np.ndarray, skip: int, once_a_run: bool, kernels: Kernels) -> list[np.ndarray]:
    """Of `(series, window, symbol)`, the words that count for each series."""
    kept = kernels.bags.run_starts(words, 0) if once_a_run else np.ones(words.shape[:2], bool)
    if words.max() == MISSING:
        kept &= (words != MISSING).all(axis=2)
    kept[:, :skip] = False
    chosen = words.reshape(-1, words.shape[2]).compress(kept.ravel(), axis=0)
    return np.split(chosen, kept.sum(axis=1).cumsum()[:-1])


def _length(length: Any, frames: Operand) -> int:
    length = checks.whole("length", length, high=_MAX_LENGTH)
    if length < frames.shape[-1]:
        raise InputError(
            f"length is {length}, less than the {frames.shape[-1]} frames; pass the number of "
            "samples in the series that they were made from"
        )
    return length


def _steps(frames: np.ndarray, length: int) -> np.ndarray:
    return frames.take((2 * np.arange(length) + 1) * frames.shape[1] // (2 * length), axis=1)
