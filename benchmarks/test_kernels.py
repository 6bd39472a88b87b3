"""The benchmarks of the kernel table under pytest-benchmark: `pytest benchmarks -k mindist`."""

import os
from functools import lru_cache

import pytest

from fastsax.bench import all_benchmarks
from fastsax.bench.harness.contest import Contest, entrants_of
from fastsax.bench.jobs import job_benchmarks

DAYS = float(os.environ.get("FASTSAX_BENCH_DAYS", 1))
BENCHMARKS = {row.name: row for row in (*all_benchmarks(), *job_benchmarks(DAYS))}
ENTRIES = [(case, name) for case, row in BENCHMARKS.items() for name in entrants_of(row)]


@lru_cache(maxsize=1)
def contest_of(case):
    return Contest(BENCHMARKS[case])


@pytest.mark.parametrize(("case", "name"), ENTRIES)
def test_kernel(benchmark, case, name):
    contest = contest_of(case)
    try:
        entrant = contest.entrant(name)
    except ImportError:
        pytest.skip(f"{name} is not installed")
    # Slow peers get part of the input, so only times over equally many items share a table.
    benchmark.group = f"{case} ({entrant.items:,} {contest.benchmark.unit})"
    benchmark.extra_info.update(items=entrant.items, must=entrant.peer.must, aim=entrant.peer.aim)
    with contest.conditions():
        benchmark(entrant.call)
