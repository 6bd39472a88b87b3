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


def is_kernel(value):
    return getattr(value, "targetoptions", {}).get("nogil")


def making_fenced_kernels(cached, at_end):
    """Some kernels are made on demand, by a function under `functools.cache`."""

    def make(*arguments):
        made = cached(*arguments)
        return behind_fences(made, at_end) if is_kernel(made) else made

    return make


@pytest.mark.parametrize("at_end", [True, False], ids=["after", "before"])
@pytest.mark.parametrize("name", CASES)
def test_no_kernel_reaches_outside_its_arrays(name, at_end, monkeypatch):
    tuned, _ = twins(name)
    draws = [CASES[name].draw(np.random.default_rng(seed)) for seed in SEEDS]
    expected = [tuned(*arguments) for arguments in draws]
    private = [name for name in sys.modules if name.startswith("fastsax_kernels.jit._")]
    for module in map(sys.modules.get, {tuned.__module__, *private}):
        for attribute, value in list(vars(module).items()):
            if is_kernel(value):
                monkeypatch.setattr(module, attribute, behind_fences(value, at_end))
            elif hasattr(value, "cache_parameters") and not value.cache_parameters()["maxsize"]:
                monkeypatch.setattr(module, attribute, making_fenced_kernels(value, at_end))
    for arguments, answer in zip(draws, expected, strict=True):
        np.testing.assert_equal(tuned(*arguments), answer)
