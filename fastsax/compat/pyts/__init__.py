"""pyts's SAX classes, on fastsax's kernels."""

from importlib import import_module as _import_module

from fastsax.compat.pyts._approximation import (
    KBinsDiscretizer,
    PiecewiseAggregateApproximation,
    SymbolicAggregateApproximation,
)
from fastsax.compat.pyts._words import BagOfWords

__all__ = [
    "SAXVSM",
    "BagOfPatterns",
    "BagOfWords",
    "KBinsDiscretizer",
    "PiecewiseAggregateApproximation",
    "SymbolicAggregateApproximation",
]

# pyts compiles all of a package's functions when it is imported, so these wait until asked for.
_LATE = {
    "BagOfPatterns": ("pyts.transformation", "_patterns"),
    "SAXVSM": ("pyts.classification", "_saxvsm"),
}


def __getattr__(name: str) -> type:
    if name not in _LATE:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    theirs, ours = _LATE[name]
    _import_module(theirs)  # First, since a patch that waits for it imports ours in turn.
    return getattr(_import_module(f"{__name__}.{ours}"), name)
