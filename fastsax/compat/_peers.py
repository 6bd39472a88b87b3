"""The libraries that fastsax stands in for, and where the names that it replaces live."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata

from fastsax.base.errors import log


@dataclass(frozen=True)
class Library:
    tested_version: str
    names: dict[str, tuple[str, ...]]
    """By the library's module that offers them. Ours have the same names."""
    slow_to_import: tuple[str, ...] = ()
    """Modules that `patch()` waits for rather than imports."""
    tables: dict[str, str] = field(default_factory=dict)
    """Lists of dictionaries, by module, through which the library calls the names."""


LIBRARIES = {
    "pyts": Library(
        "0.14.1",
        {
            "pyts.preprocessing": ("KBinsDiscretizer",),
            "pyts.approximation": (
                "PiecewiseAggregateApproximation",
                "SymbolicAggregateApproximation",
            ),
            "pyts.bag_of_words": ("BagOfWords",),
            "pyts.transformation": ("BagOfPatterns",),
            "pyts.classification": ("SAXVSM",),
        },
        slow_to_import=("pyts.transformation", "pyts.classification"),
    ),
    "tslearn": Library(
        "0.11.0",
        {
            "tslearn.piecewise": (
                "PiecewiseAggregateApproximation",
                "SymbolicAggregateApproximation",
                "OneD_SymbolicAggregateApproximation",
            ),
            "tslearn.metrics.sax": ("cdist_sax", "_cdist_sax"),
        },
    ),
    "aeon": Library(
        "1.6.0",
        {
            "aeon.transformations.collection.dictionary_based": ("PAA", "SAX"),
            "aeon.distances.mindist._sax": (
                "mindist_sax_distance",
                "mindist_sax_pairwise_distance",
            ),
            "aeon.distances.mindist._paa_sax": (
                "mindist_paa_sax_distance",
                "mindist_paa_sax_pairwise_distance",
            ),
        },
        tables={"aeon.distances._distance": "DISTANCES"},
    ),
    "sktime": Library(
        "1.3.0", {"sktime.transformations.paa": ("PAA",), "sktime.transformations.sax": ("SAX",)}
    ),
    "saxpy": Library(
        "2.0.1",
        {
            "saxpy.znorm": ("znorm",),
            "saxpy.paa": ("paa",),
            "saxpy.alphabet": ("cuts_for_asize",),
            "saxpy.sax": ("ts_to_string", "sax_by_chunking", "sax_via_window"),
            "saxpy.hotsax": ("find_discords_hotsax",),
            "saxpy.discord": ("find_discords_brute_force",),
        },
    ),
}


def installed_version(library: str) -> str | None:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return None


def untested(library: str) -> str | None:
    """What to tell the user if the installed version is not the one that we compare with."""
    found, tested = installed_version(library), LIBRARIES[library].tested_version
    if found == tested:
        return None
    return (
        f"fastsax is not tested with {library} {found or '(version unknown)'}; it gives the answers"
        f" of {library} {tested} (pip install {library}=={tested})"
    )


@contextlib.contextmanager
def importing(library: str) -> Iterator[None]:
    """Around the imports from a library: says how to install it, or that it is untested."""
    try:
        yield
    except ImportError as error:
        kind = ModuleNotFoundError if isinstance(error, ModuleNotFoundError) else ImportError
        raise kind(
            f"fastsax.compat.{library} needs {library} ({error}); "
            f"pip install {library}=={LIBRARIES[library].tested_version}",
            name=error.name,
        ) from error
    _warn_once(library)


@cache
def _warn_once(library: str) -> None:
    if message := untested(library):
        log.warning(message)
