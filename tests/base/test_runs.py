import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fastsax.base.runs import Runs
from fastsax.methods import smoothing
from fastsax.methods.pieces import Pieces
from fastsax_kernels import Kernels

labels = st.lists(st.tuples(st.integers(-1, 3), st.integers(1, 9)), min_size=1, max_size=20).map(
    lambda runs: np.repeat(*np.array(runs, np.int16).T)
)


@given(labels, st.data())
def test_runs_hold_the_samples_they_were_made_from(label, data):
    start = data.draw(st.integers(0, len(label) - 1))
    stop = data.draw(st.integers(start + 1, len(label)))
    runs = Runs.from_samples(label)
    assert np.array_equal(runs.to_samples(start, stop), label[start:stop])
    assert (np.diff(runs.label) != 0).all()
    commonest = np.bincount(label[start:stop] + 1).argmax() - 1
    assert runs.majority(np.array([start]), np.array([stop])) == [commonest]


@given(labels, labels)
def test_covering_replaces_only_where_the_top_has_a_label(below, top):
    top = np.resize(top, len(below))
    covered = Runs.from_samples(below).covered_by(Runs.from_samples(top))
    assert np.array_equal(covered.to_samples(0, len(below)), np.where(top < 0, below, top))


@given(labels, st.integers(1, 30), st.sampled_from([3, 5, 21]))
def test_smoothing_in_batches_equals_smoothing_at_once(label, batch, window):
    kernels = Kernels("numpy")
    batched = smoothing.reclassified(Runs.from_samples(label), window, kernels, batch)
    expected = kernels.smoothing.reclassify(label, window)
    assert np.array_equal(batched.to_samples(0, len(label)), expected)


def test_overlapping_pieces_split_their_overlap_in_the_middle():
    pieces = Pieces(np.array([0, 4, 20]), np.array([8, 12, 24]), np.empty((3, 0)))
    runs = smoothing.timeline(pieces, np.array([0, 1, 2]), 26)
    assert runs.edges.tolist() == [0, 6, 12, 20, 24, 26]
    assert runs.label.tolist() == [0, 1, -1, 2, -1]
