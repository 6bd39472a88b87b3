"""The transformers give what the array API and the fusion method give."""

import numpy as np
import pytest

import fastsax
from fastsax.base.errors import InputError
from fastsax.estimators import PAA, SAX, FusionFeatures, Icons, WindowFeatures

SERIES = np.random.default_rng(0).standard_normal((5, 6, 128))


def test_paa_puts_channel_after_channel():
    series = np.arange(16.0).reshape(1, 2, 8)
    assert PAA(2, backend="numpy").fit_transform(series).tolist() == [[1.5, 5.5, 9.5, 13.5]]


def test_a_table_is_one_channel_and_the_default_word_has_32_symbols(backend):
    words = SAX(alphabet_size=7, backend=backend).fit_transform(SERIES[:, 0])
    np.testing.assert_array_equal(words, fastsax.sax(SERIES[:, 0], 32, 7), strict=True)


def test_icons_are_the_512_counts_of_the_paper_in_its_order():
    counts, words = Icons().fit_transform(SERIES).reshape(5, 8, 64), fastsax.sax(SERIES, 32, 4)
    np.testing.assert_array_equal(counts[:, :6], fastsax.icons(words, 4))
    np.testing.assert_array_equal(counts[:, 7], fastsax.multichannel_icons(words[:, 3:], 4))
    assert Icons(multichannel=False).fit_transform(SERIES).shape == (5, 384)


def test_window_features_describe_the_whole_series():
    expected = np.stack([SERIES.mean(axis=-1), SERIES.std(axis=-1, ddof=1)], axis=-1)
    np.testing.assert_allclose(WindowFeatures("fs2").fit_transform(SERIES), expected.reshape(5, 12))


def test_fusion_features_are_named_after_the_given_channels():
    transform = FusionFeatures(channels=["hip_gyro_z", "light"], rate_hz=30)
    table = transform.set_output(transform="pandas").fit_transform(SERIES[:, :2])
    assert table["light mean"].tolist() == pytest.approx(SERIES[:, 1].mean(axis=1), abs=1e-6)


def test_fusion_features_of_a_case_do_not_depend_on_its_batch():
    series = np.random.default_rng(1).standard_normal((300, 16))
    transform = FusionFeatures().fit(series)
    np.testing.assert_array_equal(
        transform.transform(series)[250:], transform.transform(series[250:])
    )


@pytest.mark.parametrize(
    ("transform", "series", "message"),
    [
        (PAA(200), SERIES, "n_segments"),
        (PAA(), SERIES[None], r"pass \(case, time\) or"),
        (FusionFeatures(channels="acc_x,acc_y"), SERIES, "6 different names"),
        (FusionFeatures(rate_hz=0), SERIES, "rate_hz"),
        (FusionFeatures(backend="cuda"), SERIES, "backend"),
        (FusionFeatures(), SERIES * 1e60, "too large"),
    ],
)
def test_fit_refuses_what_cannot_work(transform, series, message):
    with pytest.raises(InputError, match=message):
        transform.fit(series)


def test_series_of_another_length_are_refused():
    with pytest.raises(InputError, match=r"\(6, 64\), and fit had \(6, 128\)"):
        PAA().fit(SERIES).transform(SERIES[..., :64])
