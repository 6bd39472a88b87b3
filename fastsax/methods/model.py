"""A trained model, and its file: a JSON header and plain arrays."""

import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fastsax.base.errors import InputError
from fastsax.base.formats import Arrays, digest, read_bundle, stamp, write_bundle
from fastsax.base.storage import Location, PathLike
from fastsax.base.version import __version__
from fastsax.methods import METHODS, method_type
from fastsax.methods.base import Method
from fastsax.methods.everyday.ready import READY_FILE

READY = "ready"
_GROUPS = ("calibration", "parameters", "profile")
_RECIPE_KEYS = (
    *("method", "recipe", "settings", "channels"),
    *("rate_hz", "gravity_included", "activities"),
)


@dataclass(frozen=True)
class Trained:
    """The inside of a `Model`, for the rest of fastsax. It is no public API."""

    header: dict[str, Any]
    adaptation: Arrays
    parameters: Arrays
    profile: Arrays
    """What the training data looked like. It never changes a verdict."""

    def bind(self, backend: str) -> Method:
        header = self.header
        kind = method_type(header["method"]).of_recipe(header["recipe"])
        settings = kind.settings_type.parse(header["settings"])
        return kind(settings, header["channels"], header["rate_hz"], backend)

    @property
    def arrays(self) -> Arrays:
        """By the names that they have in the file."""
        groups = zip(_GROUPS, (self.adaptation, self.parameters, self.profile), strict=True)
        return {
            f"{group}/{name}": np.asarray(array)
            for group, arrays in groups
            for name, array in arrays.items()
        }


class Model:
    """What `train` learned. Get one from `train` or `load_model`."""

    def __init__(self, trained: Trained) -> None:
        self._trained, self._header = trained, trained.header

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle of 0.1.0 has the parts side by side."""
        parts = (state[f"_{name}"] for name in ("header", *_GROUPS))
        self._trained = state.get("_trained") or Trained(*parts)
        self._header = self._trained.header

    @property
    def method(self) -> str:
        return self._header["method"]

    @property
    def settings(self) -> dict[str, Any]:
        return dict(self._header["settings"])

    @property
    def channels(self) -> tuple[str, ...]:
        return tuple(self._header["channels"])

    @property
    def rate_hz(self) -> float:
        return self._header["rate_hz"]

    @property
    def activities(self) -> tuple[str, ...]:
        return tuple(self._header["activities"])

    @property
    def failed(self) -> dict[str, str]:
        """The cause for each recording that training had to leave out."""
        return dict(self._header["training"]["failed"])

    def to_dict(self) -> dict[str, Any]:
        """What `fastsax info --json` prints of this model."""
        return copy.deepcopy(self._header) | {"fingerprint": self._fingerprint}

    def save(self, path: PathLike, *, force: bool = False) -> None:
        """Write one file. Only with `force` does it replace a different one."""
        location = Location.of(path)
        existing = existing_model(location, force)
        if existing is not None and existing._fingerprint != self._fingerprint:
            raise replace_needs_force(location)
        write_bundle(location, self._header | stamp("model"), self._trained.arrays)

    def __repr__(self) -> str:
        return (
            f"<fastsax {self.method} model: {len(self.activities)} activities from "
            f"{len(self.channels)} channels at {self.rate_hz:g} Hz>"
        )

    @cached_property
    def _fingerprint(self) -> str:
        return digest([self._header[key] for key in _RECIPE_KEYS], self._trained.arrays)


def trained_of(model: Model) -> Trained:
    return model._trained


def load_model(path: PathLike) -> Model:
    """Read a model file. It holds only numbers and text, so loading it runs no code.

    `"ready"` names the model that ships with fastsax, unless there is a file of that name.
    """
    location = Location.of(path)
    if str(path) == READY and not location.is_file():
        location = Location.of(READY_FILE)
    header, arrays = read_bundle(location, "model")
    if missing := [key for key in (*_RECIPE_KEYS, "training") if key not in header]:
        raise InputError(f"{location}: damaged (no {missing[0]}); restore it or train again")
    name = header["method"]
    if name not in METHODS or header["recipe"] > method_type(name).recipe:
        raise InputError(
            f"{location}: its method {name!r}, recipe {header['recipe']}, is newer than "
            f"fastsax {__version__}; upgrade fastsax"
        )

    def group(prefix: str) -> Arrays:
        return {k.removeprefix(prefix): a for k, a in arrays.items() if k.startswith(prefix)}

    return Model(Trained(header, *(group(f"{name}/") for name in _GROUPS)))


def existing_model(location: Location, force: bool) -> Model | None:
    """The model that writing here would replace, unless `force` says not to care."""
    if location.names() or (location.exists() and not location.is_file()):
        raise InputError(f"{location}: this is a folder, and a model is a file; give another path")
    if force or not location.exists():
        return None
    try:
        return load_model(location)
    except InputError as error:
        raise InputError(f"{error}. Pass --force to replace this file") from error


def replace_needs_force(location: Location) -> InputError:
    return InputError(
        f"{location}: holds a model made from other data or settings; pass --force to replace "
        "it, or give another path"
    )
