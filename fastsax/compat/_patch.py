"""Swaps fastsax's classes and functions into the libraries that they stand in for."""

import copyreg
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any, Self

from fastsax.base.errors import InputError, log
from fastsax.compat._peers import LIBRARIES, untested

_lock = threading.RLock()
_patched: set[str] = set()


def patch(*libraries: str) -> "Patch":
    """Make pyts, tslearn, aeon, sktime and saxpy use fastsax: those named, or all installed.

    Those named are patched now, and otherwise each when it is imported. Returns a mapping from each
    replaced name to its original; reading it imports the libraries that are still awaited. Its
    `undo()` puts the originals back, and so does leaving it as a context manager. A library that
    is already patched is left as it is.
    """
    for library in libraries:
        if not isinstance(library, str) or library not in LIBRARIES:
            raise InputError(f"cannot patch {library!r}; choose among {', '.join(LIBRARIES)}")
        if find_spec(library) is None:
            hint = f"pip install {library}=={LIBRARIES[library].tested_version}"
            raise ModuleNotFoundError(f"cannot patch {library}: {hint}", name=library)
    done = Patch()
    with _lock:
        try:
            for library in libraries or filter(find_spec, LIBRARIES):
                if library not in _patched:
                    done._add(library, now=bool(libraries))
        except BaseException:
            done.undo()
            raise
    return done


class Patch(Mapping[str, Any]):
    """What one call of `patch()` replaced: the originals, by their dotted names."""

    def __init__(self) -> None:
        self._originals: dict[str, Any] = {}
        self._steps_back: list[Callable[[], Any]] = []
        self._awaited: list[str] = []
        """Libraries that have not been imported yet."""
        self._late: dict[str, list[str]] = {}
        """Of each patched library, the modules that have not."""

    def undo(self) -> None:
        """Put the originals back. Objects that were made in the meantime keep working."""
        with _lock:
            while self._steps_back:
                self._steps_back.pop()()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.undo()

    def __getitem__(self, name: str) -> Any:
        return self._complete()[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._complete())

    def __len__(self) -> int:
        return len(self._complete())

    def __repr__(self) -> str:
        awaited = [f"{library} (when imported)" for library in self._awaited if self._steps_back]
        return f"<fastsax patch of {', '.join([*self._originals, *awaited]) or 'nothing'}>"

    def _add(self, library: str, *, now: bool) -> None:
        _patched.add(library)
        self._steps_back.append(partial(_patched.discard, library))
        self._awaited.append(library)
        hook = _AfterImport(library, partial(self._catch_up, library))
        sys.meta_path.insert(0, hook)
        self._steps_back.append(partial(sys.meta_path.remove, hook))
        self._catch_up(library, now=now)

    def _catch_up(self, library: str, *, now: bool = False) -> None:
        """Patches what has been imported. One module is enough, since ours imports the others."""
        modules = LIBRARIES[library].names
        with _lock:
            if not self._steps_back:
                return
            if library in self._awaited and (now or any(map(sys.modules.get, modules))):
                self._awaited.remove(library)
                if _is_usable(library):
                    self._swap(library, ready := _modules_to_patch_now(library))
                    self._late[library] = [module for module in modules if module not in ready]
            for module in list(self._late.get(library, ())):
                if module in sys.modules and module in self._late[library]:
                    self._late[library].remove(module)
                    self._swap(library, [module])

    def _complete(self) -> dict[str, Any]:
        with _lock:
            while self._awaited:
                library = self._awaited[0]
                if self._steps_back:
                    self._catch_up(library, now=True)
                    continue
                # It was undone first, so there is nothing to swap, but the names still count.
                self._awaited.remove(library)
                if library not in _patched and _is_usable(library):
                    for module, name, theirs, _ in _pairs(library, _modules_to_patch_now(library)):
                        self._originals[f"{module}.{name}"] = theirs
        return self._originals

    def _swap(self, library: str, modules: list[str]) -> None:
        replacements = {}
        for module, name, theirs, ours in list(_pairs(library, modules)):
            self._originals[f"{module}.{name}"] = theirs
            replacements[id(theirs)] = theirs, ours
            if isinstance(theirs, type):
                # Pickle finds a class by name, and refuses older instances once that is ours.
                copyreg.pickle(theirs, partial(_reduce_as, ours))
                self._steps_back.append(partial(copyreg.dispatch_table.pop, theirs, None))
        for namespace in _namespaces(library, everywhere=True):
            for key, value in list(namespace.items()):
                if id(value) in replacements:
                    namespace[key] = ours = replacements[id(value)][1]
                    self._steps_back.append(partial(_put_back, namespace, key, value, ours))
        self._steps_back.append(partial(_restore_latecomers, library, list(replacements.values())))


def _modules_to_patch_now(library: str) -> list[str]:
    about = LIBRARIES[library]
    return [name for name in about.names if name in sys.modules or name not in about.slow_to_import]


def _pairs(library: str, modules: list[str]) -> Iterator[tuple[str, str, Any, Any]]:
    compat = import_module(f"fastsax.compat.{library}")
    for module in modules:
        for name in LIBRARIES[library].names[module]:
            yield module, name, getattr(import_module(module), name), getattr(compat, name)


def _is_usable(library: str) -> bool:
    """An untested version is patched only if it passes a short comparison."""
    doubt = untested(library)
    try:
        pairs = list(_pairs(library, _modules_to_patch_now(library)))
        if doubt is None:
            return True
        from fastsax.compat._probes import agree

        theirs, ours = ({pair[1]: pair[side] for pair in pairs} for side in (2, 3))
        trouble = None if agree(library, theirs, ours) else "its answers differ from those"
    except Exception as error:  # One broken library is no reason to leave the others slow.
        trouble = f"{type(error).__name__}: {error}"
    outcome = f"was not patched: {trouble}" if trouble else "passed a short check and was patched"
    log.warning("%s%s %s", f"{doubt}. " if doubt else "", library, outcome)
    return trouble is None


def _namespaces(library: str, *, everywhere: bool) -> Iterator[dict]:
    """Where a name may be bound: in the library, or also in any module that imported from it."""
    for name, module in list(sys.modules.items()):
        inside = name.partition(".")[0] == library
        wanted = inside or (everywhere and not name.startswith("fastsax.compat"))
        if wanted and issubclass(type(module), ModuleType):
            yield object.__getattribute__(module, "__dict__")  # Does not wake a lazy module.
    for name, table in LIBRARIES[library].tables.items():
        yield from getattr(sys.modules.get(name), table, ())


def _put_back(namespace: dict, key: str, theirs: Any, ours: Any) -> None:
    if namespace.get(key) is ours:
        namespace[key] = theirs


def _restore_latecomers(library: str, pairs: list[tuple[Any, Any]]) -> None:
    """The library's modules that were imported under the patch hold ours too."""
    originals = {id(ours): theirs for theirs, ours in pairs}
    for namespace in _namespaces(library, everywhere=False):
        for key, value in list(namespace.items()):
            if id(value) in originals:
                namespace[key] = originals[id(value)]


def _reduce_as(ours: type, instance: Any) -> tuple:
    return object.__new__, (ours,), instance.__getstate__()


class _AfterImport:
    """An import hook that finds nothing itself, and calls `then` after an import from a library.

    It waits for the outermost one, when none of the library's modules, or ours, is half loaded.
    """

    def __init__(self, library: str, then: Callable[[], None]) -> None:
        self.packages = f"{library}.", f"fastsax.compat.{library}."
        self.then, self.loading = then, set[str]()

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        if not f"{name}.".startswith(self.packages):
            return None
        later = sys.meta_path[sys.meta_path.index(self) + 1 :]
        specs = (f.find_spec(name, path, target) for f in later if hasattr(f, "find_spec"))
        spec: Any = next(filter(None, specs), None)
        if spec is not None and spec.loader is not None:
            spec.loader = _Loader(spec.loader, self)
        return spec


class _Loader:
    def __init__(self, loader: Any, hook: _AfterImport) -> None:
        self.loader, self.hook = loader, hook

    def __getattr__(self, name: str) -> Any:
        return getattr(self.loader, name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self.loader
        name, loading = module.__name__, self.hook.loading
        loading.add(name)
        try:
            self.loader.exec_module(module)
            if loading == {name}:
                self.hook.then()
        finally:
            loading.discard(name)
