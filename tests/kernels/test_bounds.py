"""Vector loads and stores are unchecked, so run the kernels with forbidden pages around arrays."""

import ctypes
import mmap
import sys

import numpy as np
import pytest

from tests.kernels.test_table import CASES, SEEDS, twins

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs mprotect")


def fenced(array, at_end):
    """A copy that touches a page on which any access ends the process."""
    size = -(-array.nbytes // mmap.PAGESIZE) * mmap.PAGESIZE
    pages = np.frombuffer(mmap.mmap(-1, size + 2 * mmap.PAGESIZE), np.uint8)
    for fence in (pages, pages[-mmap.PAGESIZE :]):
        address, length = ctypes.c_void_p(fence.ctypes.data), ctypes.c_size_t(mmap.PAGESIZE)
        assert ctypes.CDLL(None).mprotect(address, length, 0) == 0
    start = mmap.PAGESIZE + (size - array.nbytes if at_end else 0)
    copy = pages[start : start + array.nbytes].view(array.dtype).reshape(array.shape)
    copy[...] = array
    copy.setflags(write=array.flags.writeable)
    return copy


def behind_fences(compiled, at_end):
    def run(*arguments):
        is_plain = [isinstance(a, np.ndarray) and a.flags.c_contiguous for a in arguments]
        copies = [
            fenced(a, at_end) if plain else a for a, plain in zip(arguments, is_plain, strict=True)
        ]
        result = compiled(*copies)
        for original, copy in zip(arguments, copies, strict=True):
            if copy is not original and original.flags.writeable:
                original[...] = copy
        return result

    return run


@pytest.mark.parametrize("at_end", [True, False], ids=["after", "before"])
@pytest.mark.parametrize("name", CASES)
def test_no_kernel_reaches_outside_its_arrays(name, at_end, monkeypatch):
    tuned, _ = twins(name)
    draws = [CASES[name].draw(np.random.default_rng(seed)) for seed in SEEDS]
    expected = [tuned(*arguments) for arguments in draws]
    module = sys.modules[tuned.__module__]
    for attribute, value in list(vars(module).items()):
        if getattr(value, "targetoptions", {}).get("nogil"):
            monkeypatch.setattr(module, attribute, behind_fences(value, at_end))
    if name.startswith("sax."):  # Its main loop is made on demand.
        make = module._frames
        monkeypatch.setattr(module, "_frames", lambda short: behind_fences(make(short), at_end))
    for arguments, answer in zip(draws, expected, strict=True):
        np.testing.assert_equal(tuned(*arguments), answer)
