"""The table of methods. Each loads on first use, so that `--help` can list them cheaply."""

from importlib import import_module
from typing import TYPE_CHECKING

from fastsax.base.errors import InputError

if TYPE_CHECKING:
    from fastsax.methods.base import Method

METHODS = {
    "fusion": "fusion:Fusion",
    "icons": "icons:Icons",
    "gestures": "gestures:Gestures",
    "periodic": "periodic:Periodic",
    "windows": "windows:Windows",
    "everyday": "everyday:Everyday",
}
DEFAULT_METHOD = "fusion"


def method_type(name: str) -> "type[Method]":
    if name.lower() not in METHODS:
        raise InputError(f"unknown method {name!r}; choose one of {', '.join(METHODS)}")
    module, class_name = METHODS[name.lower()].split(":")
    return getattr(import_module(f"{__name__}.{module}"), class_name)
