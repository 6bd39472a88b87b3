"""Turns a benchmark into calls that are known to agree, for `fastsax bench` and pytest alike."""

import contextlib
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from dask.system import CPU_COUNT
from threadpoolctl import threadpool_limits

from fastsax._cases._table import Benchmark, Peer

OURS, REFERENCE, READ = "fastsax", "NumPy reference", "plain read"

_FLOAT_TOLERANCE = 1e-4  # Of the largest value; some peers work in float32.
_SYMBOLS_ON_A_CUT = 2e-5  # The share of symbols that such rounding may move to the next bin.


class DisagreementError(Exception):
    pass


@dataclass(frozen=True)
class Entrant:
    name: str
    call: Callable[[], Any]
    items: int
    must: float | None = None
    aim: float | None = None


def entrant_names(benchmark: Benchmark) -> list[str]:
    read = [] if benchmark.unit in ("calls", "starts", "pairs") or benchmark.all_threads else [READ]
    return [OURS, *read, REFERENCE, *(peer.name for peer in benchmark.peers)]


class Contest:
    def __init__(self, benchmark: Benchmark) -> None:
        self.benchmark = benchmark
        self.arrays = benchmark.arrays(np.random.default_rng(0))

    def entrant(self, name: str) -> Entrant:
        """Warmed up and checked. Raises ImportError for an absent peer, or DisagreementError."""
        benchmark, items = self.benchmark, self.benchmark.items(*self.arrays)
        if name == READ:
            from fastsax._cases._plain_loops import plain_read

            plain_read(*self.arrays)
            must, aim = benchmark.over_read or (None, None)
            return Entrant(name, partial(plain_read, *self.arrays), items, must, aim)
        peer = self._peers[name]
        arrays = (self.arrays[0][: peer.rows], *self.arrays[1:])
        with warnings.catch_warnings(action="ignore"):
            call = peer.prepare(*arrays)
            with self.conditions():
                answer = peer.answer(call())
        expected = peer.expected or partial(benchmark.call, backend="numba")
        if name != OURS or benchmark.all_threads:
            _require_agreement(
                answer, expected(*arrays) if peer.expected or peer.rows else self._answer
            )
        return Entrant(name, call, benchmark.items(*arrays), peer.must, peer.aim)

    @contextlib.contextmanager
    def conditions(self) -> Iterator[None]:
        """One thread, unless the benchmark asks for all, and no warnings from the peers."""
        limit = None if self.benchmark.all_threads else 1
        with threadpool_limits(limit), warnings.catch_warnings(action="ignore"):
            yield

    @cached_property
    def _answer(self) -> Any:
        return self.benchmark.call(*self.arrays, backend="numba")

    @cached_property
    def _peers(self) -> dict[str, Peer]:
        ours = Peer(OURS, partial(self._prepare, "numba"))
        reference = Peer(
            REFERENCE, partial(self._prepare, "numpy"), rows=self.benchmark.reference_rows
        )
        return {peer.name: peer for peer in (ours, reference, *self.benchmark.peers)}

    def _prepare(self, backend: str, first: np.ndarray, *others: np.ndarray) -> Callable[[], Any]:
        if not self.benchmark.all_threads:
            return partial(self.benchmark.call, first, *others, backend=backend)
        import dask.array as da

        lazy = da.from_array(first, chunks={0: -(-len(first) // CPU_COUNT), 1: -1}, name=False)
        return partial(
            self.benchmark.call(lazy.persist(), *others, backend=backend).compute,
            scheduler="threads",
        )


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
