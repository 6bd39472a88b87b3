"""Functions with the signatures and the output of saxpy's. They do not need saxpy."""

import math
import operator
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtri

from fastsax.base.errors import InputError
from fastsax.compat._rows import blocks, kernels
from fastsax_kernels.reference.search import spaced

__all__ = [
    "cuts_for_asize",
    "find_discords_brute_force",
    "find_discords_hotsax",
    "paa",
    "sax_by_chunking",
    "sax_via_window",
    "ts_to_string",
    "znorm",
]

_LETTERS = 20
"""saxpy spells from a to t."""

_SPELLING = bytes(ord("a") + symbol if symbol < _LETTERS else 0 for symbol in range(256))

_FEW_WORDS = 128
"""Up to here, a loop groups words sooner than two kernels can be called."""

_FEW_WINDOWS = 1000
"""Up to here, measuring every pair costs little, and breaks ties by saxpy's own rounding."""


def znorm(series: Any, znorm_threshold: float = 0.01) -> np.ndarray:
    """Mean 0, and deviation 1 unless it is below the threshold; column by column."""
    x = _floats(series)
    if x.ndim == 0:
        raise AssertionError("series is a single number; pass a list or an array")
    if x.ndim > 2 or not x.size:
        raise InputError(f"series has shape {x.shape}; it must be (time,) or (time, channels)")
    least_variance = float(znorm_threshold * znorm_threshold)
    if x.size == len(x):
        return kernels.sliding.z_scores(_row(x), least_variance).reshape(x.shape)
    variances = np.cov(x, rowvar=False, bias=True).diagonal() if len(x) > 1 else 0 * x[0]
    scales = np.where(variances >= least_variance, np.sqrt(variances), 1)
    return ((x - x.mean(axis=0)) / scales).astype(x.dtype, copy=False)


def paa(series: Any, paa_segment_size: int, sax_type: str = "unidim") -> np.ndarray:
    """The means of `paa_segment_size` frames, which share the samples on their borders."""
    x = np.asarray(series, np.float64)
    n_frames = _frames(paa_segment_size, x.shape[0])
    if sax_type in ("repeat", "energy"):
        return kernels.sliding.shared_means(_channels(x, sax_type), n_frames).T.copy()
    return kernels.sliding.shared_means(_row(_single(x, sax_type)), n_frames)[0]


def cuts_for_asize(a_size: int) -> np.ndarray:
    """The lower edges of `a_size` equally likely bins of a Gaussian, starting with -inf."""
    return _cuts(a_size).copy()


def ts_to_string(series: Any, cuts: Any) -> str:
    """The letter of each value, given the lower edges of the bins."""
    x = np.asarray(series, np.float64)
    if x.size != x.shape[0]:
        raise TypeError(f"series has shape {x.shape}; pass one channel")
    return _spelled(_symbols(x.ravel(), np.asarray(cuts, np.float64)))


def sax_by_chunking(
    series: Any, paa_size: int, alphabet_size: int = 3, znorm_threshold: float = 0.01
) -> str:
    """The word of a whole series."""
    return ts_to_string(paa(znorm(series, znorm_threshold), paa_size), _cuts(alphabet_size))


def sax_via_window(
    series: Any,
    win_size: int,
    paa_size: int,
    alphabet_size: int = 3,
    nr_strategy: str | None = "exact",
    znorm_threshold: float = 0.01,
    sax_type: str = "unidim",
) -> defaultdict[str, list[int]]:
    """The starts of the windows that have each word.

    `nr_strategy="exact"` leaves out a word that repeats the last one kept, and `"mindist"` one at
    no distance from it. For several channels, `sax_type` is "independent", "energy" or "repeat".
    """
    x = _floats(series)
    if x.ndim > 2:
        raise InputError(f"series has shape {x.shape}; it must be (time,) or (time, channels)")
    if paa_size > win_size:
        raise InputError(f"paa_size is {paa_size}; it must be at most win_size, {win_size}")
    if sax_type == "energy" and x.ndim == 1:
        raise InputError("sax_type='energy' needs a series of shape (time, channels)")
    if sax_type == "repeat" and nr_strategy == "mindist":
        raise InputError("sax_type='repeat' has unordered letters; use nr_strategy='exact' or None")
    cuts, window = _cuts(alphabet_size), operator.index(win_size)
    if sax_type == "repeat":
        words = _clustered_words(x, window, paa_size, cuts, znorm_threshold)
    elif window > x.shape[0]:
        return defaultdict(list)
    else:
        least_variance = float(znorm_threshold * znorm_threshold)
        words = _words(x, window, paa_size, cuts, least_variance, sax_type)
    if nr_strategy not in ("exact", "mindist"):
        return _starts_by_word(words, np.arange(len(words)))
    (starts,) = kernels.bags.run_starts(words[None], int(nr_strategy == "mindist"))[0].nonzero()
    return _starts_by_word(words.take(starts, axis=0), starts)


def find_discords_hotsax(
    series: Any,
    win_size: int = 100,
    num_discords: int = 2,
    paa_size: int = 3,
    alphabet_size: int = 3,
    znorm_threshold: float = 0.01,
    sax_type: str = "unidim",
    random_state: Any = None,
) -> list[tuple[int, np.float64]]:
    """The start of each discord and the distance to its nearest neighbour, if that is above 0.

    The settings of the words and `random_state` only steer saxpy's search, not its answer. They
    are checked and then left unused.
    """
    x = _floats(series)
    np.random.default_rng(random_state)
    settings = paa_size, alphabet_size, None, znorm_threshold, sax_type
    sax_via_window(x[: 2 * (win_size + alphabet_size)], win_size, *settings)
    found = _discords(x, win_size, num_discords, znorm_threshold, jointly=True)
    return [(start, distance) for start, distance in found if distance > 0]


def find_discords_brute_force(
    series: Any,
    win_size: int,
    num_discords: int = 2,
    znorm_threshold: float = 0.01,
    random_state: Any = None,
) -> list[tuple[int, float]]:
    """As `find_discords_hotsax`, and as fast, but a distance of 0 counts too.

    Of several channels, the one that comes nearest gives the distance.
    """
    found = _discords(_floats(series), win_size, num_discords, znorm_threshold, jointly=False)
    return [(start, float(distance)) for start, distance in found]


def _discords(
    x: np.ndarray, window: int, k: int, threshold: float, *, jointly: bool
) -> list[tuple[int, Any]]:
    window = operator.index(window)
    if window < 1:
        raise InputError(f"win_size is {window}; it must be at least 1")
    if len(x) < 2 * window or k <= 0:
        return []
    x, k = np.where(np.isfinite(x), x, np.nan), math.ceil(min(k, len(x)))

    def shapes(starts: Iterable[int]) -> np.ndarray:
        return np.array([znorm(x[start : start + window], threshold).ravel() for start in starts])

    if x.size > len(x) or len(x) - window < _FEW_WINDOWS:
        every, parts = shapes(range(len(x) - window + 1)), 1 if jointly else x.size // len(x)
        distances = np.min([_to_neighbours(every[:, i::parts], window) for i in range(parts)], 0)
        starts = np.flatnonzero(np.isfinite(distances))
        starts = starts[np.argsort(-distances[starts], kind="stable")]
        starts = starts[spaced(starts[:, None], k, window)]
        return list(zip(starts.tolist(), distances[starts], strict=True))
    # The kernel rounds distances to a fixed step, too coarse for a series that is never scaled.
    spread = np.fmax.reduce(x.ravel()) - np.fmin.reduce(x.ravel())
    scale = 2.0 ** -math.frexp(spread)[1] if 1e-100 < spread < abs(threshold) else 1.0
    least_variance = float(threshold * scale) ** 2
    _, starts, others = kernels.discords.discords(
        x.ravel() * scale, window, k, window, least_variance
    )
    return [
        (start, np.sqrt((np.diff(shapes([start, other]), axis=0) ** 2).sum()) if other >= 0 else 0)
        for start, other in zip(starts.tolist(), others.tolist(), strict=True)
    ]


def _to_neighbours(shapes: np.ndarray, window: int) -> np.ndarray:
    """Each row's least distance, rounded as saxpy rounds it. A product finds the candidates."""
    doubles = np.nan_to_num(shapes.astype(float))
    energy = np.where(np.isnan(shapes).any(axis=1), np.inf, (doubles**2).sum(axis=1))
    doubt = 8 * shapes.shape[1] * np.finfo(shapes.dtype).eps * (doubles**2).sum(axis=1).max()
    least = np.full(len(shapes), np.inf, shapes.dtype)
    for rows in blocks(len(shapes), len(shapes) // 16 + 1):
        for start, rough in enumerate(energy - 2 * doubles[rows] @ doubles.T, rows.start):
            rough[max(start - window + 1, 0) : start + window] = np.inf
            if (lowest := rough.min()) + energy[start] < np.inf:
                apart = shapes[rough <= lowest + doubt] - shapes[start]
                least[start] = (apart * apart).sum(axis=1).min()
    return np.sqrt(least)


def _starts_by_word(words: np.ndarray, starts: np.ndarray) -> defaultdict[str, list[int]]:
    if len(words) <= _FEW_WORDS:
        found: dict[str, list[int]] = {}
        for word, start in zip(_each_spelled(words), starts.tolist(), strict=True):
            if word in found:
                found[word].append(start)
            else:
                found[word] = [start]
        return defaultdict(list, found)
    numbers, firsts = kernels.bags.number_words(words)
    order, borders = kernels.bags.group_by(numbers, len(firsts))
    positions = starts[order].tolist()
    groups = [positions[first:end] for first, end in pairwise(borders.tolist())]
    return defaultdict(list, zip(_each_spelled(words.take(firsts, axis=0)), groups, strict=True))


@lru_cache(maxsize=64)
def _cuts(alphabet_size: int) -> np.ndarray:
    if alphabet_size < 2:
        raise InputError(f"the alphabet size is {alphabet_size}; it must be at least 2")
    return ndtri(np.arange(alphabet_size) / alphabet_size)


def _frames(n_frames: int, samples: int) -> int:
    if not 1 <= n_frames <= samples:
        raise InputError(f"cannot cut {samples} samples into {n_frames} frames; use 1 to {samples}")
    return operator.index(n_frames)


def _floats(series: Any) -> np.ndarray:
    """saxpy stays in float32 only where there are several channels."""
    x = np.asarray(series)
    return x if x.dtype == np.float32 and x.ndim == 2 and x.shape[1] > 1 else np.asarray(x, float)


def _row(x: np.ndarray) -> np.ndarray:
    return x.ravel()[None]


def _single(x: np.ndarray, sax_type: str) -> np.ndarray:
    if x.size != len(x):
        raise InputError(f"series has shape {x.shape}, but sax_type={sax_type!r} takes one channel")
    return x.ravel()


def _channels(x: np.ndarray, sax_type: str) -> np.ndarray:
    if x.ndim != 2:
        raise IndexError(f"sax_type={sax_type!r} needs a series of shape (time, channels)")
    return np.ascontiguousarray(x.T, float)


def _symbols(values: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """uint8; a value below all edges or beyond the letters gets a symbol that has no letter."""
    return (np.minimum(cuts.searchsorted(values, "right"), _LETTERS + 1) - 1).astype(np.uint8)


def _spelled(symbols: np.ndarray) -> str:
    text = symbols.tobytes().translate(_SPELLING)
    if 0 in text:
        raise InputError(
            f"a value falls outside the {_LETTERS} bins that have a letter; use an alphabet of at "
            f"most {_LETTERS}, with cuts that start at -inf"
        )
    return text.decode()


def _each_spelled(words: np.ndarray) -> list[str]:
    return np.frombuffer(_spelled(words).encode("utf-32-le"), f"<U{words.shape[1]}").tolist()


def _words(
    x: np.ndarray, window: int, n_frames: int, cuts: np.ndarray, least_variance: float, kind: str
) -> np.ndarray:
    if kind == "energy":  # A word across the channels for every instant.
        scaled = kernels.sliding.z_scores(np.ascontiguousarray(x, float), least_variance)
        means = kernels.sliding.shared_means(scaled, _frames(n_frames, x.shape[1]))
        symbols, length = _symbols(means, cuts).ravel(), window * n_frames
        return sliding_window_view(symbols, length)[::n_frames].copy()
    n_frames, inner = _frames(n_frames, window), cuts[1 : _LETTERS + 1]
    if kind == "independent":
        settings = window, n_frames, cuts, least_variance, "unidim"
        return np.hstack([_words(channel, *settings) for channel in _channels(x, kind)])
    if window == 1:  # saxpy does not normalise a window of one sample.
        return _symbols(_single(x, kind), cuts)[:, None]
    return kernels.sliding.sliding_words(_single(x, kind), window, n_frames, inner, least_variance)


def _clustered_words(
    x: np.ndarray, window: int, n_frames: int, cuts: np.ndarray, threshold: float
) -> np.ndarray:
    """A frame has a symbol in each channel; k-means groups these into as many letters."""
    from sklearn.cluster import KMeans

    n_windows = max(len(x) - window + 1, 0)
    if n_windows * n_frames < len(cuts):
        raise InputError(
            f"sax_type='repeat' cannot group {n_windows * n_frames} frames into {len(cuts)} "
            "letters; use a longer series or a smaller alphabet"
        )
    windows = (x[i : i + window] for i in range(n_windows))
    means = [paa(znorm(w, threshold) if window > 1 else w, n_frames, "repeat") for w in windows]
    frames = cuts.searchsorted(np.concatenate(means), "right") - 1
    clusters = KMeans(len(cuts), n_init=1, random_state=0).fit(frames)
    letters = np.minimum(np.lexsort(clusters.cluster_centers_.T[::-1]), _LETTERS).astype(np.uint8)
    return letters[clusters.predict(frames)].reshape(n_windows, -1)
