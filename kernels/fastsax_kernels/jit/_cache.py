"""The cache of compiled code, which any number of processes may share."""

import contextlib
import gc
import hashlib
import os
import pickle
import re
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import sigutils
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^(?:from|import) ([\w.]+)(?: import (\([^)]*|.*))?", re.MULTILINE)
_PATIENCE_S = 60  # With another process that is compiling; it may have been suspended.
_NUMBA: Any = numba  # Its type stubs lack the settings used here.


def keep_on_disk(compiled: Any) -> None:
    """Give a dispatcher our cache, and have it wait for a process that compiles the same code."""
    compiled._cache = stored = _Cache(compiled.py_func, compiled.targetoptions["_nrt"])
    load_or_compile = compiled.compile

    def compile_once(signature: Any) -> Any:
        file = stored.file_of(signature, compiled.targetctx)
        # Numba's lock first: a thread that held ours while it waited for that could deadlock.
        with global_compiler_lock, contextlib.ExitStack() as turn:
            if not os.path.exists(file):
                turn.enter_context(_turn_to_write(file))
                if gc.isenabled():  # Collecting would take a tenth of the time, and find little.
                    gc.disable()
                    turn.callback(gc.enable)
            return load_or_compile(signature)

    compiled.compile = compile_once


class _Cache(FunctionCache):
    """Numba's cache, with one file per compiled variant that is named after all it depends on.

    Numba numbers the variants in a shared index, so two processes that compile different ones
    at once can end up with each other's code. It also misses edits to helpers in other files.
    """

    def __init__(self, function: Callable, allocates: bool) -> None:
        super().__init__(function)
        self.allocates, folder = allocates, Path(self._cache_path)
        if _NUMBA.config.CACHE_DIR and folder.parent == Path(_NUMBA.config.CACHE_DIR):
            folder = folder.with_name("fastsax")  # Installs in different places can share it.
        self._cache_file = _Files(folder, function)

    def file_of(self, signature: Any, context: Any) -> Path:
        return self._cache_file.path(self._index_key(signature, context.codegen()))

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first load all that it needs to compile, which takes half a second."""
        if self.allocates:
            rtsys.initialize(context)
        return self._load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):  # A full disk costs the next start time, no more.
            super().save_overload(signature, compiled)


class _Files:
    def __init__(self, folder: Path, function: Callable) -> None:
        self.folder, self.source = folder, _digest_of_sources(Path(function.__code__.co_filename))
        self.stem = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        self.identity = function.__qualname__, [c.cell_contents for c in function.__closure__ or ()]

    def path(self, key: tuple) -> Path:
        signature, machine, _ = key
        types = str(sigutils.normalize_signature(signature))
        config = _NUMBA.config
        versions = numba.__version__, np.__version__, sys.version, config.BOUNDSCHECK, config.OPT
        variant = repr((self.identity, types, machine, versions, self.source))
        return self.folder / f"{self.stem}-{hashlib.sha256(variant.encode()).hexdigest()[:24]}.nbc"

    def load(self, key: tuple) -> Any:
        try:
            return pickle.loads(self.path(key).read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError):
            return None

    def save(self, key: tuple, compiled: Any) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        partial_file = self.folder / f"{uuid.uuid4().hex}.tmp"
        try:
            partial_file.write_bytes(numba.core.serialize.dumps(compiled))
            os.replace(partial_file, self.path(key))
        finally:
            partial_file.unlink(missing_ok=True)


@contextlib.contextmanager
def _turn_to_write(file: Path) -> Iterator[None]:
    """The lock only saves work, so we go on without it where there is none, as on Windows."""
    lock_file = file.with_suffix(".lock")
    with contextlib.ExitStack() as held:
        with contextlib.suppress(ImportError, OSError):
            import fcntl

            file.parent.mkdir(parents=True, exist_ok=True)
            lock = held.enter_context(lock_file.open("ab"))
            held.callback(_remove, lock_file)
            deadline = time.monotonic() + _PATIENCE_S
            while time.monotonic() < deadline and not file.exists():
                with contextlib.suppress(BlockingIOError):
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                time.sleep(0.02)
        yield


def _remove(file: Path) -> None:
    with contextlib.suppress(OSError):
        file.unlink()


@cache
def _digest_of_sources(module: Path) -> str:
    """Of a kernel's module and all of this package that it imports, directly or not."""
    files = [module]
    for file in files:
        files += [imported for imported in _imports(file) if imported not in files]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


@cache
def _imports(file: Path) -> list[Path]:
    """By their text, since `ast.parse` is not safe on several threads in Python 3.11."""
    names = []
    for origin, listed in _IMPORT.findall(file.read_text("utf-8")):
        names += [origin, *(f"{origin}.{name}" for name in re.findall(r"\w+", listed))]
    ours = (name for name in dict.fromkeys(names) if name.startswith(f"{_PACKAGE.name}."))
    files = (_PACKAGE.parent / f"{name.replace('.', '/')}.py" for name in ours)
    return [file for file in files if file.is_file()]
