import numpy as np
import pandas as pd
import pytest

from fastsax.bench.inputs import between, pick
from tests.compat.comparing import agree, assert_same, awkward, fit_transform

pytestmark = pytest.mark.parametrize("name", ["PAA", "SAX"])


@pytest.fixture
def both(sides):
    return sides("sktime")


def settings_of(rng, name):
    settings = {"frames" if name == "PAA" else "word_size": between(rng, 1, 9)}
    settings["frame_size"] = pick(rng, [0, 0, between(rng, 1, 10)])
    return settings | ({"alphabet_size": pick(rng, [2, 4, 5, 300])} if name == "SAX" else {})


def samples_of(rng, *leading):
    x = awkward(rng, (*leading, pick(rng, [10, 12, 23, 64, 300])))
    if x.dtype.kind == "f" and rng.random() < 0.15:
        x[..., -1] = np.nan
    return x


def test_single_series_match(both, draws, name):
    for rng in draws():
        x = samples_of(rng)
        dated = pd.Series(x, pd.date_range("2020", periods=len(x)), name="speed")
        wide = np.stack([x, x[::-1]], axis=1)
        x = pick(rng, [x, x, x[:, None], dated, dated.to_frame(), wide, pd.DataFrame(wide)])
        agree(both, fit_transform(name, x, settings_of(rng, name)))


def test_panels_in_arrays_match(both, draws, name):
    for rng in draws(0.3):
        x = samples_of(rng, between(rng, 1, 3), between(rng, 1, 2))
        agree(both, fit_transform(name, x, settings_of(rng, name)))


def test_panels_and_hierarchies_in_frames_match(both, draws, name):
    for rng in draws(0.3):
        columns = pick(rng, [["x"], [0], ["y", "x"], [0, 1]])
        frames = [pd.DataFrame(samples_of(rng, len(columns)).T, columns=columns) for _ in range(3)]
        keys = pick(rng, [[0, 1, 2], ["b", "c", "a"], [("q", 2), ("q", 1), ("p", 2)]])
        names = ["site", "subject", "time"][-1 - np.size(keys[0]) :]
        stacked = pd.concat(frames, keys=keys, names=pick(rng, [names, None]))
        x = pick(rng, [stacked, stacked, stacked, frames])
        agree(both, fit_transform(name, x, settings_of(rng, name)))


@pytest.mark.parametrize("sizes", [(4, 4), (4, 6), (6, 6)])
def test_a_series_with_a_frame_for_each_sample_keeps_its_times(both, name, sizes):
    frames = [pd.DataFrame({"x": np.arange(n) ** 2.0}, 10 + np.arange(n)) for n in sizes]
    x = pd.concat(frames, keys=["a", "b"], names=["subject", "time"])
    agree(both, lambda side: getattr(side, name)(4).fit_transform(x))


def test_nested_frames_match(both, name):
    cells = [pd.Series(row) for row in np.random.default_rng(0).normal(size=(2, 10))]
    nested = pd.DataFrame({"x": cells}, index=[5, 3])
    agree(both, lambda side: getattr(side, name)(4).fit_transform(nested)["x"].to_dict())


def test_bad_input_raises_the_same_errors(both, name):
    for x in (np.arange(4.0), np.eye(4)[:, None], [1, 2, 3], np.ones((2, 2, 2, 9))):
        agree(both, fit_transform(name, x, {}), fails=True)
    agree(both, fit_transform(name, np.eye(4)[:, None], {"frame_size": 5}), fails=True)
    agree(both, lambda side: getattr(side, name)(2).transform(np.eye(4)[:, None]), fails=True)


def test_tags_and_pipelines_carry_over(both, name):
    x = np.random.default_rng(0).normal(size=(2, 1, 24))
    agree(both, lambda side: getattr(side, name)().get_tags())
    agree(both, lambda side: (side.PAA(12) * getattr(side, name)(5)).fit_transform(x))


def test_a_subclass_still_sees_every_series(both, name):
    class Negated(getattr(both[1], name)):
        def _transform(self, X, y=None):
            return -super()._transform(X, y)

    x = np.random.default_rng(0).normal(size=(2, 1, 8))
    assert_same(Negated(4).fit_transform(x), -getattr(both[0], name)(4).fit_transform(x))
