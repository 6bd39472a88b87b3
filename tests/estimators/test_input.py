"""The layouts and containers that users of other libraries bring."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fastsax
from fastsax.base.errors import InputError
from fastsax.estimators import PAA, SAX, ActivityClassifier, FusionFeatures, Icons, WindowFeatures

X = np.random.default_rng(0).standard_normal((6, 64))
TIMES = pd.date_range("2024-05-01", periods=64, freq="s")
SIDEWAYS = {
    "tslearn's": X[..., None],
    "tslearn's, with three channels": np.stack([X] * 3, axis=-1),
    "a column": X[0, :, None],
    "a recording": pd.DataFrame(X.T, TIMES),
    "named": xr.DataArray(np.stack([X] * 20, axis=-1), dims=["case", "time", "sensor"]),
}


@pytest.mark.parametrize("kind", SIDEWAYS)
@pytest.mark.parametrize("estimator", [SAX, WindowFeatures, ActivityClassifier])
def test_time_along_another_axis_is_refused(estimator, kind):
    with pytest.raises(InputError, match="time"):
        estimator().fit(SIDEWAYS[kind], np.arange(len(SIDEWAYS[kind])) % 2)


def test_many_short_channels_and_dated_cases_are_taken_where_that_is_plain():
    named = xr.DataArray(X.reshape(2, 48, 4), dims=["case", "sensor", "time"])
    assert PAA(2).fit_transform(named).shape == (2, 96)
    assert PAA(2).fit_transform(pd.DataFrame(X, TIMES[:6])).shape == (6, 2)


@pytest.mark.parametrize("container", [lambda x: x, list])
def test_a_masked_sample_is_a_gap(container):
    masked = container(np.ma.masked_greater([[1, 3, 99, 4], [1, 1, 2, 2]], 50))
    np.testing.assert_array_equal(PAA(2).fit_transform(masked), [[2, np.nan], [1, 2]])
    with pytest.raises(ValueError, match="NaN"):
        ActivityClassifier().fit(masked, [0, 1])


def test_series_may_differ_in_length():
    rows = [X[0], X[1, :20], X[2, :40]]
    fitted = SAX().fit(rows)
    np.testing.assert_array_equal(fitted.transform(rows), fastsax.sax(rows, 20, 4))
    np.testing.assert_array_equal(fitted.transform(X), fastsax.sax(X, 20, 4))
    for transform in Icons(8), WindowFeatures():
        out = transform.fit_transform(rows)
        np.testing.assert_array_equal(out[2], transform.fit_transform(rows[2][None])[0])
    with pytest.raises(InputError, match="cut them to one length"):
        FusionFeatures(backend="numpy").fit_transform(rows)


def test_the_classifier_takes_series_of_different_lengths():
    rng, hertz = np.random.default_rng(0), np.tile([1, 6], 15)
    times = [np.arange(rng.integers(64, 200)) / 50 + rng.random() for _ in hertz]
    rows = [
        np.sin(2 * np.pi * f * t) + rng.normal(0, 0.1, len(t))
        for f, t in zip(hertz, times, strict=True)
    ]
    model = ActivityClassifier("fusion", backend="numpy").fit(rows[:20], hertz[:20])
    assert model.predict(rows[20:]).tolist() == hertz[20:].tolist()
