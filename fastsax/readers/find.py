"""From what a user names to the recordings in it."""

import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from fastsax.readers.layouts import dsads, hapt, motionsense
from fastsax.readers.options import ReadOptions
from fastsax.readers.recording import Source

Reader = Callable[[list[Path], ReadOptions], Iterable[Source]]
"""Picks its recordings out of the files that the readers before it have left."""

READERS: dict[str, Reader] = {
    "hapt": hapt.find,
    "motionsense": motionsense.find,
    "dsads": dsads.find,
}


def find_sources(sources: Any, options: ReadOptions) -> tuple[list[Source], list[tuple[str, str]]]:
    """The recordings in `sources`, and the name and cause of each input that has none."""
    found: list[Source] = []
    unusable = []
    for given in [sources] if isinstance(sources, str | os.PathLike | Source) else sources:
        if isinstance(given, Source):
            found.append(given)
        elif not Path(given).exists():
            unusable.append((str(given), f"{given}: no such file or folder"))
        elif recordings := _recordings_in(Path(os.path.abspath(given)), options):
            found += recordings
        else:
            unusable.append((str(given), f"{given}: no recording in a known layout"))
    return found, unusable


def _recordings_in(path: Path, options: ReadOptions) -> list[Source]:
    files = [path]
    if path.is_dir():
        files = [Path(folder, name) for folder, _, names in os.walk(path) for name in names]
    files.sort(key=_natural_order)
    found: list[Source] = []
    for name, reader in READERS.items():
        if options.layout in ("auto", name):
            found += reader(files, options)
    return found


def _natural_order(path: Path) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(20), str(path))
