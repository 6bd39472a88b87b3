from functools import partial

import numpy as np
import pytest
from scipy.stats import norm

from fastsax.bench.inputs import between, pick
from tests.compat.comparing import agree, assert_same, awkward, fit_transform, fitted

PAA, SAX = "PiecewiseAggregateApproximation", "SymbolicAggregateApproximation"
ONE_D = f"OneD_{SAX}"
pytestmark = pytest.mark.filterwarnings("ignore:h5py not installed")


@pytest.fixture
def both(sides):
    return sides("tslearn")


def dataset(rng, shortest):
    samples = pick(rng, [8, 12, 23, 64, 300])
    x = awkward(rng, (between(rng, 1, 4), pick(rng, [1, 1, 3]), samples)).swapaxes(1, 2)
    x = pick(rng, [x, np.ascontiguousarray(x)])
    if x.dtype.kind == "f" and rng.random() < 0.4:
        for series in x:
            series[pick(rng, [samples, between(rng, shortest, samples)]) :] = np.nan
        if rng.random() < 0.2:
            x[0, between(rng, 0, samples - 1), 0] = np.nan
    return pick(rng, [x, x, x, x[..., 0], x.tolist()])


def transformed(side, name, x, settings):
    model = getattr(side, name)(**settings)
    return model.fit_transform(x), fitted(model), model.transform(x[::-1])


def test_paa_matches(both, draws):
    for rng in draws(2):
        settings = {"n_segments": pick(rng, [1, 2, 3, 4, 7, 8, 10])}
        agree(both, partial(transformed, name=PAA, x=dataset(rng, 0), settings=settings))


def test_sax_matches(both, draws):
    for rng in draws(2):
        settings = {"n_segments": between(rng, 1, 9), "scale": rng.random() < 0.5}
        settings["alphabet_size_avg"] = pick(rng, [1, 2, 4, 4, 5, 16, 255, 300])
        agree(both, partial(transformed, name=SAX, x=dataset(rng, 0), settings=settings))


def test_1d_sax_matches_even_where_rounding_decides_a_slope(both, draws):
    for rng in draws():
        settings = {"n_segments": between(rng, 1, 8), "scale": rng.random() < 0.5}
        settings |= {f"alphabet_size_{part}": pick(rng, [2, 4, 5]) for part in ("avg", "slope")}
        settings["sigma_l"] = pick(rng, [None, 1.0, 0.01])
        x = dataset(rng, 6)
        may_fail = None if np.isnan(x).any() else False
        agree(both, partial(transformed, name=ONE_D, x=x, settings=settings), fails=may_fail)


def test_all_pairs_of_distances_match(both, draws):
    def distances(side, a, cuts, samples, b):
        return side.cdist_sax(a, cuts, samples, b)

    for rng in draws():
        size, shape = pick(rng, [2, 5, 300]), pick(rng, [(7,), (8, 1), (5, 3)])
        a, b = (rng.integers(size, size=(between(rng, 1, 5), *shape)) for _ in "ab")
        cuts, samples = norm.ppf(np.arange(1, size) / size), between(rng, 8, 40)
        a, b = pick(rng, [a, a.tolist(), a.astype(float)]), pick(rng, [b, None])
        agree(both, partial(distances, a=a, cuts=cuts, samples=samples, b=b), rtol=1e-14)


@pytest.mark.slow
@pytest.mark.parametrize("name", [PAA, SAX, ONE_D])
def test_distances_and_inverses_match(both, name):
    x = np.random.default_rng(0).normal(size=(3, 23, 2))

    def there_and_back(side):
        model = getattr(side, name)(4).fit(x)
        return model.distance(x[0], x[1]), model.inverse_transform(model.transform(x))

    agree(both, there_and_back)


@pytest.mark.parametrize("name", [PAA, SAX, ONE_D])
def test_bad_input_raises_the_same_errors(both, name):
    x = np.ones((2, 6, 1))
    for bad in (np.ones(6), np.ones((0, 6, 1)), [["a", "b"]]):
        agree(both, fit_transform(name, bad, {}), fails=True)
    for n_segments in (-1, 2.5, "2"):
        agree(both, fit_transform(name, x, {"n_segments": n_segments}), fails=True)
    agree(both, lambda side: getattr(side, name)().transform(x), fails=True)
    agree(both, lambda side: getattr(side, name)().fit(x).transform(x.repeat(2, 2)), fails=True)


def test_symbols_without_a_bin_are_refused(both):
    with pytest.raises(ValueError, match="only 3 bins"):
        both[1].cdist_sax(np.array([[0, 3]]), np.array([-1.0, 1.0]), 4)


def test_our_classes_descend_from_each_other_as_theirs_do(both):
    model = getattr(both[1], ONE_D)()
    assert all(isinstance(model, getattr(side, name)) for side in both for name in (PAA, SAX))


def test_models_saved_as_json_open_on_either_side(both, tmp_path):
    x, path = np.random.default_rng(0).normal(size=(3, 12, 1)), tmp_path / "model.json"
    for writer, reader in both, both[::-1]:
        model = getattr(writer, SAX)(4, scale=True).fit(x)
        model.to_json(path)
        assert_same(getattr(reader, SAX).from_json(path).transform(x), model.transform(x))


def test_1d_sax_scales_its_input_once(both):
    """tslearn report 723."""
    x = np.random.default_rng(0).normal(10, 5, (20, 32, 1))
    one_d = getattr(both[1], ONE_D)
    expected = one_d(4).fit_transform((x - x.mean()) / x.std())
    assert_same(one_d(4, scale=True).fit_transform(x), expected)
    assert len(np.unique(expected[..., 0])) > 1
