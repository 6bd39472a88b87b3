"""The other SAX libraries, each called in the fastest way that it offers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import fastsax
from fastsax.bench.table import Peer

_SLOW_PEER_SAMPLES = 100_000
_ANY_SHAPE = {"must": 5, "aim": 15, "target": "sax, any shape, against the fastest peer"}


@dataclass(frozen=True)
class Job:
    samples: int
    n_segments: int
    alphabet_size: int
    window: int | None
    step: int
    all_threads: bool

    @property
    def length(self) -> int:
        return self.window or self.samples

    def windows(self, x: np.ndarray) -> np.ndarray:
        """One row per word, for the peers that have no sliding window."""
        if self.window is None:
            return x
        return sliding_window_view(x, self.window, axis=1)[:, :: self.step].reshape(-1, self.window)

    def words(self, x: np.ndarray, remainder: str) -> np.ndarray:
        """Our words under a peer's rule for frames that do not divide."""
        rows = self.windows(x).astype(np.float64)
        frames = fastsax.paa(_z_scores(rows), self.n_segments, remainder=remainder)
        return fastsax.digitize(frames, fastsax.breakpoints(self.alphabet_size))


def of_sax(job: Job, has_targets: bool, against_pyts: dict[str, float] | None) -> list[Peer]:
    def peer(name: str, prepare: Callable, remainder: str, **options: Any) -> Peer:
        if has_targets and not job.all_threads:
            options |= against_pyts if name == "pyts" and against_pyts else _ANY_SHAPE
        options.setdefault("answer", lambda words: np.reshape(words, (-1, job.n_segments)))
        return Peer(
            name, partial(prepare, job), expected=partial(job.words, remainder=remainder), **options
        )

    few = max(_SLOW_PEER_SAMPLES // (job.length * ((job.samples - job.length) // job.step + 1)), 1)
    peers = [
        peer("aeon", _aeon, "longer_first", rows=32 * few),
        peer("tslearn", _tslearn, "floor", rows=max(few // 4, 1)),
        peer("sktime", _sktime, "fractional", rows=max(few // 64, 1)),
    ]
    if job.alphabet_size <= 26:
        peers.insert(0, peer("pyts", _pyts, "floor"))
    if job.alphabet_size <= 20:
        peers.append(
            peer("saxpy", _saxpy, "fractional", rows=max(few // 4, 1), answer=_from_letters)
        )
    # sax-ts crashes on larger alphabets, and has a rule of its own for frames that do not divide.
    if job.alphabet_size < 25 and job.length % job.n_segments == 0:
        peers.append(peer("sax-ts", _sax_ts, "fractional", rows=4 * few, answer=_from_letters))
    return peers


def _z_scores(x: np.ndarray) -> np.ndarray:
    return (x - x.mean(axis=1, keepdims=True)) / x.std(axis=1, keepdims=True)


def _from_letters(words: list) -> np.ndarray:
    letters = "".join(map("".join, words)).encode()
    return np.frombuffer(letters, np.uint8).reshape(len(words), -1) - ord("a")


def _pyts(job: Job, x: np.ndarray) -> Callable:
    from pyts.approximation import PiecewiseAggregateApproximation, SymbolicAggregateApproximation
    from pyts.preprocessing import StandardScaler

    scaler = StandardScaler()
    paa = PiecewiseAggregateApproximation(None, job.n_segments, overlapping=False)
    sax = SymbolicAggregateApproximation(job.alphabet_size, strategy="normal", alphabet="ordinal")
    return lambda: sax.transform(paa.transform(scaler.transform(job.windows(x))))


def _tslearn(job: Job, x: np.ndarray) -> Callable:
    from tslearn.piecewise import SymbolicAggregateApproximation

    sax = SymbolicAggregateApproximation(job.n_segments, job.alphabet_size)
    return lambda: sax.fit_transform(_z_scores(job.windows(x))[..., None])


def _aeon(job: Job, x: np.ndarray) -> Callable:
    from aeon.transformations.collection.dictionary_based import SAX

    sliding = {"window_size": job.window, "stride": job.step} if job.window else {}
    threads = -1 if job.all_threads else 1
    sax = SAX(job.n_segments, job.alphabet_size, znormalized=False, n_jobs=threads, **sliding)
    return partial(sax.fit_transform, x[:, None])


def _sktime(job: Job, x: np.ndarray) -> Callable:
    from sktime.transformations.sax import SAX

    sax = SAX(job.n_segments, job.alphabet_size).fit(job.windows(x)[0])
    return lambda: [sax.transform(row) for row in job.windows(x)]


def _saxpy(job: Job, x: np.ndarray) -> Callable:
    from saxpy.sax import sax_by_chunking

    return lambda: [
        sax_by_chunking(row, job.n_segments, job.alphabet_size) for row in job.windows(x)
    ]


def _sax_ts(job: Job, x: np.ndarray) -> Callable:
    from sax_ts import sax

    # It takes lists, and is spared making them. Rows end to end make one call for all.
    series = x.tolist() if job.window else [x.reshape(-1).tolist()]
    step = job.step if job.window else job.samples
    return lambda: [
        word
        for row in series
        for word in sax(row, job.length, step, job.n_segments, job.alphabet_size)
    ]


def _pyts_scaler(x: np.ndarray) -> Callable:
    return partial(import_module("pyts.preprocessing").StandardScaler().transform, x)


def _pyts_paa(x: np.ndarray) -> Callable:
    paa = import_module("pyts.approximation").PiecewiseAggregateApproximation(None, 32)
    return partial(paa.transform, x)


def _aeon_paa(x: np.ndarray) -> Callable:
    paa = import_module("aeon.transformations.collection.dictionary_based").PAA(32)
    return partial(paa.fit_transform, x[:, None])


OF_ZNORMALIZE = [
    Peer("pyts", _pyts_scaler),
    Peer("SciPy", lambda x: partial(import_module("scipy.stats").zscore, x, axis=1)),
]
OF_PAA = [Peer("pyts", _pyts_paa), Peer("aeon", _aeon_paa, lambda frames: frames[:, 0])]


def moving_moments(window: int, step: int, **targets: Any) -> Peer:
    def prepare(x: np.ndarray) -> Callable:
        import bottleneck

        if step == window:
            rows = x.reshape(len(x), -1, window)
            return lambda: (bottleneck.nanmean(rows, axis=2), bottleneck.nanvar(rows, axis=2))
        moving = bottleneck.move_mean, bottleneck.move_var
        return lambda: tuple(move(x, window)[:, window - 1 :: step] for move in moving)

    return Peer("bottleneck", prepare, **targets)
