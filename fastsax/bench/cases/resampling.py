"""The filter that brings a recording to a model's rate."""

from collections.abc import Callable

import numpy as np

from fastsax.bench.inputs import between, pick, signals
from fastsax.bench.table import Benchmark, Case, Peer, within
from fastsax_kernels import Kernels

_TAPS, _DOWN = np.kaiser(81, 5.0) / np.kaiser(81, 5.0).sum(), 4


def _draw_polyphase(rng: np.random.Generator) -> tuple:
    up, down, count = between(rng, 1, 5), between(rng, 1, 9), pick(rng, [0, 1, 7, 300])
    phases, first = rng.random((up, pick(rng, [1, 5, 8, 21, 81]))), between(rng, 0, 12)
    phases = phases.astype(pick(rng, [np.float32, np.float64]))
    samples = (first + max(count - 1, 0) * down) // up + phases.shape[1]
    return signals(rng, 1, samples)[0].astype(np.float32), phases, down, first, count


def _count(x: np.ndarray) -> int:
    return (len(x) - len(_TAPS)) // _DOWN + 1


def _scipy(x: np.ndarray) -> Callable:
    from scipy.signal import upfirdn

    first = len(_TAPS) // _DOWN
    return lambda: upfirdn(_TAPS, x, 1, _DOWN)[first : first + _count(x)].astype(np.float32)


CASES = [
    Case(
        "polyphase",
        _draw_polyphase,
        within(float32=1e-5),
        benchmarks=[
            Benchmark(
                "resample 100 to 25 Hz",
                lambda rng: (rng.standard_normal(2_000_000, np.float32),),
                lambda x, backend: Kernels(backend).resampling.polyphase(
                    x, _TAPS[None], _DOWN, 0, _count(x)
                ),
                [Peer("SciPy upfirdn", _scipy)],
            )
        ],
    )
]
