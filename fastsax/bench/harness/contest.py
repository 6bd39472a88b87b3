"""Turns a benchmark into calls that are known to agree, for `fastsax bench` and pytest alike."""

import contextlib
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from dask.system import CPU_COUNT
from threadpoolctl import threadpool_limits

from fastsax.bench.table import Benchmark, Peer

OURS, REFERENCE, READ = "fastsax", "NumPy reference", "plain read"

_UNRELATED_TO_READING = ("calls", "starts", "pairs")
_FLOAT_TOLERANCE = 1e-4  # Of the largest value; some peers work in float32.
_SYMBOLS_ON_A_CUT = 2e-5  # The share of symbols that such rounding may move to the next bin.


class DisagreementError(Exception):
    pass


@dataclass(frozen=True)
class Entrant:
    peer: Peer
    call: Callable[[], Any]
    items: int
    first_s: float
    """What the call took when it was checked, with whatever it had to load or compile."""


def entrants_of(benchmark: Benchmark) -> dict[str, Peer]:
    """Ours first. Each needs nothing but the benchmark's arrays to be prepared."""
    peers = [Peer(OURS, partial(_our_call, benchmark, "numba"))]
    if not benchmark.is_job:
        if benchmark.unit not in _UNRELATED_TO_READING and not benchmark.all_threads:
            must, aim = benchmark.over_read or (None, None)
            peers.append(Peer(READ, _plain_read, must=must, aim=aim, is_floor=True))
        reference = partial(_our_call, benchmark, "numpy")
        peers.append(Peer(REFERENCE, reference, rows=benchmark.reference_rows))
    return {peer.name: peer for peer in (*peers, *benchmark.peers)}


class Contest:
    def __init__(self, benchmark: Benchmark) -> None:
        self.benchmark = benchmark
        self.arrays = benchmark.arrays(np.random.default_rng(0))
        # On a busy machine the wall clock flatters short calls, which escape being interrupted.
        # Windows counts processor time too coarsely to use it.
        wall = benchmark.all_threads or benchmark.unit == "starts" or sys.platform == "win32"
        self.clock = time.perf_counter if wall else time.process_time

    def entrant(self, name: str) -> Entrant:
        """Warmed up and checked. Raises ImportError for an absent peer, or DisagreementError."""
        benchmark, peer = self.benchmark, entrants_of(self.benchmark)[name]
        arrays = (self.arrays[0][: peer.rows], *self.arrays[1:]) if peer.rows else self.arrays
        with warnings.catch_warnings(action="ignore"):
            call = peer.prepare(*arrays)
        with self.conditions():
            started = self.clock()
            result = call()
            first_s, answer = self.clock() - started, peer.answer(result)
            if name != OURS and not peer.is_floor:
                expected = peer.expected or partial(benchmark.call, backend="numba")
                _require_agreement(answer, expected(*arrays))
        return Entrant(peer, call, benchmark.items(*arrays), first_s)

    @contextlib.contextmanager
    def conditions(self) -> Iterator[None]:
        """One thread, unless the benchmark asks for all, and no warnings from the peers."""
        limit = None if self.benchmark.all_threads else 1
        with threadpool_limits(limit), warnings.catch_warnings(action="ignore"):
            yield


def _plain_read(*arrays: Any) -> Callable[[], Any]:
    from fastsax.bench.peers.plain_loops import plain_read

    return partial(plain_read, *(each for each in arrays if isinstance(each, np.ndarray)))


def _our_call(benchmark: Benchmark, backend: str, first: Any, *others: Any) -> Callable[[], Any]:
    if not benchmark.all_threads:
        return partial(benchmark.call, first, *others, backend=backend)
    import dask.array as da

    lazy = da.from_array(first, chunks={0: -(-len(first) // CPU_COUNT), 1: -1}, name=False)
    result = benchmark.call(lazy.persist(), *others, backend=backend)
    return partial(result.compute, scheduler="threads")


def _require_agreement(answer: Any, ours: Any) -> None:
    if isinstance(ours, tuple):
        for part, our_part in zip(answer, ours, strict=True):
            _require_agreement(part, our_part)
        return
    answer, ours = np.asarray(answer), np.asarray(ours)
    if answer.shape != ours.shape:
        raise DisagreementError(f"its answer has shape {answer.shape}, ours {ours.shape}")
    if ours.dtype.kind == "f":
        tolerance = _FLOAT_TOLERANCE * np.nanmax(np.abs(ours))
        wrong = ~np.isclose(answer, ours, rtol=0, atol=tolerance, equal_nan=True)
    else:
        wrong = answer != ours
        rare = ours.dtype == np.uint8 and wrong.sum() <= _SYMBOLS_ON_A_CUT * ours.size
        if rare and (np.abs(answer[wrong].astype(float) - ours[wrong]) == 1).all():
            return
    if wrong.any():
        raise DisagreementError(f"{wrong.sum():,} of {ours.size:,} values differ from ours")
