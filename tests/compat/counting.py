"""Proof that compiled kernels ran."""

import contextlib
from collections import Counter
from unittest import mock

from fastsax.compat._rows import kernels

FAMILIES = ("bags", "bins", "discords", "frames", "intervals", "sax", "sliding")


@contextlib.contextmanager
def counting_kernels():
    """Counts the calls of each kernel that return."""
    calls = Counter()

    def counted(kernel):
        def call(*arguments):
            result = kernel(*arguments)
            calls[kernel.__name__] += 1
            return result

        return call

    assert kernels.backend == "numba"
    with contextlib.ExitStack() as stack:
        for module in (getattr(kernels, family) for family in FAMILIES):
            for name in module.__all__:
                stack.enter_context(mock.patch.object(module, name, counted(getattr(module, name))))
        yield calls
