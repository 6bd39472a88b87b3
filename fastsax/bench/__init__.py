"""The kernel table, which feeds the property tests, the benchmark suite and `fastsax bench`.

`cases/` fills it, `peers/` holds what we are measured against, and `harness/` does the timing.
"""

import pkgutil
from importlib import import_module

from fastsax.bench import cases
from fastsax.bench.starts import STARTS
from fastsax.bench.table import Benchmark, Case


def all_cases() -> dict[str, Case]:
    """Every entry, by `family.kernel`."""
    families = [module.name for module in pkgutil.iter_modules(cases.__path__)]
    return {
        f"{family}.{case.kernel}": case
        for family in families
        for case in import_module(f"{cases.__name__}.{family}").CASES
    }


def all_benchmarks() -> list[Benchmark]:
    return [*(row for case in all_cases().values() for row in case.benchmarks), *STARTS]
