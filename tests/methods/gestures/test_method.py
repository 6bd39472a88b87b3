"""The gestures method on generated signals."""

import numpy as np
import pytest

from fastsax.base.errors import InputError
from fastsax.methods.gestures import templates
from fastsax.methods.gestures.voting import voted
from fastsax.methods.pieces import Pieces
from fastsax.readers.synthetic import SIX_CHANNELS
from tests.methods.tracks import ArrayTrack, adaptation_of, bind, examples, pieces_of

ONE_AXIS = ["acc_x"]


def bumps(lengths):
    """Cycles that each begin and end at their minimum."""
    return np.concatenate([1 - np.cos(2 * np.pi * np.arange(n) / n) for n in lengths])


def noise(*shape):
    return np.random.default_rng(0).normal(0, 0.01, shape)


def test_cuts_fall_on_the_minima_of_cycles_of_changing_length(backend):
    lengths = [30, 30, 34, 38, 33, 28, 25, 30, 30]
    pieces = pieces_of(bind("gestures", ONE_AXIS, backend=backend, sigma_s=0.04), bumps(lengths))
    np.testing.assert_array_equal(pieces.stop[:-1], np.cumsum(lengths)[1:-2])
    assert (pieces.start[0], pieces.stop[-1]) == (0, sum(lengths))


@pytest.mark.parametrize("phase", [0, 0.2, 0.5, 0.9])
@pytest.mark.parametrize(("rate_hz", "period_s"), [(25, 0.4), (50, 1.1), (100, 3.5)])
def test_twenty_cycles_count_as_twenty_wherever_the_recording_begins(rate_hz, period_s, phase):
    cycles = np.arange(round(20 * period_s * rate_hz)) / (period_s * rate_hz) + phase
    x = np.sin(2 * np.pi * cycles) + 0.3 * np.sin(4 * np.pi * cycles) + 5 * noise(len(cycles))
    pieces = pieces_of(bind("gestures", ONE_AXIS, rate_hz), x)
    assert pieces.cycles.sum() == pytest.approx(20, abs=0.3)


@pytest.mark.parametrize(("rate_hz", "cycles_per_s"), [(5, 1.8), (10, 2.7), (10, 3.2), (12.5, 3.2)])
def test_cycles_of_a_few_samples_are_all_counted(rate_hz, cycles_per_s):
    x = np.sin(2 * np.pi * cycles_per_s * np.arange(100 * rate_hz) / rate_hz)
    pieces = pieces_of(bind("gestures", ONE_AXIS, rate_hz), x + noise(len(x)))
    assert pieces.cycles.sum() == pytest.approx(100 * cycles_per_s, abs=1)


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("jitter", [0, 1])
def test_rest_yields_no_gestures(direction, jitter):
    x = 1 + direction * np.pad(bumps([30] * 12), 500) + jitter * noise(1360)
    pieces = pieces_of(bind("gestures", ONE_AXIS), x)
    assert pieces.cycles.sum() == 12
    assert pieces.start[0] > 450
    assert pieces.stop[-1] < 910


def test_the_most_rhythmic_channel_is_cut_at_a_sixth_of_its_period():
    x = 100 * noise(6, 3000)
    x[4] = bumps([100] * 30)
    adaptation = adaptation_of(bind("gestures", SIX_CHANNELS, 50.0), ArrayTrack(x))
    assert adaptation["cut_row"] == 4
    assert adaptation["sigma_s"] == pytest.approx(2 / 6)


def test_a_slow_activity_does_not_smooth_a_quick_one_away():
    pieces = pieces_of(bind("gestures", ONE_AXIS), bumps([75] * 30 + [10] * 60) / 4)
    assert pieces.cycles.sum() == pytest.approx(90, abs=1)


def test_the_paper_cuts_strides_that_begin_with_the_same_foot_after_a_missed_step():
    left = np.tile([1, 0], 30)[np.arange(60) != 31]
    steps = bumps([25] * len(left))
    x = [steps, noise(len(steps)), steps * np.repeat(left, 25)]
    pieces = pieces_of(bind("gestures", rate_hz=50.0, preset="paper"), x)
    assert pieces.cycles.sum() == pytest.approx(len(left) / 2)
    assert pieces.features.shape[1] == 18
    assert (pieces.features[:, :9].mean(axis=1) > pieces.features[:, 9:].mean(axis=1)).mean() > 0.9


def test_normalising_each_gesture_removes_offset_and_amplitude():
    method, x = bind("gestures", ONE_AXIS, normalize="gesture"), bumps([40] * 6)
    np.testing.assert_allclose(
        pieces_of(method, 5 + 3 * x).features, pieces_of(method, x).features, atol=1e-5
    )


def test_fitted_breakpoints_weigh_each_activity_the_same():
    method = bind("gestures", ONE_AXIS, n_segments=2)
    summary = method.summarize(examples([[-1, 1]] * 90 + [[9, 11]] * 10, [0] * 90 + [1] * 10))
    parameters = method.fit(summary)
    assert parameters["mean"] == pytest.approx(5)
    assert parameters["inverse_std"] == pytest.approx(26**-0.5)


def test_a_merged_class_keeps_a_template_for_each_part():
    method = bind("gestures", ONE_AXIS, n_segments=2, template="frequent")
    frames = np.array([[-3, 3], [3, -3], [0, 0]], np.float32)
    parameters = method.fit(method.summarize(examples(frames, [0, 0, 1], part=[0, 1, 2])))
    assert parameters["label"].tolist() == [0, 0, 1]
    assert method.classify(parameters, 0.9 * frames)[0].tolist() == [0, 0, 1]


def manhattan(a, b):
    return np.abs(a[:, None].astype(int) - b).sum(axis=(2, 3))


def words(*symbols):
    return np.array(symbols, np.uint8)[:, None, None]


def test_the_most_frequent_word_wins_and_a_tie_goes_to_the_most_central():
    assert templates.most_frequent(words(0, 3, 4, 9, 9), manhattan).item() == 9
    assert templates.most_frequent(words(0, 0, 3, 3, 4, 9, 9), manhattan).item() == 3


def test_medoids_are_the_middles_of_the_clusters():
    chosen = templates.medoids(words(0, 1, 2, 50, 51, 52, 100, 101, 102), 3, manhattan)
    assert chosen.ravel().tolist() == [1, 51, 101]


def test_the_medoid_search_is_linear_in_the_words():
    def pairs_compared(count):
        compared = []

        def counting(a, b):
            compared.append(len(a) * len(b))
            return manhattan(a, b)

        templates.medoids(words(*np.arange(count) % 250), 4, counting)
        return sum(compared)

    assert pairs_compared(4000) == 10 * pairs_compared(400)


def test_the_training_sample_is_bounded_and_independent_of_how_it_was_merged():
    method, frames = bind("gestures", ONE_AXIS, n_segments=4), 100 * noise(9000, 4)
    label = np.arange(9000) % 100 == 0
    at_once = method.summarize(examples(frames, label))
    parts = [
        method.summarize(examples(frames[rows], label[rows]))
        for rows in np.split(np.arange(9000), 3)
    ]
    np.testing.assert_equal(method.merge([parts[0], method.merge(parts[1:])]), at_once)
    assert np.bincount(at_once["label"]).tolist() == [2048, 90]


def timeline(starts, label, vote, bridge=0):
    starts = np.array(starts, np.int64)
    pieces = Pieces(starts, starts + 2, np.empty((len(starts), 0)))
    runs = voted(pieces, np.array(label, np.int16), 14, vote, bridge)
    return "".join(".012"[each + 1] for each in runs.to_samples(0, 14))


def test_a_majority_relabels_the_central_gesture_and_a_tie_does_not():
    assert timeline(range(0, 14, 2), [0, 1, 0, 0, 2, 1, 1], vote=3) == "00000000221111"
    assert timeline(range(0, 14, 2), [0, 1, 1, 0, 0, 0, 1], vote=5) == "11110000000000"


def test_a_short_pause_is_shared_and_a_long_one_ends_the_vote():
    assert timeline([0, 4, 10], [0, 0, 1], vote=7, bridge=2) == "000000....11.."
    assert timeline([], [], vote=7) == "." * 14


def test_the_papers_axes_are_found_on_the_one_sensor_that_has_a_place():
    legs = [f"{side}_leg_acc_{axis}" for side in ("left", "right") for axis in "xyz"]
    x = [bumps([25] * 10), np.zeros(250), np.zeros(250)]
    assert pieces_of(bind("gestures", legs[:3], 50.0, preset="paper"), x).cycles.sum() == 5
    with pytest.raises(InputError, match="choose from left_leg_acc_x, right_leg_acc_x"):
        bind("gestures", legs, preset="paper")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"vote": 4}, "must be odd"),
        ({"preset": "paper", "n_segments": 10}, "lower keep"),
        ({"cut_channel": "gyro_x"}, "choose from acc_x, acc_y, acc_z"),
        ({"cut_channel": "acc_*"}, "no single match"),
        ({"word_channels": "acc_x,acc_w"}, "word_channels=acc_w"),
        ({"frames": "whole", "longest_s": 0.5}, "needs 20 samples"),
    ],
)
def test_bad_settings_are_refused_with_the_cure(settings, message):
    with pytest.raises(InputError, match=message):
        bind("gestures", **settings)
