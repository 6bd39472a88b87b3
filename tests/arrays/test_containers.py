"""What an input's container says is used or refused, and never dropped."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr

import fastsax
from fastsax.base.errors import InputError

X = np.random.default_rng(0).standard_normal((40, 3))
TIMES = pd.date_range("2024-05-01", periods=40, freq="20ms")
SIDEWAYS = {
    "dates": pd.DataFrame(X, TIMES),
    "dates with a zone": pd.DataFrame(X, TIMES.tz_localize("Asia/Tokyo")),
    "durations": pd.DataFrame(X, TIMES - TIMES[0]),
    "periods": pd.DataFrame(X, TIMES.to_period("ms")),
    "a named index": pd.DataFrame(X).rename_axis("Time [s]"),
    "a level": pd.DataFrame(X, pd.MultiIndex.from_product([["a"], TIMES])),
    "a time column": pd.DataFrame(X, columns=["timestamp", "a", "b"]),
    "axes": pd.DataFrame(X, columns=["acc_x", "acc_y", "acc_z"]),
    "polars": pl.DataFrame({"when": TIMES.to_numpy(), "a": X[:, 0]}),
    "Time": xr.DataArray(X, dims=["Time", "c"]),
    "timestamp": xr.DataArray(X, dims=["timestamp", "c"]),
    "a coordinate": xr.DataArray(X, {"when": ("row", TIMES)}, ["row", "c"]),
    "channels last": xr.DataArray(X, dims=["row", "channel"]),
    "in a list": [pd.DataFrame(X, TIMES)] * 2,
    "a column": X[:, :1],
}


@pytest.mark.parametrize("kind", SIDEWAYS)
def test_time_along_another_axis_is_refused(kind):
    with pytest.raises(InputError, match=r"last axis|axis -1"):
        fastsax.denoise(SIDEWAYS[kind], 50)


def test_time_along_the_last_axis_is_taken():
    expected = fastsax.paa(X.T, 4)
    days = xr.DataArray(X.T, {"day": TIMES[:3]}, ["day", "Time"])
    for x in pd.DataFrame(X, TIMES).T, pd.DataFrame(X.T, TIMES[:3], TIMES), days:
        np.testing.assert_array_equal(fastsax.paa(x, 4), expected)
    np.testing.assert_array_equal(fastsax.paa(pd.Series(X[:, 0], TIMES), 4), expected[0])


@pytest.mark.parametrize("dtype", ["Float64", "Float32", "Int64", "float64[pyarrow]"])
def test_a_missing_value_of_a_nullable_type_is_a_gap(dtype):
    if "arrow" in dtype:
        pytest.importorskip("pyarrow")
    table = pd.DataFrame([[1, 3, None, 4], [5, 7, 8, 10]], dtype=dtype)
    np.testing.assert_array_equal(fastsax.paa(table, 2), [[2, np.nan], [6, 9]])
    np.testing.assert_array_equal(fastsax.paa(table.iloc[0], 2), [2, np.nan])
    np.testing.assert_array_equal(fastsax.paa(table.iloc[1:], 2), [[6, 9]])


def test_nullable_symbols_are_symbols():
    assert fastsax.to_letters(pd.DataFrame([[0, 1]], dtype="Int8")).tolist() == ["ab"]
    with pytest.raises(InputError, match="masked values"):
        fastsax.to_letters(pd.Series([0, None], dtype="Int8"))


def test_masks_count_at_any_depth_of_a_list():
    masked = np.ma.masked_greater([1, 3, 99, 4], 50)
    np.testing.assert_array_equal(fastsax.paa([[masked], [[1, 1, 2, 2]]], 2)[:, 0, 1], [np.nan, 2])
    np.testing.assert_array_equal(fastsax.paa((masked, [1, 2]), 2), [[2, np.nan], [1, 2]])


@pytest.mark.parametrize("container", [list, pd.Series, lambda rows: np.array(rows, object)])
def test_series_of_different_lengths_give_a_row_each(container):
    rows = [X[:, 0], X[:25, 1], X[:, 2]]
    for call in (
        lambda x: fastsax.paa(x=x, n_segments=4),
        lambda x: fastsax.sax(x, 5, 4),
        lambda x: fastsax.variable_paa(x, [[0, 20]], 4, 2),
        lambda x: fastsax.search(x, [0, 2, 1], 2)[1],
        lambda x: fastsax.motifs(x, 4, 2)[1],
    ):
        np.testing.assert_array_equal(call(container(rows)), [call(row) for row in rows])


def test_words_of_different_lengths_give_an_icon_each():
    assert fastsax.icons([[0, 1], [0] * 300], 2, ngram=1).tolist() == [[1, 1], [300, 0]]


def test_a_row_for_each_day_and_a_column_for_each_hour_are_series_as_in_the_first_release():
    values = np.random.default_rng(0).normal(size=(40, 24))
    days = pd.DataFrame(values, pd.date_range("2024-05-01", periods=40))
    np.testing.assert_array_equal(fastsax.sax(days, 6, 4), fastsax.sax(values, 6, 4))
    with pytest.raises(ValueError, match="time must be the last axis"):
        fastsax.sax(pd.DataFrame(values, TIMES), 6, 4)
