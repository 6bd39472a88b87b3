"""The shape of an entry in the kernel table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

Check = Callable[[Any, Any, tuple], None]
"""Given an answer, the expected one and the arguments, raises AssertionError if they differ."""


def within(float64: float = 0.0, float32: float = 0.0) -> Check:
    """Same shapes and types, equal integers, and floats within a share of the largest one.

    The share is `float32` where the first argument is of that type.
    """

    def check(got: Any, expected: Any, arguments: tuple) -> None:
        if isinstance(expected, tuple):
            for part, expected_part in zip(got, expected, strict=True):
                check(part, expected_part, arguments)
            return
        got, expected = np.asarray(got), np.asarray(expected)
        if expected.dtype.kind != "f":
            np.testing.assert_array_equal(got, expected, strict=True)
            return
        share = float32 if getattr(arguments[0], "dtype", None) == np.float32 else float64
        largest = float(np.abs(expected[np.isfinite(expected)]).max(initial=0))
        np.testing.assert_allclose(got, expected, rtol=0, atol=share * largest, strict=True)

    return check


exactly = within()


@dataclass(frozen=True)
class Peer:
    """Another way to the same answer. `must` and `aim` are its time over ours."""

    name: str
    prepare: Callable[..., Callable[[], Any]]
    """Takes the benchmark's arrays and returns the call to time. ImportError skips the peer."""
    answer: Callable[[Any], Any] = lambda result: result
    """Brings the call's result into the form of ours; not timed."""
    must: float | None = None
    aim: float | None = None
    rows: int | None = None
    """A slow peer gets only this many rows of the first array; throughputs are compared."""
    expected: Callable[..., Any] | None = None
    """Our answer under the peer's own rule, given the arrays, if that is not the timed call's."""
    is_floor: bool = False
    """It only reads the input: there is no answer, and targets are our time over its time."""
    target: str | None = None
    """Names a target that several peers or benchmarks share. The worst ratio counts."""


@dataclass(frozen=True)
class Benchmark:
    """One public call on one input. The NumPy backend and a plain read are timed beside it."""

    name: str
    arrays: Callable[[np.random.Generator], tuple]
    call: Callable[..., Any]
    """Takes the arrays and `backend=`."""
    peers: Sequence[Peer] = ()
    unit: str = "samples"
    items: Callable[..., int] = lambda x, *others: x.size
    """How many of `unit` one call works through, given the arrays."""
    over_read: tuple[float, float] | None = None
    """Must and aim for our time over that of the plain read."""
    reference_rows: int | None = None
    """Like `Peer.rows`, for the NumPy backend."""
    all_threads: bool = False
    """Our call gets the first array as a Dask array, and the peers may use every core."""
    is_job: bool = False
    """Only the peers are timed beside our call, and `arrays` may give a workspace instead."""


@dataclass(frozen=True)
class Case:
    """Everything that is tested and timed about one kernel."""

    kernel: str
    draw: Callable[[np.random.Generator], tuple]
    """Small, awkward arguments for the kernel, on which the backends have to agree."""
    check: Check = exactly
    public: Callable[[np.random.Generator], tuple[np.ndarray, Callable[..., Any]]] | None = None
    """An array, and the public call that takes it and `backend=`; chunking it changes nothing."""
    public_check: Check | None = None
    """Compares its answers, given the array as the only argument. The default is `check`."""
    lazy: bool = True
    """Whether the public call returns a Dask array for one."""
    benchmarks: Sequence[Benchmark] = ()
