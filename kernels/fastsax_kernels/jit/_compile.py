"""The one place that sets Numba's options, and the cache of compiled code."""

import contextlib
import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache

# Neither `nnan` nor `ninf`: gaps are NaN. `arcp` would turn exact quotients into inexact ones.
_REORDERING = {"reassoc", "contract", "nsz"}
_NUMBA: Any = numba  # Its type stubs lack the settings and options used here.


def kernel(
    function: Callable | None = None, *, reorder: bool = False, allocates: bool = True
) -> Any:
    """Compile a loop that Python calls: on first use, free of the GIL, cached on disk.

    `reorder=True` lets the compiler regroup floating-point sums, which vectorises them.
    `allocates=False` promises that it makes no arrays, and drops all reference counting.
    """
    if function is None:
        return partial(kernel, reorder=reorder, allocates=allocates)
    compiled = _jit(function, reorder, nogil=True, _nrt=allocates)
    # Numba raises where no folder is writable; each process then compiles for itself.
    with contextlib.suppress(RuntimeError, OSError):
        compiled._cache = _Cache(function)
    return compiled


def helper(function: Callable | None = None, *, reorder: bool = False) -> Any:
    """Compile a function that only kernels call. It is inlined, and cached as part of them."""
    if function is None:
        return partial(helper, reorder=reorder)
    return _jit(function, reorder, no_cpython_wrapper=True, forceinline=True)


def frozen(array: np.ndarray) -> np.ndarray:
    """A read-only view, so that writable and read-only input share one compiled kernel."""
    view = array.view()
    view.setflags(write=False)
    return view


def aligned(size: int, dtype: type | np.dtype = np.float64) -> np.ndarray:
    """An empty array that starts on a cache line, so that no vector load straddles two."""
    room = np.empty(size + 64, dtype)
    return room[-room.ctypes.data % 64 // room.itemsize :][:size]


def _jit(function: Callable, reorder: bool, **options: bool) -> Any:
    if _NUMBA.config.DISABLE_JIT:
        raise RuntimeError(
            'the numba backend needs the JIT; unset NUMBA_DISABLE_JIT or use "numpy"'
        )
    fastmath = _REORDERING if reorder else False
    return _NUMBA.njit(error_model="numpy", fastmath=fastmath, no_cfunc_wrapper=True, **options)(
        function
    )


class _Cache(FunctionCache):
    """Numba's cache, with one file per compiled variant that is named after all it depends on.

    Numba numbers the variants in a shared index, so two processes that compile different ones
    at once can end up with each other's code. It also misses edits to helpers in other files.
    """

    def __init__(self, function: Callable) -> None:
        super().__init__(function)
        source = _digest_of_sources(Path(function.__code__.co_filename))
        self._cache_file = _Files(Path(self._cache_path), function, source)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):  # A full disk costs the next start time, no more.
            super().save_overload(signature, compiled)


class _Files:
    def __init__(self, folder: Path, function: Callable, source: str) -> None:
        self.folder, self.source = folder, source
        self.stem = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        self.identity = function.__qualname__, [c.cell_contents for c in function.__closure__ or ()]

    def path(self, key: tuple) -> Path:
        signature, machine, _ = key
        versions = numba.__version__, np.__version__, sys.version, _NUMBA.config.BOUNDSCHECK
        variant = repr((self.identity, str(signature), machine, versions, self.source))
        return self.folder / f"{self.stem}-{hashlib.sha256(variant.encode()).hexdigest()[:24]}.nbc"

    def load(self, key: tuple) -> Any:
        try:
            return pickle.loads(self.path(key).read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError):
            return None

    def save(self, key: tuple, compiled: Any) -> None:
        partial_file = self.folder / f"{uuid.uuid4().hex}.tmp"
        try:
            partial_file.write_bytes(numba.core.serialize.dumps(compiled))
            os.replace(partial_file, self.path(key))
        finally:
            partial_file.unlink(missing_ok=True)


@cache
def _digest_of_sources(module: Path) -> str:
    """Of a kernel's module the private ones and the rules, which hold what the families share."""
    here = Path(__file__).parent
    files = [module, *sorted(here.glob("_*.py")), *sorted(here.parent.glob("rules/*.py"))]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
