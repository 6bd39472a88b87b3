"""The names under which pickles of earlier releases look for classes that have moved.

Pickle imports an estimator's own module first, and so this one, before it asks for the others.
"""

import sys
from importlib import import_module

_MOVED = {
    "fastsax._period_search": "fastsax.base.period_search",
    "fastsax_kernels._fusion_layout": "fastsax_kernels.rules.fusion",
}


def offer_former_modules() -> None:
    for former, present in _MOVED.items():
        sys.modules.setdefault(former, import_module(present))
