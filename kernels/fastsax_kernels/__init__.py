"""Arrays in, arrays out. Private to fastsax, which checks every argument before it gets here.

A kernel family is one module in `reference` and one of the same name in `jit`. Both list the
same functions in `__all__`, with the same signatures.
"""

from importlib import import_module
from types import ModuleType

BACKENDS = {"numba": "jit", "numpy": "reference"}


class Kernels:
    """The families of one backend, each imported on first use: `Kernels("numba").sax.paa(...)`."""

    def __init__(self, backend: str) -> None:
        if backend not in BACKENDS:
            raise ValueError(f"unknown backend {backend!r}; choose {' or '.join(BACKENDS)}")
        self.backend = backend

    def __getattr__(self, family: str) -> ModuleType:
        if family.startswith("_"):
            raise AttributeError(family)
        module = import_module(f"{__name__}.{BACKENDS[self.backend]}.{family}")
        setattr(self, family, module)
        return module

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return Kernels, (self.backend,)
