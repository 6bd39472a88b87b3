"""The words of sliding windows. They stay rows of symbols until someone needs them as text."""

from dataclasses import dataclass
from itertools import repeat
from typing import Any

import numpy as np

from fastsax.compat._peers import importing
from fastsax.compat._rows import blocks, kernels, means_and_squares, window_blocks
from fastsax.compat.pyts._approximation import (
    PUBLIC,
    cuts_of,
    frames_of,
    lost_a_bin,
    warn_of_lost_bins,
)
from fastsax_kernels.rules.symbols import count_windows

with importing("pyts"):
    from pyts import bag_of_words
    from pyts.utils._utils import _word_vectorizer_params
    from scipy.sparse import csr_matrix
    from sklearn.utils import check_array


class BagOfWords(bag_of_words.BagOfWords):
    """Each series as a string of its windows' words; see `pyts.bag_of_words.BagOfWords`."""

    __module__ = PUBLIC

    def transform(self, X: Any) -> np.ndarray:
        documents = documents_of(self, X)
        if documents is None:
            return super().transform(X)
        return kernels.bags.join_words(documents.words, documents.borders, documents.letters)


@dataclass(frozen=True)
class Documents:
    words: np.ndarray
    borders: np.ndarray
    """Document `i` has the words from `borders[i]` to `borders[i + 1]`."""
    letters: np.ndarray
    """The code point of each symbol."""

    def merged(self, groups: np.ndarray, n_groups: int) -> "Documents":
        """One document for each group of documents."""
        order, borders = kernels.bags.group_by(np.repeat(groups, np.diff(self.borders)), n_groups)
        return Documents(self.words.take(order, axis=0), borders, self.letters)

    def learn(self) -> tuple[csr_matrix, dict[str, int]]:
        """Counts, and each word's column: in alphabetical order, listed as they first appear."""
        numbers, distinct = self._distinct()
        ranks = self.letters.argsort().argsort()
        keys = kernels.bags.pack_words(distinct, ranks, (len(ranks) - 1).bit_length())
        order = keys[0].argsort()
        if (np.diff(keys[0][order]) == 0).any():
            order = _order_by_all(keys, order)
        columns = np.empty(len(order), np.int64)
        columns[order] = np.arange(len(order))
        vocabulary = dict(zip(self._spelled(distinct), columns.tolist(), strict=True))
        return self._counts(columns[numbers], len(vocabulary)), vocabulary

    def count(self, vocabulary: dict[str, int]) -> csr_matrix:
        numbers, distinct = self._distinct()
        found = map(vocabulary.get, self._spelled(distinct), repeat(len(vocabulary)))
        return self._counts(np.fromiter(found, np.int64, len(distinct))[numbers], len(vocabulary))

    def _distinct(self) -> tuple[np.ndarray, np.ndarray]:
        numbers, firsts = kernels.bags.number_words(self.words)
        return numbers, self.words.take(firsts, axis=0)

    def _spelled(self, words: np.ndarray) -> list[str]:
        spelled = []
        for block in blocks(*words.shape):
            spelled += self.letters.take(words[block]).view(f"U{words.shape[1]}")[:, 0].tolist()
        return spelled

    def _counts(self, columns: np.ndarray, n_columns: int) -> csr_matrix:
        parts = kernels.bags.count_words(columns, self.borders, n_columns)
        return csr_matrix(parts, shape=(len(self.borders) - 1, n_columns))


def bag_like(estimator: Any) -> BagOfWords:
    """With the settings that the estimator shares with it."""
    names = BagOfWords._get_param_names()
    return BagOfWords(**{name: value for name, value in vars(estimator).items() if name in names})


def fitted_vectorizer(kind: type, vocabulary: dict[str, int], **settings: Any) -> Any:
    """As pyts would have left it, so that its own methods can use what ours fitted."""
    vectorizer = kind(**settings, **_word_vectorizer_params())
    vectorizer.fixed_vocabulary_, vectorizer.vocabulary_ = False, vocabulary
    return vectorizer


def documents_of(bag: Any, X: Any) -> Documents | None:
    """None for what is left to pyts: symbols other than single letters, and overflows."""
    X = check_array(X, dtype=np.float64)
    window, length, step, alphabet = bag._check_params(X.shape[1])
    flags = all(isinstance(flag, bool | np.bool_) for flag in (bag.norm_mean, bag.norm_std))
    if not (flags and _are_letters(alphabet.tolist())):
        return None
    try:
        with np.errstate(all="ignore"):
            words = _words(bag, X, int(window), int(length), int(step))
    except FloatingPointError:
        return None
    letters = np.array([ord(letter) for letter in alphabet], np.uint32)
    if not bag.numerosity_reduction:
        return Documents(words.reshape(-1, length), np.arange(len(X) + 1) * words.shape[1], letters)
    kept = kernels.bags.run_starts(words, 0)
    borders = np.append(0, kept.sum(axis=1).cumsum())
    return Documents(words.reshape(-1, length).compress(kept.ravel(), axis=0), borders, letters)


def _are_letters(symbols: list) -> bool:
    single = all(isinstance(s, str) and len(s.strip()) == len(s) == 1 for s in symbols)
    return single and "\0" not in symbols and len(set(symbols)) == len(symbols)


def _order_by_all(keys: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Settles the ties in an order by the first key; sorting all words by every key is slow."""
    same = np.diff(keys[0][order]) == 0
    tied = np.append(same, False) | np.append(False, same)
    order[tied] = order[tied][np.lexsort(keys[::-1, order[tied]])]
    return order


def _words(bag: Any, X: np.ndarray, window: int, length: int, step: int) -> np.ndarray:
    """`(series, windows, length)`. A flat window is not scaled, and takes its series' cuts."""
    # NumPy sums pairwise only along the axis that is closest in memory.
    by_rows = len(X) == 1 or abs(X.strides[1]) <= abs(X.strides[0])
    X, samples = np.ascontiguousarray(X), X.shape[1]
    if bag.strategy == "normal":
        means, scales, _ = _standard_scaling(X, samples, samples, by_rows)
        X = kernels.frames.scale_windows(X, samples, samples, means, scales)
    series_cuts = cuts_of(X, bag.n_bins, bag.strategy)
    bounds = frames_of(window, -(-window // length), bag.overlapping, length)
    words = np.empty((len(X), count_windows(samples, window, step), length), np.uint8)
    pairwise = by_rows or words.shape[1] > 1 or bag.threshold_std is not None
    warns = bag.raise_warning and bag.strategy == "quantile"
    any_flat, lost = False, []
    for where, piece in window_blocks(X, window, step):
        means, scales, deviations = _standard_scaling(piece, window, step, pairwise)
        flat = deviations < (bag.threshold_std or 0)
        means[flat | (not bag.norm_mean)] = 0
        scales[flat | (not bag.norm_std)] = 1
        scaled = kernels.frames.scale_windows(piece, window, step, means, scales)
        frames = scaled if length == window else kernels.frames.frame_means(scaled, bounds, False)
        cuts = cuts_of(frames, bag.n_bins, bag.strategy)
        if warns:
            lost.append(lost_a_bin(cuts)[~flat.ravel()])
        if bag.strategy != "normal" and flat.any():
            any_flat = True
            cuts[flat.ravel()] = series_cuts[where[0]][flat.nonzero()[0]]
        words[where] = kernels.bins.bin_rows(frames, cuts, np.uint8(0)).reshape(*flat.shape, -1)
    if warns:
        warn_of_lost_bins(lost_a_bin(series_cuts) & any_flat)
        warn_of_lost_bins(np.concatenate(lost))
    return words


def _standard_scaling(
    x: np.ndarray, window: int, step: int, pairwise: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each window's mean and scale as scikit-learn rounds them, and its deviation as NumPy does.

    The variance is the corrected two-pass one of Chan, Golub and LeVeque (1983). One within their
    bound on its error counts as none.
    """
    means, squares = means_and_squares(x, window, step, pairwise=pairwise)
    if not np.isfinite(squares).all():
        raise FloatingPointError
    drift = kernels.frames.window_sums(x, window, step, means, False, pairwise)
    variances = (squares - drift * drift / window) / window
    rounding = window * np.finfo(np.float64).eps
    constant = variances <= rounding * variances + (rounding * means) ** 2
    return means, np.where(constant, 1, np.sqrt(variances)), np.sqrt(squares / window)
