import os
import signal
import time
import tracemalloc

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from scipy.stats import zscore

import fastsax
from fastsax.bench import shapes
from fastsax.bench.peers import stumpy_calls
from fastsax.readers.watch import watch_sources
from tests.helpers import ROOT


def noise(samples, seed=0):
    return np.random.default_rng(seed).standard_normal(samples)


def test_copies_are_found_whatever_their_scale_and_offset(backend):
    x, query = noise(500), noise(20, seed=1)
    x[300:320], x[40:60] = 5 * query + 1000, query / 8
    distances, starts = fastsax.search(x, query, k=3, backend=backend)
    assert (distances[:2].tolist(), starts[:2].tolist()) == ([0, 0], [40, 300])
    third = x[starts[2] :][:20]
    assert distances[2] == pytest.approx(np.linalg.norm(zscore(third) - zscore(query)), abs=1e-10)
    assert fastsax.motifs(x, 20, backend=backend)[1].tolist() == [[40, 300]]


def test_the_odd_cycle_is_the_discord(backend):
    x = np.sin(np.arange(600) * 2 * np.pi / 30)
    x[310:315] = 0
    distances, starts = fastsax.discords(x, 30, k=3, backend=backend)
    assert 310 - 30 < starts[0] < 315
    assert distances[0] > 1
    assert distances[2] == 0


def test_flat_windows_are_zeros_and_ties_go_to_the_earliest(backend):
    x = np.append(np.full(12, 7.0), noise(12))
    found = fastsax.search(x, [1, 1, 1, 1], k=4, backend=backend)
    assert [each.tolist() for each in found] == [[0, 0, 0, 2], [0, 4, 8, 12]]
    assert fastsax.motifs(x, 4, backend=backend)[1].tolist() == [[0, 4]]


def test_there_are_fewer_results_where_gaps_leave_no_more(backend):
    x = noise(40)
    x[8:32] = np.nan
    assert sorted(fastsax.search(x, x[:8], k=10**9, backend=backend)[1]) == [0, 32]
    assert fastsax.discords(x, 8, k=5, backend=backend)[1].tolist() == [0, 32]
    assert fastsax.motifs(x, 8, k=5, backend=backend)[1].tolist() == [[0, 32]]
    assert fastsax.motifs(x, 9, backend=backend)[1].shape == (0, 2)
    distances, starts = fastsax.discords([x], 8, k=3, backend=backend)
    assert (np.isnan(distances).tolist(), starts.tolist()) == ([[0, 0, 1]], [[0, 32, -1]])


def test_a_large_offset_changes_nothing():
    x = np.rint(noise(3000).cumsum() * 64) / 64  # So that adding the offset is exact.
    for call, second in (fastsax.search, x[5:55]), (fastsax.discords, 50), (fastsax.motifs, 50):
        shapes.same_results(call(x + 2.0**36, second, 3), call(x, second, 3), ())


@pytest.mark.parametrize("seed", range(int(os.environ.get("FASTSAX_EXAMPLES", 30)) // 10))
def test_the_backends_agree_across_several_tiles(seed):
    rng = np.random.default_rng(seed)
    x = np.concatenate([shapes.awkward(rng, 1, 300)[0] for _ in range(5)])
    for call in fastsax.discords, fastsax.motifs:
        shapes.same_results(call(x, 9, 3), call(x, 9, 3, backend="numpy"), ())


def test_a_long_noisy_query_gets_the_plain_answer():
    x, query = noise(12_000), noise(1500, seed=1)
    x[3000] = np.nan
    expected = fastsax.search(x, query, 2, 10, backend="numpy")
    shapes.same_results(fastsax.search(x, query, 2, 10), expected, ())


@pytest.mark.parametrize("chunk", [7, 50, 333])
def test_a_result_in_one_chunk_makes_room_in_the_next(chunk):
    x = noise(1000).cumsum()
    lazy = fastsax.search(da.from_array(x, chunk), x[340:360], 25, 30)
    expected = fastsax.search(x, x[340:360], 25, 30)
    np.testing.assert_equal(dask.compute(*lazy, scheduler="sync"), expected)


def test_a_lazy_series_is_never_held_whole():
    x = da.random.default_rng(0).standard_normal(4_000_000, chunks=100_000)
    query = x[1_999_990:2_000_054].compute()
    fastsax.search(query, query)
    tracemalloc.start()
    starts = fastsax.search(x, query, 2)[1].compute(scheduler="sync")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert starts[0] == 1_999_990
    assert peak < x.nbytes / 2


def test_a_data_array_keeps_its_batch():
    x = xr.DataArray(noise((2, 60)), {"channel": ["a", "b"]}, ["channel", "time"])
    distances, pairs = fastsax.motifs(x, 8, 2)
    assert (distances.dims, pairs.dims) == (("channel", "rank"), ("channel", "rank", "member"))
    np.testing.assert_array_equal(pairs.sel(channel="b"), fastsax.motifs(x[1], 8, 2)[1])


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer")
@pytest.mark.parametrize("call", [fastsax.discords, fastsax.motifs])
def test_a_long_call_can_be_interrupted(call):
    call(noise(300), 128)
    x, before = noise(600_000), signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    started = time.process_time()
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.3)
    try:
        with pytest.raises(KeyboardInterrupt):
            call(x, 128, 50)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
    assert time.process_time() - started < 3


def test_the_docs_example_finds_the_arm_that_halts():
    pytest.importorskip("seglearn")
    (source,) = (each for each in watch_sources() if each.name == "s02_abduction_side1")
    x = next(source.read()).signal[0]
    found = fastsax.discords(x, 100)
    shapes.same_results(found, fastsax.discords(x, 100, backend="numpy"), ())
    assert f"# [{found[0][0]:.2f}], {found[1].tolist()}" in (ROOT / "docs/arrays.md").read_text(
        "utf-8"
    )


@pytest.mark.skipif("FASTSAX_EXAMPLES" not in os.environ, reason="stumpy compiles for a minute")
@pytest.mark.parametrize("channel", [0, 4])
def test_stumpy_agrees_on_a_smartwatch_recording(channel):
    pytest.importorskip("stumpy")
    pytest.importorskip("seglearn")
    x = np.concatenate([next(s.read()).signal[channel] for s in watch_sources()[:8]], dtype=float)
    x[5000:5010] = np.nan
    profile = stumpy_calls.profile(x, 100)
    for ours, theirs in (
        (fastsax.search(x, x[900:1000], 10), stumpy_calls.search(x, x[900:1000], 10)),
        (fastsax.discords(x, 100, 5), stumpy_calls.discords(profile, 100, 5)),
        (fastsax.motifs(x, 100, 3), stumpy_calls.motifs(profile, 100, 3)),
    ):
        np.testing.assert_array_equal(ours[1], theirs[1])
        np.testing.assert_allclose(ours[0], theirs[0], atol=1e-4)
