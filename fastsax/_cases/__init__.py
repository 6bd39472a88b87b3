"""The kernel table, which feeds the property tests, the benchmark suite and `fastsax bench`.

Each module here is named after a kernel family and lists its entries in `CASES`.
"""

import pkgutil
from importlib import import_module

from fastsax._cases._starts import STARTS
from fastsax._cases._table import Benchmark, Case


def all_cases() -> dict[str, Case]:
    """Every entry, by `family.kernel`."""
    families = [m.name for m in pkgutil.iter_modules(__path__) if not m.name.startswith("_")]
    return {
        f"{family}.{case.kernel}": case
        for family in families
        for case in import_module(f"{__name__}.{family}").CASES
    }


def all_benchmarks() -> list[Benchmark]:
    return [*(row for case in all_cases().values() for row in case.benchmarks), *STARTS]
