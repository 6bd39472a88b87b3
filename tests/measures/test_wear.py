"""Bumps under our rule, and GGIR's rule as its papers state it."""

import numpy as np
import pytest

from fastsax.measures.wear_ggir import close_short_wear
from tests.measures.test_quality import spans_min
from tests.results.builders import moving, samples, still


def bumped(signal, every_min):
    for start in range(samples(every_min), signal.shape[1] - 1, samples(every_min)):
        signal[0, start - 10 : start + 10] += 0.5 * np.resize([1, -1], 20)
    return signal


def test_a_bump_every_half_hour_does_not_make_a_table_worn(predicted):
    signal = np.hstack([moving(5), bumped(still(150), 30), moving(5)])
    assert spans_min(predicted(signal), "non_wear") == [[5, 155]]


def test_a_sleeper_who_turns_or_stirs_often_is_no_table(predicted):
    poses = [(0, 0.6, 0.8), (0, 0.8, 0.6)] * 2
    turning = bumped(np.hstack([still(30, gravity=pose) for pose in poses]), 30)
    assert spans_min(predicted(turning), "non_wear") == []
    assert spans_min(predicted(bumped(still(120), 5)), "non_wear") == []


def test_ggirs_rule_marks_whole_quarters_of_the_clock_on_two_axes(predicted):
    off = still(100)
    off[0] += 0.05 * np.resize([1, 1, -1, -1], off.shape[1])
    signal = np.hstack([np.tile(moving(20), 10), off, np.tile(moving(20), 11)])
    header = {"start_time": "2024-05-01T10:07:00"}
    # Still from 13:27 to 15:07, so the windows of 13:30 to 15:00 are.
    found = predicted(signal, header, non_wear_rule="ggir", chunk_samples=5000)
    assert spans_min(found, "non_wear") == [[203, 293]]
    assert spans_min(predicted(signal, header), "non_wear") == []


def quarters(*hours):
    """Wear and non-wear in turn."""
    return np.repeat(np.arange(len(hours)) % 2 == 1, np.multiply(hours, 4).astype(int))


@pytest.mark.parametrize(
    ("hours", "expected"),
    [
        ((9, 10, 5, 10, 40), (9, 25, 40)),
        ((9, 8, 5, 8, 40), (9, 8, 5, 8, 40)),
        ((9, 20, 6, 20, 40), (9, 20, 6, 20, 40)),
        ((9, 2, 2.75, 2, 40), (9, 6.75, 40)),
        ((9, 1.25, 2.75, 1, 40), (9, 1.25, 2.75, 1, 40)),
        ((40, 1.25, 2.75, 1, 9), (40, 5, 9)),
        ((9, 2, 2, 2, 4, 8, 40), (9, 18, 40)),
        ((2, 1, 40), (0, 3, 40)),
        ((40, 1, 2), (40, 3)),
        ((4, 1, 4), (4, 1, 4)),
    ],
)
def test_short_wear_beside_non_wear_is_non_wear(hours, expected):
    assert close_short_wear(quarters(*hours)).tolist() == quarters(*expected).tolist()
