from collections import Counter
from itertools import groupby

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.stats import norm

import fastsax
from fastsax.arrays import words as words_module


def test_letters_and_back():
    assert fastsax.to_letters([0, 1, 2, 0]) == "abca"
    assert fastsax.from_letters("abca").tolist() == [0, 1, 2, 0]
    words = np.array([[[25, 255]], [[0, 3]]], np.uint8)
    assert fastsax.to_letters(words).tolist() == [["z?"], ["ad"]]
    assert fastsax.to_letters(da.from_array(words, 1)).compute().tolist() == [["z?"], ["ad"]]
    np.testing.assert_array_equal(fastsax.from_letters([["z?"], ["ad"]]), words, strict=True)
    assert fastsax.from_letters(pd.Series(["ab", "ba"])).tolist() == [[0, 1], [1, 0]]
    assert fastsax.to_letters([[0], [1, 2]]).tolist() == ["a", "bc"]
    labelled = xr.DataArray(words[:, 0], {"case": [4, 5]}, ["case", "segment"])
    xr.testing.assert_identical(fastsax.from_letters(fastsax.to_letters(labelled)), labelled)


def test_a_sample_takes_the_frame_in_which_its_middle_lies():
    assert fastsax.inverse_paa([1.0, 2.0], 4).tolist() == [1, 1, 2, 2]
    assert fastsax.inverse_paa([[1, 2, 3]], 7).tolist() == [[1, 1, 2, 2, 2, 3, 3]]


@pytest.mark.parametrize("size", [2, 5, 255])
def test_a_symbol_stands_for_the_median_of_its_bin(size):
    curve = fastsax.inverse_sax(np.arange(size), size, 2 * size)
    np.testing.assert_allclose(norm.cdf(curve[::2]), (np.arange(size) + 0.5) / size)
    assert fastsax.sax(curve, size, size, normalize=False).tolist() == list(range(size))
    assert np.isnan(fastsax.inverse_sax([255, 0], size, 2)).tolist() == [True, False]


def test_breakpoints_follow_the_data():
    values = [[0, 1, 2, np.nan], [3, 12]]
    assert fastsax.fit_breakpoints(values, 4).tolist() == [1, 2, 3]
    assert fastsax.fit_breakpoints(values, 4, rule="uniform").tolist() == [3, 6, 9]
    expected = norm.ppf([0.25, 0.5, 0.75], 3.6, np.std([0, 1, 2, 3, 12]))
    np.testing.assert_allclose(fastsax.fit_breakpoints(values, 4, rule="normal"), expected)


@pytest.mark.parametrize("reduction", [True, False])
@pytest.mark.parametrize(("step", "at_once"), [(1, 1 << 22), (1, 30), (3, 12)])
def test_a_bag_counts_the_words_of_the_windows(monkeypatch, backend, reduction, step, at_once):
    monkeypatch.setattr(words_module, "_SYMBOLS_AT_ONCE", at_once)
    rng = np.random.default_rng(0)
    x = [rng.standard_normal(length).cumsum() for length in (90, 41, 90, 12)]
    x[0][30] = x[3][5] = np.nan
    counts, words = fastsax.bag_of_words(x, 12, 3, 3, step, reduction, backend=backend)
    vocabulary = fastsax.to_letters(words).tolist()
    assert vocabulary == sorted(set(vocabulary))
    assert counts.sum(axis=0).all()
    for series, row in zip(x, counts.toarray(), strict=True):
        text = fastsax.to_letters(fastsax.sax(series, 3, 3, window=12, step=step)).tolist()
        text = [word for word, _ in groupby(text)] if reduction else text
        expected = Counter(word for word in text if "?" not in word)
        assert Counter(dict(zip(vocabulary, row, strict=True))) == expected


def test_a_bag_of_one_series_has_one_row():
    counts, words = fastsax.bag_of_words(da.arange(20, chunks=7), 4, 2, 2)
    assert (counts.toarray().tolist(), words.tolist()) == ([[1]], [[0, 1]])
    counts, words = fastsax.bag_of_words(np.full(9, np.nan), 4, 2, 2)
    assert (counts.shape, words.shape) == ((1, 0), (0, 2))
