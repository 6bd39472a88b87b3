"""The one place that sets Numba's options."""

import contextlib
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

import numba
import numpy as np
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from fastsax_kernels.jit._cache import keep_on_disk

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
        keep_on_disk(compiled)
    return compiled


def helper(function: Callable | None = None, *, reorder: bool = False) -> Any:
    """Compile a function that only kernels call. It is inlined, and cached as part of them."""
    if function is None:
        return partial(helper, reorder=reorder)
    return _jit(
        function, reorder, no_cpython_wrapper=True, forceinline=True, pipeline_class=_HelperCompiler
    )


def frozen(array: np.ndarray) -> np.ndarray:
    """A read-only view, so that writable and read-only input share one compiled kernel."""
    view = array.view()
    view.setflags(write=False)
    return view


def aligned(size: int, dtype: type | np.dtype = np.float64) -> np.ndarray:
    """An empty array that starts on a cache line, so that no vector load straddles two."""
    room = np.empty(size + 64, dtype)
    return room[-room.ctypes.data % 64 // room.itemsize :][:size]


def _jit(function: Callable, reorder: bool, **options: Any) -> Any:
    if _NUMBA.config.DISABLE_JIT:
        raise RuntimeError(
            'the numba backend needs the JIT; unset NUMBA_DISABLE_JIT or use "numpy"'
        )
    fastmath = _REORDERING if reorder else False
    return _NUMBA.njit(error_model="numpy", fastmath=fastmath, no_cfunc_wrapper=True, **options)(
        function
    )


class _HelperCode(JITCodeLibrary):
    """Numba would turn each helper into machine code that never runs, since kernels inline it."""

    codegen: Any = SimpleNamespace(set_env=lambda name, environment: None)

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def _optimize_final_module(self) -> None:
        """That happens once, as part of the kernel."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class _HelperCompiler(Compiler):
    def compile_extra(self, function: Callable) -> Any:
        state: Any = self.state
        state.library = _HelperCode(state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
