import os
from importlib import import_module
from types import SimpleNamespace

import numpy as np
import pytest

from fastsax.compat._peers import LIBRARIES
from tests.compat.lazy_pyts import import_pyts

MORE_SEEDS = int(os.environ.get("FASTSAX_EXAMPLES", 150))


@pytest.fixture(scope="session")
def sides():
    """A library's own names and ours, or a skip where it is not installed."""

    def both(library):
        pytest.importorskip(library)
        if library == "pyts":
            import_pyts()
        homes = LIBRARIES[library].names
        theirs = {
            name: getattr(import_module(home), name) for home in homes for name in homes[home]
        }
        return SimpleNamespace(**theirs), import_module(f"fastsax.compat.{library}")

    return both


@pytest.fixture
def uncompiled(monkeypatch):
    """The libraries compile for seconds per type and layout; FASTSAX_EXAMPLES lets them.

    Otherwise the named functions run as Python, and the `contiguous` one sees a single layout.
    """

    def replace(home, *names, contiguous=None, **others):
        if "FASTSAX_EXAMPLES" in os.environ:
            return
        module = import_module(home)
        others |= {name: getattr(module, name).py_func for name in names}
        if contiguous:
            compiled = getattr(module, contiguous)
            others[contiguous] = lambda x, *rest, **named: compiled(x.copy(), *rest, **named)
        for name, value in others.items():
            monkeypatch.setattr(module, name, value)

    return replace


@pytest.fixture(params=["few", pytest.param("many", marks=pytest.mark.slow)])
def draws(request):
    """Seeded generators; `share` scales their number to the speed of the library."""
    first, count = (0, 25) if request.param == "few" else (1000, MORE_SEEDS)

    def generators(share=1.0):
        for seed in range(first, first + int(count * share)):
            print("seed", seed)
            yield np.random.default_rng(seed)

    return generators
