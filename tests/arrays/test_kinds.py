"""Every public call of the kernel table gives one answer for every kind of array."""

import contextlib
import os

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr

from fastsax.bench import all_cases

CASES = {name: case for name, case in all_cases().items() if case.public}
SEEDS = range(int(os.environ.get("FASTSAX_EXAMPLES", 30)) // 2)

pytestmark = pytest.mark.parametrize("case", CASES.values(), ids=CASES)


def draws(case, seeds=SEEDS):
    for seed in seeds:
        print("seed", seed)
        rng = np.random.default_rng(seed)
        yield rng, *case.public(rng)


def randomly_chunked(rng, x):
    """Uneven chunks, some of one sample and some empty."""
    chunks = []
    for size, most in zip(x.shape[::-1], [8, 2, 2, 2], strict=False):
        borders = rng.integers(size + 1, size=rng.integers(most + 1))
        borders = np.sort(np.append(borders, np.minimum(borders[:1] + 1, size)))
        chunks.insert(0, tuple(np.diff(borders, prepend=0, append=size).tolist()))
    return da.from_array(x, chunks=tuple(chunks))


def nothing_computes(case):
    def refuse(*args, **kwargs):
        pytest.fail("computed before being asked to")

    return dask.config.set(scheduler=refuse) if case.lazy else contextlib.nullcontext()


def check(case, got, expected, x):
    (case.public_check or case.check)(got, expected, (x,))


def parts(answer):
    return answer if isinstance(answer, tuple) else (answer,)


def test_chunking_changes_nothing_and_computes_nothing_early(case):
    for rng, x, call in draws(case):
        with nothing_computes(case):
            lazy = parts(call(randomly_chunked(rng, x)))
        answers = dask.compute(*lazy, scheduler="sync")
        for promised, got, expected in zip(lazy, answers, parts(call(x)), strict=True):
            assert isinstance(promised, da.Array) == case.lazy
            assert (promised.shape, promised.dtype) == (expected.shape, expected.dtype)
            check(case, got, expected, x)


def test_a_data_array_gives_a_lazy_data_array(case):
    for rng, x, call in draws(case, range(3)):
        with nothing_computes(case):
            lazy = parts(call(xr.DataArray(randomly_chunked(rng, x))))
        for got, expected in zip(lazy, parts(call(x)), strict=True):
            if case.lazy:
                assert isinstance(got, xr.DataArray)
                assert isinstance(got.data, da.Array)
            check(case, np.asarray(got), expected, x)


def test_memory_layout_changes_nothing(case):
    for _, x, call in draws(case, range(5)):
        unaligned = np.frombuffer(b"." + x.tobytes(), x.dtype, offset=1).reshape(x.shape)
        for view in (
            np.repeat(x, 2, axis=-1)[..., ::2],
            x[..., ::-1].copy()[..., ::-1],
            np.asfortranarray(x),
            x.astype(x.dtype.newbyteorder()),
            unaligned,
        ):
            for got, expected in zip(parts(call(view)), parts(call(x)), strict=True):
                check(case, got, expected, x)


def test_the_numpy_backend_gives_the_same_answer(case):
    for _, x, call in draws(case, range(5)):
        for got, expected in zip(parts(call(x)), parts(call(x, backend="numpy")), strict=True):
            check(case, got, expected, x)
