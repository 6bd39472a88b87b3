import dask.array as da
import numpy as np
import pytest
from scipy.spatial.distance import cdist

import fastsax


def assert_exact(queries, references, k, backend):
    squared = cdist(queries, references, "sqeuclidean")
    order = np.argsort(squared, axis=1, kind="stable")[:, :k]
    distances, indices = fastsax.nearest(queries, references, k=k, backend=backend)
    np.testing.assert_array_equal(indices, order)
    np.testing.assert_allclose(distances**2, np.take_along_axis(squared, order, 1), rtol=1e-13)


@pytest.mark.parametrize("k", [1, 5, 200])
@pytest.mark.parametrize("top", [3, 128, 256])
def test_counts_find_their_neighbours_and_ties_go_to_the_lower_index(backend, k, top):
    rows = np.random.default_rng(0).integers(top, size=(230, 5), dtype=np.uint8)
    assert_exact(rows[:30], rows[30:], k, backend)


def test_more_queries_and_references_than_fit_the_cache():
    rng = np.random.default_rng(0)
    queries, references = (rng.poisson(0.05, (n, 512)).astype(np.uint8) for n in (1030, 2100))
    np.testing.assert_equal(
        fastsax.nearest(queries, references, k=2),
        fastsax.nearest(queries, references, k=2, backend="numpy"),
    )


def test_differences_far_below_float32_decide(backend):
    rng = np.random.default_rng(0)
    rows = 1e6 * rng.integers(2, size=(300, 1)) + 1e-6 * rng.standard_normal((300, 20))
    rows[-1] = 1e100
    assert_exact(rows[:50], rows[50:], 3, backend)
    assert_exact(rows[:50], rows[50:-1], 3, backend)


def test_one_fraction_among_whole_numbers_is_not_rounded_away(backend):
    assert_exact([[0, 0], [0, 0.6]], [[0, 0], [0, 1]], 1, backend)
    assert_exact([[0, 0], [0, 1]], [[0, 2], [0, 0.6], [0, -1]], 3, backend)


def test_references_beyond_one_chunk_keep_their_index(backend):
    rows = np.random.default_rng(0).integers(4, size=(700, 4096), dtype=np.uint8)
    assert_exact(rows[-5:], rows, 2, backend)


def test_lazy_references_give_a_lazy_answer():
    rng = np.random.default_rng(0)
    queries, references = rng.standard_normal((2, 9, 4)), rng.standard_normal((30, 4))
    _, indices = fastsax.nearest(queries, da.from_array(references, (7, 3)), k=2)
    expected = cdist(queries.reshape(-1, 4), references).argsort()[:, :2].reshape(2, 9, 2)
    np.testing.assert_array_equal(indices.compute(), expected)
