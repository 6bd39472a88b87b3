"""What archives, models and results share: a versioned header, array bundles and digests."""

import inspect
import io
import json
import zipfile
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
import xxhash

from fastsax.base.errors import InputError
from fastsax.base.storage import Location
from fastsax.base.version import __version__

T = TypeVar("T")
Arrays = dict[str, np.ndarray]
"""Named numeric arrays: all that a bundle may hold, so that nothing needs a pickle."""

FORMAT_VERSIONS = {"archive": 2, "model": 1, "results": 2, "matches": 1}
_BUNDLE_HEADER = "header.json"
_MAX_BUNDLE_BYTES = 16 << 30


def stamp(kind: str) -> dict[str, Any]:
    return {
        "fastsax_format": kind,
        "format_version": FORMAT_VERSIONS[kind],
        "fastsax_version": __version__,
    }


def check_stamp(header: Mapping[str, Any], kind: str, where: Location) -> None:
    version = header.get("format_version")
    if header.get("fastsax_format") != kind or not isinstance(version, int):
        raise InputError(f"{where}: this is no fastsax {kind}; check the order of the arguments")
    if version > FORMAT_VERSIONS[kind]:
        raise InputError(
            f"{where}: {kind} format {version} is newer than fastsax {__version__} can read "
            f"({FORMAT_VERSIONS[kind]}); upgrade fastsax"
        )


def to_json(document: Any) -> bytes:
    return json.dumps(document, indent=1, allow_nan=False).encode() + b"\n"


def from_json(content: bytes, where: Location) -> dict[str, Any]:
    try:
        document = json.loads(content)
    except ValueError as error:
        raise InputError(f"{where}: damaged ({error}); restore it or make it again") from error
    if not isinstance(document, dict):
        raise InputError(f"{where}: damaged (no JSON object); restore it or make it again")
    return document


def from_stored(kind: type[T], stored: Mapping[str, Any], where: Location) -> T:
    """A dataclass from its stored fields. Those that a later release added are ignored."""
    known = inspect.signature(kind).parameters
    try:
        return kind(**{name: value for name, value in stored.items() if name in known})
    except TypeError as error:
        raise InputError(f"{where}: damaged ({error}); restore it or make it again") from error


def digest(document: Any, arrays: Mapping[str, np.ndarray] | None = None) -> str:
    """Tells changed inputs from unchanged ones. It is no defence against forgery."""
    state = xxhash.xxh3_128(json.dumps(document, sort_keys=True).encode())
    for name, array in sorted((arrays or {}).items()):
        array = np.asarray(array)
        state.update(f"{name} {array.dtype.str} {array.shape}".encode())
        state.update(array.tobytes())
    return state.hexdigest()


def write_bundle(file: Location, header: Any, arrays: Mapping[str, np.ndarray]) -> None:
    """A zip of one JSON header and `.npy` files. Equal contents give equal bytes."""
    members = {_BUNDLE_HEADER: to_json(header)}
    for name, array in sorted(arrays.items()):
        content = io.BytesIO()
        np.save(content, array, allow_pickle=False)
        members[f"{name}.npy"] = content.getvalue()
    with file.writing() as stream, zipfile.ZipFile(stream, "w") as bundle:
        for name, data in members.items():
            bundle.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED, compresslevel=1)


def read_bundle(file: Location, kind: str) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    content = file.read()
    if content is None:
        found = "a folder, not a file" if file.names() else "no such file"
        raise InputError(f"{file}: {found}; give the path of a fastsax {kind}")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as bundle:
            if sum(member.file_size for member in bundle.infolist()) > _MAX_BUNDLE_BYTES:
                raise ValueError(f"it unpacks to more than {_MAX_BUNDLE_BYTES >> 30} GiB")
            header = from_json(bundle.read(_BUNDLE_HEADER), file)
            check_stamp(header, kind, file)
            return header, {
                name.removesuffix(".npy"): np.load(
                    io.BytesIO(bundle.read(name)), allow_pickle=False
                )
                for name in bundle.namelist()
                if name.endswith(".npy")
            }
    except InputError:
        raise
    except Exception as error:  # zipfile, zlib and NumPy each fail in their own ways
        raise InputError(
            f"{file}: damaged, or no fastsax {kind} ({error}); restore it or make it again"
        ) from error
