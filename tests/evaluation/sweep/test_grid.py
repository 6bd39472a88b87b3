"""From `--set` and `--grid` to the settings that are tried."""

import itertools

import numpy as np
import pytest

from fastsax.base.errors import InputError
from fastsax.evaluation.sweep.grid import plan_grid
from fastsax.methods import method_type
from fastsax.readers.synthetic import SIX_CHANNELS


def grid_of(settings, grid=None, method="windows"):
    return plan_grid(method_type(method), grid, settings)


@pytest.mark.parametrize(
    ("given", "values"),
    [
        ("1, 2.5,", [1, 2.5]),
        ("0.1:0.3:0.1", [0.1, 0.2, 0.3]),
        ("2:4", [2, 3, 4]),
        ("1:2:0.4", [1, 1.4, 1.8]),
        ("5,1:2,1.0", [5, 1, 2]),
        (["1,2", 3], [1, 2, 3]),
        (range(1, 3), [1, 2]),
        (np.array([0.5, 1]), [0.5, 1]),
    ],
)
def test_values_come_as_lists_and_as_ranges_that_include_their_end(given, values):
    assert grid_of({" Window_S": given}).values == {"window_s": values}


def test_the_thesiss_grid_has_its_size_and_cuts_once_for_all_classifiers():
    grid = grid_of({}, "thesis")
    assert grid.values["window_s"] == [quarter / 4 for quarter in range(1, 29)]
    assert grid.values["step_s"] == [None, 0.2]
    assert len(grid.points) == 28 * 2 * 3 * 4
    assert len({point.cutting for point in grid.points}) == 28 * 2 * 3


def test_one_value_pins_a_key_of_the_default_grid_and_several_replace_the_grid():
    default = grid_of({}).values
    assert grid_of({"classifier": "KNN"}).values == default | {"classifier": ["knn"]}
    assert grid_of({"neighbors": "1,3"}).values == {"neighbors": [1, 3]}
    assert grid_of({"neighbors": "1,3"}, "default").values == default | {"neighbors": [1, 3]}


def test_a_step_replaces_a_grids_overlap_and_the_other_way_round():
    assert "overlap" not in grid_of({"step_s": 1}).values
    assert "step_s" not in grid_of({"overlap": "0,0.5"}, "thesis").values


@pytest.mark.parametrize("rate_hz", [20.0, 100.0])
@pytest.mark.parametrize("method", ["fusion", "icons", "windows"])
def test_every_setting_of_a_default_grid_suits_its_method(method, rate_hz):
    kind, grid = method_type(method), grid_of({}, method=method)
    settings = {kind.settings_type.parse(point.values) for point in grid.points}
    assert len({kind(each, SIX_CHANNELS, rate_hz, "numpy").settings for each in settings}) > 5


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"windows": "1,2"}, "unknown setting 'windows'; the keys are"),
        ({"classifier": "knn,forest"}, "classifier=forest: classifier must be one of"),
        ({"window_s": "1,-1", "neighbors": "1,2"}, "window_s=-1: window_s must be at least"),
        ({"neighbors": "1:2:0.5"}, "neighbors=1.5: neighbors must be a whole number"),
        ({"window_s": ","}, "window_s has no value"),
        *(
            ({"window_s": text}, "write a range as")
            for text in ("3:1", "1:3:0", "1:", "1:2:3:4", "a:b", "1:inf", "nan:1", "1:snan")
        ),
        ({"window_s": "1:2:1e-12"}, "the limit is 10,000"),
        ({"window_s": "1:2:1e-9999999"}, "the limit is 10,000"),
        ({"seed": itertools.count()}, "the limit is 10,000"),
        ({"window_s": "1:1000", "neighbors": "1:11"}, "11,000 settings, and the limit is 10,000"),
    ],
)
def test_a_bad_grid_is_refused_with_its_cause(settings, message):
    with pytest.raises(InputError, match=message):
        grid_of(settings)


def test_the_thesiss_grid_is_refused_for_another_method():
    with pytest.raises(InputError, match="for the windows method, not icons"):
        grid_of({}, "thesis", "icons")
