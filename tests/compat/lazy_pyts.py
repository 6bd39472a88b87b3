"""Imports pyts in a second rather than in over a minute."""

import contextlib
from importlib import import_module
from unittest import mock

import numba

PACKAGES = ("approximation", "bag_of_words", "transformation", "classification", "image")


@contextlib.contextmanager
def compiling_on_first_use():
    """pyts lists signatures, so Numba compiles all of it on import. The code stays the same."""
    njit = numba.njit

    def without_signatures(*arguments, **options):
        return njit(*[argument for argument in arguments if callable(argument)], **options)

    with mock.patch("numba.njit", without_signatures):
        yield


def import_pyts():
    with compiling_on_first_use():
        for package in PACKAGES:
            import_module(f"pyts.{package}")
