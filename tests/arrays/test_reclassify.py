import numpy as np
import pytest

import fastsax


def test_a_stray_and_an_unlabelled_sample_take_their_neighbours_class(backend):
    got = fastsax.reclassify([0, 0, 1, 0, 0, -1, 2, 2, 2], 5, backend=backend)
    assert got.tolist() == [0, 0, 0, 0, 0, 0, 2, 2, 2]


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ([1, 2, 0], [2, 2, 2]),  # Half of the weight is not more than the rest.
        ([1, -1, 0], [1, 0, 0]),  # The lowest class wins a tie.
        ([3, -1, -1, -1], [3, 3, -1, -1]),  # A class needs some weight.
        ([-1, -1], [-1, -1]),
    ],
)
def test_the_heaviest_class_wins_only_by_the_rules(backend, labels, expected):
    assert fastsax.reclassify(labels, 3, backend=backend).tolist() == expected


def test_large_codes_rows_and_the_type_are_kept(backend):
    codes = np.array([[7, 7, 2**40, 7, 7], [2**40, 2**40, -1, 2**40, 2**40]])
    got = fastsax.reclassify(codes, 5, backend=backend)
    np.testing.assert_array_equal(got, np.repeat([[7], [2**40]], 5, axis=1), strict=True)
    unsigned = np.array([200, 200, 0, 200, 200], np.uint8)
    got = fastsax.reclassify(unsigned, 5, backend=backend)
    np.testing.assert_array_equal(got, np.full(5, 200, np.uint8), strict=True)


def test_weights_beyond_32_bits_do_not_overflow():
    labels = np.ones(300_000, np.int16)
    labels[::10] = 0
    assert (fastsax.reclassify(labels, 200_001) == 1).all()
