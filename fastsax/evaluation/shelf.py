"""Where an evaluation puts what it has worked out: out of memory, and ready for a rerun."""

import io
import zipfile
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from fastsax.base.errors import RunError
from fastsax.base.formats import Arrays
from fastsax.base.storage import Location


@dataclass(frozen=True)
class Shelved:
    """Stands for arrays that lie in a file."""

    shelf: Location
    name: str


@dataclass(frozen=True)
class Shelf:
    """A name has to tell all that decides the arrays. Without a folder they stay in memory."""

    folder: Location | None = None
    lasting: bool = False
    """Whether another run may find them, so that each file has to be whole."""

    def contents(self) -> dict[str, Shelved]:
        if self.folder is None or not self.lasting:
            return {}
        return {name: Shelved(self.folder, name) for name in self.folder.names()}

    def put(self, name: str, arrays: Arrays) -> Arrays | Shelved:
        if self.folder is None:
            return arrays
        content, file = io.BytesIO(), self.folder / name
        np.savez(content, allow_pickle=False, **arrays)
        (file.write if self.lasting else file.write_unseen)(content.getvalue())
        return Shelved(self.folder, name)


def take(kept: Arrays | Shelved, but: Collection[str] = ()) -> Arrays:
    if not isinstance(kept, Shelved):
        return {key: array for key, array in kept.items() if key not in but}
    file = kept.shelf / kept.name
    content = io.BytesIO(file.read() or b"")
    try:
        with np.load(content, allow_pickle=False) as arrays:
            return {key: arrays[key] for key in arrays.files if key not in but}
    except (EOFError, ValueError, zipfile.BadZipFile) as error:
        with suppress(OSError):
            file.remove()
        raise RunError(f"{file}: was damaged or removed; run the command again") from error
