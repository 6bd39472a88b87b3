"""The modules in which pickles of earlier releases look for classes that have moved."""

import sys
from importlib import import_module
from types import ModuleType

_MOVED = {
    "fastsax._period_search": "fastsax.base.period_search",
    "fastsax.engine.model": "fastsax.methods.model",
    "fastsax_kernels._fusion_layout": "fastsax_kernels.rules.fusion",
}


class _Former(ModuleType):
    """It loads nothing until a class is asked for."""

    def __getattr__(self, name: str) -> object:
        if not name[:1].isupper():
            raise AttributeError(name)
        return getattr(import_module(_MOVED[self.__name__]), name)


def offer_former_modules() -> None:
    for former in _MOVED:
        sys.modules.setdefault(former, _Former(former))
