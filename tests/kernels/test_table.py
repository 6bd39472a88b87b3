"""What holds for every entry of the kernel table."""

import inspect
import os
import pkgutil

import numpy as np
import pytest

from fastsax.bench import all_cases
from fastsax_kernels import Kernels, reference

CASES = all_cases()
FAMILIES = [m.name for m in pkgutil.iter_modules(reference.__path__) if m.name[0] != "_"]
SEEDS = range(int(os.environ.get("FASTSAX_EXAMPLES", 30)))


def twins(name):
    family, kernel = name.split(".")
    return [getattr(getattr(Kernels(backend), family), kernel) for backend in ("numba", "numpy")]


@pytest.mark.parametrize("family", FAMILIES)
def test_every_reference_kernel_has_a_tuned_twin_and_an_entry(family):
    names = getattr(Kernels("numpy"), family).__all__
    assert sorted(getattr(Kernels("numba"), family).__all__) == sorted(names)
    for name in names:
        tuned, plain = twins(f"{family}.{name}")
        assert inspect.signature(tuned) == inspect.signature(plain)
        assert f"{family}.{name}" in CASES


@pytest.mark.parametrize("name", CASES)
def test_backends_agree_and_leave_their_input_alone(name):
    tuned, plain = twins(name)
    for seed in SEEDS:
        print("seed", seed)
        arguments, untouched = (CASES[name].draw(np.random.default_rng(seed)) for _ in range(2))
        CASES[name].check(tuned(*arguments), plain(*arguments), arguments)
        np.testing.assert_equal(arguments, untouched)
