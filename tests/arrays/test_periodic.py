"""`periodic_segments` on signals whose segments are known."""

import numpy as np
import pytest

import fastsax
from fastsax.base.errors import InputError
from fastsax.base.period_search import PeriodSearch, Progress
from fastsax.bench.inputs import between, pick
from fastsax.bench.rhythms import rhythms
from fastsax_kernels import Kernels
from tests.methods.tracks import cycling


def noise(samples, seed=0):
    return np.random.default_rng(seed).standard_normal((3, samples))


def repeated(period, times, seed=1):
    return np.tile(noise(period, seed), times)


def segments(x, **options):
    return fastsax.periodic_segments(x, **options).tolist()


@pytest.mark.parametrize(("period", "shift"), [(40, 40), (100, 100), (25, 25), (20, 40), (7, 28)])
def test_an_exact_cycle_is_one_segment_with_the_smallest_shift_that_fits(period, shift, backend):
    assert segments(cycling(1400, period), backend=backend) == [(0, 1400, shift)]


def test_a_segment_ends_one_shift_after_its_last_match(backend):
    x = np.hstack([repeated(40, 10), noise(200)])
    assert segments(x, backend=backend) == [(0, 400, 40), (400, 600, 0)]


def test_a_segment_begins_with_the_first_pattern_that_recurs(backend):
    x = np.hstack([100 * noise(57), repeated(30, 10)])
    found = fastsax.periodic_segments(x, backend=backend, threshold=0.999)
    assert found.tolist() == [(0, 57, 0), (57, 357, 30)]
    assert found.start[1] == found["stop"][0] == 57


def test_a_repeat_under_the_minimum_length_joins_the_time_around_it(backend):
    x = np.hstack([repeated(30, 3), noise(100)])
    assert segments(x, backend=backend) == [(0, 190, 0)]
    assert segments(x, backend=backend, min_length=90) == [(0, 90, 30), (90, 190, 0)]


@pytest.mark.parametrize("spoiler", [noise(400)[0], np.full(400, 0.1)], ids=["noise", "flat"])
def test_every_axis_has_to_repeat(spoiler, backend):
    assert segments(np.vstack([cycling(400, 40, 2), spoiler]), backend=backend) == [(0, 400, 0)]


def test_the_axis_that_correlates_best_picks_the_shift_for_all(backend):
    # Both axes match at 60, but the first matches exactly, and so also at 30.
    x = np.vstack([repeated(30, 20)[0], repeated(60, 10)[1] + noise(600)[1] / 10])
    assert segments(x, backend=backend)[0][2] == 0
    assert segments(x[1], backend=backend) == [(0, 600, 60)]


def test_a_gap_ends_a_segment_even_between_the_compared_windows(backend):
    x = cycling(1030, 80)
    x[1, 430:433] = np.nan
    assert segments(x, backend=backend) == [(0, 430, 80), (430, 433, 0), (433, 1030, 80)]


@pytest.mark.parametrize("samples", [1, 24, 49, 99])
def test_a_recording_too_short_to_repeat_is_not_periodic(samples, backend):
    assert segments(cycling(samples, 30), backend=backend) == [(0, samples, 0)]


def test_a_large_offset_and_a_spike_leave_a_faint_rhythm_intact(backend):
    x = 1e6 + 1e-4 * np.hstack([noise(300), repeated(33, 10)])
    x[:, 299] = 1e15
    assert segments(x, backend=backend, threshold=0.999) == [(0, 300, 0), (300, 630, 33)]


@pytest.mark.slow
def test_nothing_drifts_over_a_week_of_samples():
    week = 7 * 86400 * 25
    x = np.random.default_rng(0).standard_normal((3, week), np.float32)
    x[:, ::100_003] *= 1e9
    x[:, -330:] = 1e-3 * repeated(33, 10)
    assert segments(x, threshold=0.999) == [(0, week - 330, 0), (week - 330, week, 33)]


def test_a_segment_spans_the_blocks_of_a_long_array():
    x = np.hstack([repeated(77, 2000), noise(500)])
    assert segments(x) == [(0, 154_000, 77), (154_000, 154_500, 0)]


@pytest.mark.parametrize("seed", range(25))
def test_blocks_of_any_size_give_the_repeats_of_the_whole(seed):
    rng, kernels = np.random.default_rng(seed), Kernels("numba")
    x = rhythms(rng, between(rng, 1, 3), pick(rng, [10, 400, 3000]))
    limits = pick(rng, [5, 25]), pick(rng, [25, 100]), pick(rng, [0.5, 0.75])
    search, progress, found, samples = PeriodSearch(*limits, 0, kernels), Progress(), [], x.shape[1]
    size = pick(rng, [1, 17, 300])
    for until in [*range(size, samples, size), samples]:
        repeats, progress = search.advance(lambda a, b: x[:, a:b], samples, progress, until)
        found += (repeats[:-1] if progress.open_repeat else repeats).tolist()
    assert found == kernels.periodic.find_repeats(x, samples, *limits).tolist()


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (np.zeros((500, 3)), {}, r"pass x\.T"),
        (np.zeros((2, 3, 500)), {}, "one recording"),
        (np.full((3, 500), np.inf), {}, "infinity"),
        (np.zeros((3, 500)), {"max_shift": 10}, "at least reference"),
        (np.zeros((3, 500)), {"threshold": 75}, "from 0.01 to 1"),
        (np.zeros((3, 500)), {"reference": 1}, "at least 2"),
    ],
)
def test_bad_arguments_are_refused_with_the_cure(x, options, message):
    with pytest.raises(InputError, match=message):
        fastsax.periodic_segments(x, **options)
