"""Runs one call on a library and on its stand-in, and demands the same outcome."""

import warnings

import numpy as np
import pandas as pd
from scipy import sparse

from fastsax.bench.inputs import between, pick


def awkward(rng, shape, dtypes=("f8", "f8", "f8", "f4", "i8", "i2")):
    """Noise, walks, few distinct values, offsets and flat stretches, in any memory layout."""
    x = rng.standard_normal(shape)
    tenths = rng.integers(-2, 3, shape) / 10
    x = pick(rng, [x, x.cumsum(-1), np.rint(x), tenths, tenths, 10 + 5 * x, 1e6 + tenths, x / 100])
    for row in x.reshape(-1, shape[-1]):
        if rng.random() < 0.3:
            start = pick(rng, [0, between(rng, 0, len(row) - 1)])
            row[start : start + pick(rng, [len(row), between(rng, 1, len(row))])] = row[start]
    dtype = np.dtype(pick(rng, dtypes))
    x = (x if dtype.kind == "f" else np.rint(x * 10) % 1000 - 5).astype(dtype)
    return pick(rng, [x, x, x, np.asfortranarray(x), x.repeat(2, axis=-1)[..., ::2]])


def outcome(call, side):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = call(side)
        except Exception as error:
            result = error
    return result, [str(warning.message) for warning in caught if warning.category is UserWarning]


def agree(both, call, *, fails=False, rtol=0.0, atol=0.0, warns_alike=True):
    """`fails` is whether the library raises; None if it may."""
    (expected, their_warnings), (got, our_warnings) = (outcome(call, side) for side in both)
    if isinstance(expected, Exception):
        if fails is False:
            raise expected
        assert isinstance(got, type(expected)), (got, expected)
        return
    assert not fails, "the library accepts this"
    if isinstance(got, Exception):
        raise got
    assert_same(got, expected, rtol, atol)
    assert our_warnings == their_warnings or not warns_alike


def assert_same(got, expected, rtol=0.0, atol=0.0):
    """To the last bit unless told otherwise, with the same types, shapes and order."""
    assert type(got) is type(expected)
    if isinstance(expected, dict):
        assert list(got) == list(expected)
        assert_same(list(got.values()), list(expected.values()), rtol, atol)
    elif isinstance(expected, list | tuple):
        for part, expected_part in zip(got, expected, strict=True):
            assert_same(part, expected_part, rtol, atol)
    elif sparse.issparse(expected):
        assert (got.nnz, got.indices.dtype) == (expected.nnz, expected.indices.dtype)
        assert_same(got.toarray(), expected.toarray())
    elif isinstance(expected, pd.DataFrame):
        pd.testing.assert_frame_equal(got, expected, check_exact=True)
    elif isinstance(expected, pd.Series):
        pd.testing.assert_series_equal(got, expected, check_exact=True)
    elif isinstance(expected, np.ndarray | float) and (rtol or atol):
        np.testing.assert_allclose(got, expected, rtol, atol, strict=True)
    elif isinstance(expected, np.ndarray):
        np.testing.assert_array_equal(got, expected, strict=True)
    else:
        assert got == expected


def fitted(model):
    return {name: value for name, value in sorted(vars(model).items()) if name.endswith("_")}


def fit_transform(name, x, settings):
    return lambda side: getattr(side, name)(**settings).fit_transform(x)
