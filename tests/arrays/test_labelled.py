import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr

import fastsax

SIGNAL = xr.DataArray(
    np.random.default_rng(0).standard_normal((3, 100)),
    coords={"channel": ["x", "y", "z"], "time": np.arange(100) / 50, "subject": 7},
    dims=["channel", "time"],
    name="signal",
    attrs={"rate_hz": 50},
)


@pytest.mark.parametrize("signal", [SIGNAL, SIGNAL.chunk(time=30)], ids=["in memory", "lazy"])
def test_names_and_coordinates_follow_the_data(signal):
    clean = fastsax.denoise(signal, 50)
    xr.testing.assert_identical(clean.copy(data=SIGNAL.data), SIGNAL)
    words = fastsax.sax(clean, 8, 4, window=40, step=25)
    assert words.dims == ("channel", "window", "segment")
    assert words["window"].values.tolist() == [0, 0.5, 1]
    counts = fastsax.icons(words, 4)
    assert counts.dims == ("channel", "window", "icon")
    assert (counts["channel"].values.tolist(), counts["subject"]) == (["x", "y", "z"], 7)
    across = fastsax.multichannel_icons(words.transpose("window", "channel", "segment"), 4)
    assert across.sizes == {"window": 3, "icon": 64}


def test_distances_are_labelled_by_both_sides():
    words = fastsax.sax(SIGNAL, 10, 8)
    distances = fastsax.mindist(words, words[1:], 8, 100)
    assert distances.dims == ("channel", "other")
    assert distances.sel(channel="x", other="z") == fastsax.mindist(*words.data[::2], 8, 100) > 0
    assert fastsax.mindist(words.data, words, 8, 100)["other"].values.tolist() == ["x", "y", "z"]
    assert fastsax.nearest(SIGNAL, SIGNAL)[1].sel(channel="z", neighbour=0) == 2


def test_windows_keep_a_long_series_in_chunks():
    words = fastsax.sax(da.zeros(10**9, chunks=10**6), 32, 4, window=128, step=64)
    assert (words.shape, words.numblocks) == ((15_624_999, 32), (1000, 1))


def test_whole_series_are_joined_a_few_rows_at_a_time():
    with dask.config.set({"array.chunk-size": "1MiB"}):
        frames = fastsax.paa(da.zeros((64, 2**16), chunks=(64, 2**10)), 8)
    assert frames.chunksize == (2, 8)


def test_calls_that_differ_in_one_argument_do_not_share_results():
    x = da.from_array(SIGNAL.data, 40)
    small, large = dask.compute(fastsax.sax(x, 50, 2), fastsax.sax(x, 50, 200))
    assert small.max() == 1 < large.max()
