"""Times the entrants of a benchmark in turns, and describes the machine."""

import contextlib
import math
import platform
import statistics
import time
import timeit
from collections import defaultdict
from collections.abc import Callable, Iterable
from importlib import metadata
from pathlib import Path
from typing import Any

from dask.system import CPU_COUNT

from fastsax.base.version import __version__
from fastsax.bench.harness.contest import OURS, Contest, DisagreementError, Entrant, entrants_of
from fastsax.bench.table import Benchmark

_SHORTEST_TURN_S = 0.01
_FEWEST_TURNS, _MOST_TURNS = 3, 30
_SLOW_PEER_S = 5
_PATIENCE_S = 3  # An entrant that has taken this long gets no more of its fewest turns.
_PACKAGES = (
    *("numba", "numpy", "dask", "zarr", "scipy", "scikit-learn", "bottleneck"),
    *("pyts", "tslearn", "aeon", "sktime", "saxpy", "sax-ts"),
    *("stumpy", "actfast", "scikit-digital-health", "wristpy"),
)


def measure(benchmark: Benchmark, seconds: float) -> dict[str, Any]:
    """Each entrant gets about `seconds`. One that is absent, fails or disagrees is not timed."""
    contest = Contest(benchmark)
    entrants, absent, disagreed, crashed = [], [], {}, {}
    for name in entrants_of(benchmark):
        try:
            entrants.append(contest.entrant(name))
        except ImportError as error:
            absent.append((error.name or name).partition(".")[0] if name == OURS else name)
            if name == OURS:  # It builds on a peer.
                break
        except DisagreementError as error:
            disagreed[name] = str(error)
        except Exception as error:  # Whatever a peer raises, the others are still worth timing.
            if name == OURS:
                raise
            crashed[name] = f"{type(error).__name__}: {error}"
    slow = {e.peer.name: [e.first_s] for e in entrants[1:] if _once_is_enough(benchmark, e)}
    others = [entrant for entrant in entrants if entrant.peer.name not in slow]
    with contest.conditions():
        times = slow | _take_turns(others, seconds, contest.clock)
    our_rate = entrants[0].items / min(times[OURS]) if entrants else math.nan
    return {
        "name": benchmark.name,
        "unit": benchmark.unit,
        "threads": CPU_COUNT if benchmark.all_threads else 1,
        "clock": "wall" if contest.clock is time.perf_counter else "processor",
        "entrants": [_result(entrant, times[entrant.peer.name], our_rate) for entrant in entrants],
        "not_installed": absent,
        "disagreed": disagreed,
        "crashed": crashed,
    }


def targets(cases: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
    """Each target among measured cases, with the case and the entrant that come off worst."""
    contenders = defaultdict(list)
    for case in cases:
        for entrant in case["entrants"]:
            if entrant["must"] is not None:
                relation = "time over" if entrant["is_floor"] else "against"
                name = entrant["target"] or f"{case['name']}: {relation} {entrant['name']}"
                contenders[name].append(entrant | {"target": name, "case": case["name"]})
    return [
        min(rows, key=lambda row: -row["ratio"] if row["is_floor"] else row["ratio"])
        for rows in contenders.values()
    ]


def machine() -> dict[str, Any]:
    versions = {"fastsax": __version__, "python": platform.python_version()}
    for package in _PACKAGES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    from llvmlite import binding

    from fastsax_kernels.jit import _simd as simd

    return {
        "processor": f"{_processor_name()} ({binding.get_host_cpu_name()})",
        "vectors": "AVX-512" if simd.WIDE else "AVX2" if simd.HAS_BYTE_DOT else "other",
        "cpus": CPU_COUNT,
        "system": f"{platform.system()} {platform.machine()}",
        "versions": versions,
    }


def _once_is_enough(benchmark: Benchmark, entrant: Entrant) -> bool:
    """A prepared peer's first job, like its first start, takes no longer than its next."""
    needs_no_warm_up = benchmark.is_job or benchmark.unit == "starts"
    return needs_no_warm_up and not entrant.peer.is_floor and entrant.first_s > _SLOW_PEER_S


def _take_turns(
    entrants: Iterable[Entrant], seconds: float, clock: Callable[[], float]
) -> dict[str, list[float]]:
    """Seconds per call. Taking turns spreads a busy spell of the machine over all entrants."""
    times: dict[str, list[float]] = {entrant.peer.name: [] for entrant in entrants}
    spent = dict.fromkeys(times, 0.0)
    for turn in range(_MOST_TURNS):
        for entrant in entrants:
            so_far = times[entrant.peer.name]
            if spent[entrant.peer.name] < (
                max(seconds, _PATIENCE_S) if turn < _FEWEST_TURNS else seconds
            ):
                calls = math.ceil(_SHORTEST_TURN_S / min(so_far)) if so_far else 1
                so_far.append(timeit.timeit(entrant.call, timer=clock, number=calls) / calls)
                spent[entrant.peer.name] += so_far[-1] * calls
    return times


def _result(entrant: Entrant, times: list[float], our_rate: float) -> dict[str, Any]:
    """`ratio` is our speed over a peer's, but our time over that of a floor, such as a read."""
    rate = entrant.items / min(times)
    ratio = rate / our_rate if entrant.peer.is_floor else our_rate / rate

    def meets(target: float | None) -> bool | None:
        if target is None:
            return None
        return ratio <= target if entrant.peer.is_floor else ratio >= target

    return {
        "name": entrant.peer.name,
        "items": entrant.items,
        "best_s": min(times),
        "per_s": rate,
        "spread": statistics.median(times) / min(times) - 1,
        "turns": len(times),
        "ratio": ratio,
        "is_floor": entrant.peer.is_floor,
        "target": entrant.peer.target,
        "must": entrant.peer.must,
        "aim": entrant.peer.aim,
        "meets_must": meets(entrant.peer.must),
        "meets_aim": meets(entrant.peer.aim),
    }


def _processor_name() -> str:
    with contextlib.suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
