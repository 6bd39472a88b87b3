"""Upright from surveys that are made up, so that the truth is known."""

import numpy as np
import pytest

from fastsax.methods.everyday.scout import FULL, elected_place
from fastsax.methods.everyday.upright import find_upright

X, Y, Z = np.eye(3)
STEP = 64  # 5.12 s


def upright_of(*spells):
    """Each spell is a direction, a number of windows, and whether they are gait."""
    direction = np.vstack([np.tile(way / np.linalg.norm(way), (n, 1)) for way, n, _ in spells])
    gait = np.concatenate([np.full(n, FULL * walks) for _, n, walks in spells])
    survey = {"direction": np.rint(FULL * direction).astype(np.int8), "gait": gait.astype(np.int8)}
    found = find_upright(survey | {"step": np.array(STEP)})
    return (found["since"] // STEP).tolist(), found["upright"]


def test_it_is_where_gravity_points_in_gait_however_long_the_rest():
    since, upright = upright_of((Z, 5000, False), (X, 5, True), (Y, 5000, False))
    assert since == [0]
    np.testing.assert_allclose(upright, [X], atol=1e-6)


def test_without_gait_it_is_unknown():
    assert not upright_of((Z, 100, False))[1].any()


def test_stairs_do_not_pull_it_from_level_walking():
    _, [upright] = upright_of((X, 40, True), (X + 0.7 * Y, 15, True), (X, 40, True))
    assert np.degrees(np.arccos(upright @ X)) < 1


@pytest.mark.parametrize("stray", [1, 8])
def test_a_short_spell_another_way_is_no_new_wearing(stray):
    since, upright = upright_of((X, 50, True), (Y, stray, True), (Z, 99, False), (X, 50, True))
    assert since == [0]
    np.testing.assert_allclose(upright, [X], atol=1e-6)


@pytest.mark.parametrize("before", [3, 150, 297])
def test_a_turn_while_sitting_is_placed_by_the_postures_of_each_way(before):
    first = (X, 20, True), (Z, 50, False), (X, 20, True), (Z, before, False)
    second = (Y, 300 - before, False), (-X, 20, True), (Y, 50, False), (-X, 20, True)
    since, upright = upright_of(*first, *second)
    assert since == [0, 90 + before]
    np.testing.assert_allclose(upright, [X, -X], atol=1e-6)


def test_it_follows_a_sensor_that_slips_over_the_days():
    slipped = np.array([np.cos(0.4), np.sin(0.4), 0])
    _, upright = upright_of((X, 1500, True), (slipped, 1500, True))
    np.testing.assert_allclose(upright[[0, -1]], [X, slipped], atol=0.01)


@pytest.mark.parametrize(
    ("seconds", "hours", "place"),
    [
        ((9, 50, 1), 1680, "waist"),
        ((0, 0, 3), 0.1, None),
        ((30, 29, 1), 0.1, None),
        ((4, 2, 9), 0.1, "thigh"),
        ((4, 2, 9), 8, None),
    ],
)
def test_a_place_needs_enough_votes_and_a_lead(seconds, hours, place):
    assert elected_place(np.array(seconds) * 12.5 * FULL, hours) == place
