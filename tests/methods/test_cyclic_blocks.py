"""The pieces of both methods depend on neither block borders nor backend."""

import os
import pickle

import numpy as np
import pytest

from fastsax.bench.inputs import between, pick
from fastsax.bench.rhythms import rhythms
from tests.helpers import synthetic_arrays
from tests.methods.tracks import ArrayTrack, bind, cycling, pieces_of, relayed_pieces_of

pytestmark = pytest.mark.slow

SEEDS = range(int(os.environ.get("FASTSAX_EXAMPLES", 30)))
SHORT = {"periodic_piece_s": 3, "context_s": 5, "min_length_s": 2, "max_shift_s": 2}
VARIANTS = {
    "gestures": ("gestures", {}),
    "gestures with a short halo": ("gestures", {"longest_s": 1.2, "normalize": "gesture"}),
    "gestures of the paper": ("gestures", {"preset": "paper", "longest_s": 1.5}),
    "gestures of three cycles": ("gestures", {"cycles_per_gesture": 3, "longest_s": 1}),
    "periodic": ("periodic", {}),
    "periodic with a short halo": ("periodic", SHORT),
    "periodic in equal pieces": ("periodic", SHORT | {"segment": False}),
}
variants = pytest.mark.parametrize(("name", "settings"), VARIANTS.values(), ids=VARIANTS)


def recordings(seeds, longest):
    """With flat stretches, gaps and clipping; some are shorter than a cycle."""
    for seed in seeds:
        print("seed", seed)
        rng = np.random.default_rng(seed)
        x = rhythms(rng, 3, pick(rng, [1, 15, 150, longest, longest, longest]))
        yield rng, np.clip(x, -2, 2) if rng.random() < 0.3 else x


def assert_same(got, expected, tolerance):
    np.testing.assert_array_equal([got.start, got.stop], [expected.start, expected.stop])
    np.testing.assert_allclose(got.cycles, expected.cycles, tolerance, tolerance)
    np.testing.assert_allclose(got.features, expected.features, tolerance, tolerance, strict=True)


@variants
def test_block_borders_change_nothing(name, settings):
    method, total = bind(name, **settings), 0
    for rng, x in recordings(SEEDS, 4000):
        borders = rng.integers(x.shape[1], size=between(rng, 1, 20))
        whole = pieces_of(method, x)
        assert_same(pieces_of(method, x, [*borders, *(borders[:3] + 1)]), whole, 0)
        if method.sequential:
            assert_same(relayed_pieces_of(method, x, [*borders, *(borders[:3] + 1)]), whole, 0)
        assert (whole.start[1:] >= whole.stop[:-1]).all()
        assert not any(
            np.isnan(x[:, a:b]).any() for a, b in zip(whole.start, whole.stop, strict=True)
        )
        assert np.isfinite(whole.features).all()
        total += len(whole)
    assert total > 100


@variants
def test_backends_agree(name, settings):
    tuned, plain = (bind(name, backend=each, **settings) for each in ("numba", "numpy"))
    for _, x in recordings(SEEDS[::2], 700):
        assert_same(pieces_of(tuned, x), pieces_of(plain, x), 1e-5)


@pytest.mark.parametrize("name", ["gestures", "periodic"])
def test_hours_of_one_rhythm_are_read_a_block_at_a_time_and_counted_whole(name):
    samples, block = 3 * 3600 * 25, 20_000
    track = ArrayTrack(cycling(samples, 30))
    pieces = pieces_of(bind(name), track, range(0, samples, block))
    assert pieces.cycles.sum() == pytest.approx(samples / 30, abs=1)
    assert track.longest_read < block + 4000


def test_the_carry_does_not_grow_with_a_periodic_segment():
    method, track, carry, sizes = bind("periodic"), ArrayTrack(cycling(200_000, 30)), None, []
    for start in range(0, 180_000, 20_000):
        _, carry = method.extract(track, start, start + 20_000, {}, carry)
        sizes.append(len(pickle.dumps(carry)))
    assert max(sizes) < sizes[0] + 16


def test_relaying_reads_nothing_where_the_scout_has_guessed_right():
    method, carry = bind("periodic"), None
    [(signal, _)] = synthetic_arrays(subjects=1, duration_s=2000)
    for start in range(0, 100_000, 25_000):
        block, untouched = (start, start + 25_000), ArrayTrack(signal[:3])
        scouted = method.scout(ArrayTrack(signal[:3]), *block, {})
        _, carry = method.relay(untouched, *block, {}, scouted, carry)
        assert untouched.longest_read == 0
