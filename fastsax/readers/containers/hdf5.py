"""HDF5 files, which are streamed: datasets, tables of named fields, and what pandas stores."""

import io
import math
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from fastsax.base.errors import InputError
from fastsax.readers import limits
from fastsax.readers.containers.trial import survives
from fastsax.readers.containers.variables import WIDEST, Contents, Path, as_text
from fastsax.readers.files import File, library_errors
from fastsax.readers.step1_cells.table import NoTableError

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_LARGEST_CHUNK_BYTES = 2**28
_TRIAL = """
import h5py
limit("RLIMIT_CPU", 10)
def touch(name, node):
    for key in node.attrs:
        with contextlib.suppress(Exception):
            node.attrs[key]
    with contextlib.suppress(Exception):
        if node.dtype.hasobject and not node.external and not node.is_virtual:
            node[(slice(300),) * node.ndim]
with contextlib.suppress(Exception), h5py.File(sys.argv[1], "r") as root:
    touch("", root)
    root.visititems(touch)
"""


def contents(file: File, encoding: str | None) -> Contents:
    if _SIGNATURE not in next(file.chunks(4096), b""):
        raise NoTableError(f"{file}: no HDF5 file")
    try:
        import h5py
    except ImportError:
        raise InputError(f"{file}: HDF5 needs the extra hdf5: pip install h5py") from None
    packed = file.whole() if file.is_packed else None
    if not survives(_TRIAL, file):
        raise InputError(
            f"{file}: damaged so that the HDF5 library hangs or crashes; export it again"
        )

    def opened() -> Any:
        return h5py.File(io.BytesIO(packed) if packed else file.path, "r")

    found, nodes = Contents(), {}

    def visit(name: str, node: Any) -> bool | None:
        nodes[tuple(name.split("/"))] = node
        return len(nodes) > 10 * limits.COLUMNS or None

    with library_errors(file, "HDF5 file"), opened() as root:
        if root.visititems(visit):  # follows no link to another file
            raise InputError(f"{file}: over {len(nodes) - 1:,} arrays; save fewer in one file")
        nodes = {path: node for path, node in nodes.items() if not path[0].startswith("#")}
        for path, node in {(): root, **nodes}.items():
            for key in node.attrs:
                if _is_simple(node.attrs.get_id(key).dtype):
                    _add_fact(found, (*path, key), node.attrs[key])
        datasets = {p: n for p, n in nodes.items() if isinstance(n, h5py.Dataset) and _is_own(n)}
        for path, dataset in datasets.items():
            if dataset.size <= WIDEST and _is_simple(dataset.dtype):
                values = dataset[()]
                if found.facts.get((*path, "MATLAB_class")) == "char":
                    values = "".join(map(chr, np.ravel(values)))
                _add_fact(found, path, values)
        for path in datasets:
            block = re.fullmatch(r"(block\d+)_values", path[-1])
            if block and (names := found.facts.get((*path[:-1], f"{block[1]}_items"))):
                found.facts[(*path, "columns")] = names
        for path, dataset in datasets.items():
            _add(found, path, dataset, partial(_read, file, opened, dataset.name))
    return found


def _is_simple(dtype: np.dtype) -> bool:
    about: dict[str, Any] = dict(dtype.metadata or {})
    is_text = dtype.kind == "S" or about.get("vlen") in (str, bytes)
    return dtype.kind in "fiub" or (is_text and dtype.itemsize <= limits.CELL_CHARACTERS)


def _is_own(dataset: Any) -> bool:
    """Its values are in this very file."""
    return bool(dataset.shape is not None and not dataset.external and not dataset.is_virtual)


def _add_fact(found: Contents, path: Path, value: Any) -> None:
    values = np.ravel(value)
    if values.dtype.kind in "fiu" and values.size == 1:
        found.facts[path] = values.item()
    elif values.dtype.kind in "SUO" and 0 < values.size <= WIDEST:
        texts = list(map(as_text, values))
        found.facts[path] = texts if len(texts) > 1 else texts[0]


def _add(found: Contents, path: Path, dataset: Any, read: Callable[..., Any]) -> None:
    facts, group = found.facts, path[:-1]
    if (*group, "pandas_type") in facts:  # blocks of columns, their names, and the index
        kind = str(facts.get((*path, "kind")))
        if path[-1] == "axis1" and kind.startswith("datetime64"):
            found.add_array((*group, "time"), dataset.shape, lambda at: _times(read(at), kind))
            return
        if path[-1] == "axis1":
            path = (*group, str(facts.get((*path, "name"), "index")))
        elif isinstance(name := facts.get((*path, "columns")), str):
            path = (*group, name)
    if _is_simple(dataset.dtype):
        found.add_array(path, dataset.shape, read)
    for name in (dataset.dtype.names or ())[: limits.COLUMNS]:
        field = dataset.dtype[name]
        if _is_simple(field.base) and dataset.ndim == 1:
            found.add_array((*path, name), dataset.shape + field.shape, partial(read, field=name))


def _times(ticks: np.ndarray, kind: str) -> np.ndarray:
    return ticks.view(kind if "[" in kind else "M8[ns]")


def _read(file: File, opened: Callable[[], Any], name: str, at: Any, field: str = "") -> Any:
    with library_errors(file, "HDF5 file"), opened() as root:
        dataset = root[name]
        file.check_unpacked(dataset.size * dataset.dtype.itemsize)
        if math.prod(dataset.chunks or ()) * dataset.dtype.itemsize > _LARGEST_CHUNK_BYTES:
            raise InputError(
                f"{file}: {name} has chunks of over {_LARGEST_CHUNK_BYTES >> 20} MiB; "
                "save it in smaller ones"
            )
        return dataset.fields(field)[at[0]][(slice(None), *at[1:])] if field else dataset[at]
